"""Under a mast, the operator lays the device on its side where the verdict needs the whole sphere."""

import pytest
from pytest import approx

from bench.measure.geometry import separation_deg
from bench.run.sequencer import rehearsal
from tests.bench.benches import NEAR_THE_CHANNEL, SHORT, TALL_MAST, TURNTABLE, bench_with, radiated
from tests.bench.scenes import beamed, emission, lobe, spur
from tests.support import Rehearsed, device, parameters, rehearse, setup_of

MAST = bench_with('driver = "innco"\nresource = "GPIB0::9::INSTR"\nheight = { low = 0.8, high = 1.8 }')
GENERIC = device("generic", ())


def laid(run):
    return any(each.request.view.up for each in run.acquisitions)


@pytest.mark.parametrize(("overhead_db", "verdict"), [(-10.8, "pass"), (-9.8, "fail")])
def test_the_exterior_limit_is_decided_overhead(tmp_path, overhead_db, verdict):
    scene = (
        emission(-43) + "[pattern]\nfloor_db = -35\n" + lobe(40, -60, 30) + lobe(200, 75, 40, overhead_db, "horizontal")
    )
    (result,) = rehearse(tmp_path, "exterior-limit", bench=MAST, lab=SHORT, scene=scene).of("exterior-limit")
    assert (result.verdict, result.value) == (verdict, pytest.approx(-43 + overhead_db, abs=0.2))
    assert (result.azimuth_deg, result.elevation_deg) == pytest.approx((200, 75), abs=12)


@pytest.mark.parametrize(("under_db", "verdict"), [(-10, "pass"), (2.5, "fail")])
def test_a_cable_that_reads_higher_than_the_mast_is_borne_out_or_overruled(tmp_path, under_db, verdict):
    """The cable reads -40 either way: through a gain that is declared too high, or for a lobe under the table."""
    gain = 0.0 if under_db < 0 else 2.5
    scene = emission(-43, -4, f"antenna_gain_dbi = {gain}") + lobe(30, 10, 40) + lobe(250, -55, 40, under_db)
    run = rehearse(tmp_path, ("mean-psd", "peak-power"), dut=GENERIC, bench=MAST, lab=SHORT, scene=scene)
    assert (run.verdict("mean-psd"), run.verdict("peak-power")) == (verdict, "pass")


def test_nobody_is_asked_where_the_cable_decides(tmp_path):
    run = rehearse(tmp_path, ("mean-psd", "peak-power"), dut=GENERIC, bench=MAST, lab=SHORT)
    assert (run.verdict("mean-psd"), laid(run)) == ("pass", False)


@pytest.mark.parametrize(("more", "present"), [("upright_only = true", True), ("", False)])
def test_a_device_that_nobody_can_lay_down_stays_upright(tmp_path, more, present):
    setup = setup_of(tmp_path, dut=device(more=more), bench=MAST, lab=SHORT)
    with rehearsal(setup, ["exterior-limit"]) as sequencer:
        sequencer.station.rack.operator.present = lambda: present
        sequencer.measure_all()
    run = Rehearsed(setup, sequencer)
    assert (run.verdict("exterior-limit"), laid(run)) == ("inconclusive", False)


FOB = device("generic", (), more="size_m = 0.08")
NO_CABLE = {"bench": radiated(TALL_MAST, 3.0), "lab": NEAR_THE_CHANNEL}


def sides(run, path):
    return {each.request.view.up for each in run.acquisitions if each.request.view.path == path}


@pytest.mark.parametrize(("direction", "mean_dbm", "verdict"), [((40, -50), -41.7, "pass"), ((250, 70), -40.9, "fail")])
def test_with_no_cable_the_channel_is_found_on_any_side(tmp_path, direction, mean_dbm, verdict):
    run = rehearse(tmp_path, "mean-psd", dut=FOB, scene=emission(mean_dbm) + lobe(*direction, 40), **NO_CABLE)
    result = run.at("mean-psd", 8e9)
    assert (result.verdict, result.value, result.polarisation) == (verdict, approx(mean_dbm, abs=0.15), "vertical")
    assert separation_deg((result.azimuth_deg, result.elevation_deg), direction) < 5
    assert len(sides(run, "far")) <= 5
    close = [fix for a in run.acquisitions if a.request.view.path == "close" for fix in a.conditions.track]
    assert max(fix.distance_m for fix in close) < 0.4


def test_a_device_that_the_mast_does_not_see_is_looked_for_on_its_other_sides(tmp_path):
    scene = emission(-43) + "[pattern]\nfloor_db = -70\n" + lobe(100, -80, 32)
    (width, *_) = rehearse(tmp_path, "operating-bandwidth", dut=FOB, scene=scene, **NO_CABLE).of("operating-bandwidth")
    assert (width.verdict, width.value) == ("pass", approx(499.2, abs=5))


@pytest.mark.parametrize(("over_db", "verdict"), [(-0.5, "pass"), (0.5, "fail")])
def test_the_total_psd_is_averaged_over_the_orientations(tmp_path, over_db, verdict):
    """A lobe of 40 degrees with nothing beside it averages to -13.6 dB over the sphere, both polarisations together."""
    dut = device("material-contact", (), mode=(3600, 300), more="size_m = 0.15")
    scene = emission(-55 + 13.6 + over_db, -30) + "[pattern]\nfloor_db = -50\n" + lobe(300, -55, 40)
    run = rehearse(
        tmp_path, "total-psd", dut=dut, bench=MAST, lab=SHORT + parameters({"spectrum.lowest": 3000}), scene=scene
    )
    result = run.at("total-psd", 3.6e9)
    assert (result.verdict, result.value) == (verdict, approx(result.limit + over_db, abs=0.2))


@pytest.mark.parametrize(
    ("requirement", "when", "limit"), [("other-emissions", "powered", -30), ("receiver-spurious", "receiving", -47)]
)
def test_other_emissions_are_found_under_the_table_too(tmp_path, requirement, when, limit):
    scene = spur(9500, limit + 0.5, f'when = "{when}"\nfloor_db = -60\n' + beamed(20, -75, 40))
    (result,) = rehearse(tmp_path, requirement, dut=FOB, scene=scene, **NO_CABLE).of(requirement)
    assert (result.verdict, result.value) == ("fail", approx(limit + 0.5, abs=0.2))


def test_with_no_operator_other_emissions_do_not_pass_on_a_part_of_the_sphere(tmp_path):
    setup = setup_of(tmp_path, dut=FOB, **NO_CABLE)
    with rehearsal(setup, ["other-emissions"]) as sequencer:
        sequencer.station.rack.operator.present = lambda: False
        sequencer.measure_all()
    (result,) = Rehearsed(setup, sequencer).of("other-emissions")
    assert (result.verdict, "% of the sphere" in result.message) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("stated", "verdict"), [({}, "inconclusive"), ({"scan.upright-lowest": -5, "scan.upright-highest": 35}, "pass")]
)
def test_a_whole_car_is_judged_at_the_elevations_that_the_lab_states(tmp_path, stated, verdict):
    dut, lab = device("generic", (), more="upright_only = true"), NEAR_THE_CHANNEL + parameters(stated)
    run = rehearse(
        tmp_path, ("mean-psd", "other-emissions"), dut=dut, bench=NO_CABLE["bench"], lab=lab, scene=lobe(10, 20, 40)
    )
    assert (run.verdict("mean-psd"), run.verdict("other-emissions"), laid(run)) == (verdict, verdict, False)
    for result in (run.at("mean-psd", 8e9), *run.of("other-emissions")):
        said = " ".join([result.message, *(each.text for each in result.rests_on)])
        assert ("elevations from -5 to 35 degrees" if stated else "scan.upright-lowest") in said


@pytest.mark.parametrize(
    ("scene", "polarisation", "mean_dbm"),
    [
        ("[frame]\n" + lobe(100, -80, 40), "", None),
        (emission(-39.3, -3) + lobe(45, -50, 40, side="slant", more="slant_deg = 45"), "larger", -42.31),
    ],
    ids=["a carrier that the upright scan hardly sees", "a slant lobe whose sum is over the limit"],
)
def test_a_complying_lobe_under_the_table_passes(tmp_path, scene, polarisation, mean_dbm):
    lab = NEAR_THE_CHANNEL + parameters({"scan.polarisation": polarisation} if polarisation else {})
    dut = device("generic", (), more="size_m = 0.05")
    run = rehearse(tmp_path, "mean-psd", dut=dut, bench=radiated(TALL_MAST, 3.0), lab=lab, scene=scene)
    result = run.at("mean-psd", 8e9)
    assert (result.verdict, result.value) == (
        "pass",
        approx(mean_dbm or run.truth.maximum("m").psd_dbm_per_mhz, abs=0.3),
    )


def test_a_channel_that_is_faint_from_the_top_of_the_mast_has_not_stopped(tmp_path):
    low = radiated(TURNTABLE + "height = { low = 1.0, high = 4.0 }\ndevice_height_m = 0.8\n", 3.0)
    run = rehearse(
        tmp_path, "mean-psd", dut=device("generic", (), more="size_m = 0.05"), bench=low, lab=NEAR_THE_CHANNEL
    )
    assert run.at("mean-psd", 8e9).verdict == "pass"


@pytest.mark.slow
@pytest.mark.parametrize("level_dbm", [-70, -75])
def test_a_scan_that_one_market_has_ended_leaves_the_other_its_pass(tmp_path, level_dbm):
    """Both are over the EU's -85 dBm/MHz. The first is within 20 dB of the US's -51.3, and so a suspect there too."""
    dut = device("generic", (), mode=(7987.2, 550), more='size_m = 0.05\nalso = ["us-indoor"]')
    scene = spur(10800, level_dbm)
    run = rehearse(tmp_path, "mean-psd", dut=dut, bench=radiated(TALL_MAST, 3.0), lab=NEAR_THE_CHANNEL, scene=scene)
    found = {r.category: r.verdict for r in run.of("mean-psd") if r.value and r.band_low_hz < 10.8e9 < r.band_high_hz}
    assert found == {"generic": "fail", "us-indoor": "pass"}


@pytest.mark.parametrize(
    ("uwb", "verdict"),
    [("", "pass"), pytest.param(spur(9800.4, -53), "fail", marks=pytest.mark.slow)],
    ids=["alone", "with a spur"],
)
def test_a_clock_that_reads_otherwise_once_the_device_is_laid_anew_is_no_uwb_emission(tmp_path, uwb, verdict):
    """The limit is -65. Along the device's axis, its polarisation turns with the least error of the table."""
    scene = "seed = 2\n[frame]\n[test_mode]\nperiod_ms = 10\n" + spur(9800.4, -50, 'when = "powered"') + uwb
    assert rehearse(tmp_path, "mean-psd", dut=FOB, scene=scene, **NO_CABLE).at("mean-psd", 9.8e9).verdict == verdict
