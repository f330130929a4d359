"""The scan against the scene's truth. A lobe is 12 (angle / width)^2 dB down at an angle from its top."""

import math

import pytest
from pytest import approx

from tests.bench.benches import TABLE, bench_with, two_axis
from tests.bench.scans import AMPLE, LEVEL, above_the_plane, final_trace, scan
from tests.bench.scenes import lobe
from tests.support import BENCH, device, parameters, rehearse

TENTH_OF_STEPPED_S = 203 * 60 / 10
DECOYS = "".join(lobe(az, el, 12 + az % 25, -0.8) for az in (30, 105, 180, 255) for el in (-45, 0, 45))
PART_OF_BAND = lobe(40, -30, 40) + lobe(250, 22, 25, 5, "horizontal", "centre_mhz = 8117\nbandwidth_mhz = 130")


@pytest.mark.parametrize(
    ("pattern", "exterior_db", "method"),
    [
        (lobe(123, 90), 0, "fast"),
        (lobe(200, -86, side="horizontal") + lobe(77, 37.5, 20, -9), -9, "fast"),
        (lobe(358.5, -7.5, side="horizontal"), -12 * (7.5 / 20) ** 2, "fast"),
        (lobe(97.5, -22, 30) + lobe(130, 22.5, 20, -6), -6, "fast"),
        ("[pattern]\nfloor_db = 0\n", 0, "fast"),
        (lobe(352.5, -7.5), -12 * (7.5 / 20) ** 2, "stepped"),
        (lobe(200, 86, side="horizontal"), 0, "stepped"),
    ],
)
def test_the_maximum_and_the_exterior_maximum_are_found(tmp_path, pattern, exterior_db, method):
    found, exterior = scan(tmp_path, pattern, name=method, then=above_the_plane)
    assert found.scan.method == method
    assert (found.level, exterior) == approx((LEVEL, LEVEL + exterior_db), abs=0.2)


def test_the_search_stops_early_only_where_the_margin_is_ample(tmp_path):
    """An even pattern leaves most room for a narrow lobe between the cuts."""
    near, ample = (scan(tmp_path, "[pattern]\nfloor_db = 0\n", level=level).time_s for level in (LEVEL, AMPLE))
    # A fifteenth of the stepped scan, and the 200 s that are allowed for cuts between the cuts.
    assert ample < TENTH_OF_STEPPED_S / 1.5 + 200 < near


@pytest.mark.parametrize(
    ("decoys", "method"),
    [(DECOYS, "fast"), (DECOYS, "stepped"), (lobe(305, 22.5, 30, -0.8), "fast")],
    ids=["many", "many-stepped", "on-a-flank"],
)
def test_a_narrow_lobe_between_the_lines_beats_decoys_on_them(tmp_path, decoys, method):
    assert scan(tmp_path, decoys + lobe(322.5, 22.5, 12), name=method).level == approx(LEVEL, abs=0.2)


@pytest.mark.parametrize(
    "pattern",
    [lobe(100, 22.5, 12) + lobe(104, 28, 55, -0.8), lobe(218.4, 84.5, 12) + lobe(20, -20, 40, -0.8)],
    ids=["under a wide decoy", "just beside a pole"],
)
def test_a_narrow_lobe_that_the_cuts_barely_show_is_found(tmp_path, pattern):
    assert scan(tmp_path, pattern).level == approx(LEVEL, abs=0.2)


def test_the_plain_grid_reads_low_by_what_a_lobe_loses_between_its_points(tmp_path):
    found = scan(tmp_path, lobe(15, 0, 40), name="stepped", step_deg=30, refine=False)
    assert found.level == approx(LEVEL - 12 * (15 / 40) ** 2, abs=0.1)
    assert found.found.total is None


@pytest.mark.parametrize(("kr", "share"), [(3, 1 / 20), (20, 1 / 10)])
def test_dipoles_of_a_declared_size_are_maximised_in_time(tmp_path, kr, share):
    found = scan(tmp_path, f"[pattern.dipoles]\nkr = {kr}\n", size=round(kr * 0.03753 / math.pi, 4), level=AMPLE)
    assert found.level == approx(AMPLE, abs=0.3)
    assert found.time_s < share * 203 * 60


def test_a_size_that_is_declared_too_small_gets_more_cuts(tmp_path):
    found = scan(tmp_path, lobe(100, 0, 14, -1) + lobe(222, 33.75, 12), size=0.02)
    assert found.level == approx(LEVEL, abs=0.2)
    assert len(found.scan.across_deg) == 17


@pytest.mark.parametrize("bursts", [None, (0.2, 1), (0.4, 10), (2, 2000)])
def test_a_lobe_on_part_of_the_band_is_found_however_sparse_the_bursts(tmp_path, bursts):
    gated = f"[test_mode]\non_ms = {bursts[0]}\nperiod_ms = {bursts[1]}\n" if bursts else ""
    found = scan(tmp_path, PART_OF_BAND + gated)
    assert found.level == approx(found.truth.maximum().psd_dbm_per_mhz, abs=0.3)
    assert found.level > LEVEL + 3
    assert found.scan.method == ("stepped" if bursts == (2, 2000) else "fast")
    true_total = max(found.truth.total_psd_dbm_per_mhz(mhz * 1e6) for mhz in (7987, 8100, 8110, 8117))
    # Between watched frequencies the whole sphere is taken to rise as its strongest direction does, which reads high.
    assert -0.2 < found.found.total.value - true_total < (0.2 if found.scan.columns else 1.2)


@pytest.mark.parametrize(
    "other",
    [
        "[[ambient]]\nfrequency_mhz = 8000\nlevel_dbm = -25\n",
        "[[spur]]\nfrequency_mhz = 8100\nlevel_dbm = -31\nazimuth_deg = 200\nelevation_deg = 30\n",
        '[[spur]]\nfrequency_mhz = 8130\nlevel_dbm = -31\nbandwidth_mhz = 80\nwhen = "powered"\n',
    ],
    ids=["ambient", "beamed", "wide"],
)
def test_a_stronger_signal_in_the_channel_does_not_steer_the_search(tmp_path, other):
    found, (search, views) = scan(tmp_path, lobe(97, -37) + other, then=lambda own: (own, own.strongest(own.span)))
    trace = final_trace(search, views[0])
    assert trace.level_dbm[abs(trace.frequency_hz - 7970e6) < 5e6].max() == approx(LEVEL, abs=0.2)
    assert found.level == approx(-31 if "azimuth" in other else LEVEL, abs=0.4)


def test_summed_polarisations_find_where_two_lobes_add_up(tmp_path):
    both = lobe(200, 22, 30, -2) + lobe(200, 22, 30, -2, "horizontal")
    assert scan(tmp_path, lobe(40, -30) + both, lab=parameters({"scan.polarisation": "sum"})).level == approx(
        LEVEL - 2 + 3.01, abs=0.2
    )


@pytest.mark.parametrize(("floor_db", "elevation"), [(-20, 82.5), (-60, 7.5)])
def test_total_psd_is_the_integral_of_the_lobe(tmp_path, floor_db, elevation):
    found = scan(tmp_path, f"[pattern]\nfloor_db = {floor_db}\n" + lobe(10, elevation, 30))
    assert found.found.total.value == approx(found.truth.total_psd_dbm_per_mhz(), abs=0.15)


@pytest.mark.parametrize(
    ("rig", "most_moves"),
    [
        (TABLE, 12 + 3),
        (TABLE + "azimuth = { low = -180, high = 180 }", 12 + 3),
        (TABLE + "azimuth = { low = 180, high = 360 }", 24 + 3),
        (two_axis(elevation="low = -90, high = 90, by_hand = true"), 13 + 3),
        ('driver = "maturo"\nresource = "GPIB0::9::INSTR"\nazimuth = { low = 0, high = 360, by_hand = true }\n'
         "elevation = { low = -90, high = 90 }", 24 + 3),
        ('driver = "manual"\nelevation = { low = -90, high = 90 }', 266 + 20),
        (two_axis("low = -180, high = 180, speed_per_s = 60", "low = -90, high = 90, speed_per_s = 1"), 0),
        (two_axis("low = 0, high = 358"), 0),
        ('driver = "innco"\nresource = "GPIB0::9::INSTR"\nelevation = { low = -90, high = 90 }', 0),
    ],
    ids=["on-its-side", "-180", "half-turn", "elevation", "azimuth", "manual", "speeds", "short", "innco"],
)  # fmt: skip
def test_each_rig_finds_the_lobe_with_few_calls_on_the_operator(tmp_path, rig, most_moves):
    found, exterior = scan(tmp_path, lobe(187, -19, 30, side="horizontal"), rig=rig, level=-48, then=above_the_plane)
    assert (found.level, exterior) == approx((-48, -48 - 12 * (19 / 30) ** 2), abs=0.2)
    assert (found.found.maximum.azimuth_deg, found.found.maximum.elevation_deg) == approx((187, -19), abs=2.5)
    assert found.found.total.value == approx(found.truth.total_psd_dbm_per_mhz(), abs=0.2)
    assert found.moves_by_hand <= most_moves
    assert not found.found.faults


def test_a_keysight_analyzer_scans_bursts(tmp_path):
    bench = BENCH.replace('driver = "rs"', 'driver = "keysight"', 1)
    scene = lobe(187, -19) + "[test_mode]\non_ms = 0.2\nperiod_ms = 2\n"
    assert scan(tmp_path, scene, bench=bench).level == approx(LEVEL, abs=0.2)


def test_a_mast_finds_a_lobe_within_its_reach_and_cannot_pass(tmp_path):
    rig = 'driver = "emcenter"\nresource = "GPIB0::9::INSTR"\nheight = { low = 0.8, high = 2.5 }'
    scene = lobe(97, 37, 20, -12) + lobe(0, -70)
    found = scan(tmp_path, scene, rig=rig)
    assert found.level == approx(LEVEL - 12, abs=0.2)
    assert "covered only" in found.found.faults[0]
    assert (
        rehearse(
            tmp_path, "exterior-limit", dut=device(more="upright_only = true"), scene=scene, bench=bench_with(rig)
        ).verdict("exterior-limit")
        == "inconclusive"
    )


@pytest.mark.parametrize(
    ("rig", "pattern", "fault"),
    [
        (two_axis("low = 0, high = 300"), lobe(100, 0), "covered only 8"),
        (two_axis(elevation="low = -80, high = 90"), lobe(0, -90), "covered only 99 %"),
    ],
)
def test_a_blind_sector_or_a_lobe_in_a_blind_spot_is_a_fault(tmp_path, rig, pattern, fault):
    found = scan(tmp_path, pattern, rig=rig).found
    assert fault in " ".join(found.faults)
    assert found.total is None


def test_the_peak_is_read_in_the_direction_of_the_highest_mean(tmp_path):
    done = rehearse(tmp_path, "peak-power", scene="[emission]\npeak_dbm = -3\n" + lobe(352.5, 67.5, side="horizontal"))
    assert done.at("peak-power", 7987e6).value == approx(-3, abs=0.3)
