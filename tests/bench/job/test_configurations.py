"""Antennas and extreme conditions, and the options that choose among them."""

import pytest
from pytest import approx

from bench.errors import InputError
from bench.run.run import Run
from bench.run.sequencer import rehearsal
from bench.run.verify import differences
from tests.bench.benches import CABLED, SHORT, radiated
from tests.bench.job.jobs import CHILLED, COLD, DRIVEN, EXTREMES, GENERIC, LAB, job_of, results, sealed, verdict
from tests.bench.scenes import emission, spur
from tests.support import BENCH, Rehearsed, device, rehearse, setup_of, write

FIXTURE = '[[path]]\nname = "fixture"\nkind = "fixture"\nlow_mhz = 6000\nhigh_mhz = 10000\n'
BENCHES = {
    "cable": CABLED,
    "driven": CABLED + DRIVEN,
    "both": BENCH,
    "air": radiated(),
    "fixture": radiated() + FIXTURE,
}


def in_channel(found, condition):
    return max((r for r in found if r.condition == condition and r.value is not None), key=lambda r: r.value)


@pytest.mark.parametrize("bench", BENCHES)
@pytest.mark.parametrize(("mean_dbm", "expected"), [(-42.6, "pass"), (-42.0, "fail")])
def test_a_device_that_is_louder_in_the_cold(tmp_path, bench, mean_dbm, expected):
    run = rehearse(
        tmp_path, "mean-psd", dut=CHILLED, bench=BENCHES[bench], lab=LAB, scene=emission(mean_dbm) + EXTREMES
    )
    normal, cold = (in_channel(run.of("mean-psd"), condition) for condition in ("normal", "cold"))
    assert (normal.verdict, run.verdict("mean-psd"), cold.value) == ("pass", expected, approx(mean_dbm + 1, abs=0.15))
    assert sum(step.value for step in cold.steps) == approx(cold.value, abs=0.01)
    assert ("read back -37 °C, 3.3 V" in cold.facts["Condition"]) == (bench == "driven")
    if bench not in ("cable", "driven"):
        assert "carried-over" in {each.kind for each in cold.rests_on}


@pytest.mark.parametrize(
    ("centre_mhz", "mitigations", "drift_mhz", "expected"),
    [
        (7987, (), 60, ("pass", "pass")),
        (6490, (), -245, ("fail", "fail")),
        (7987, (), 360, ("inconclusive", "fail")),
        (7987, ("daa",), 240, ("pass", "inconclusive")),
    ],
    ids=["within its band", "out of the permitted range", "off its channel", "into a limit that needs DAA"],
)
def test_a_channel_that_drifts_in_the_cold(tmp_path, centre_mhz, mitigations, drift_mhz, expected):
    """It is 500 MHz wide. The permitted range is 6 to 9 GHz, and above 8.5 GHz only DAA earns -41.3 dBm/MHz."""
    dut = device("generic", mitigations, mode=(centre_mhz, 500), more="supply_v = 3.0", tables=COLD)
    names, scene = ("operating-bandwidth", "mean-psd"), f"[extremes]\nmhz_per_c = {drift_mhz / -60}\n"
    run = rehearse(tmp_path, names, dut=dut, bench=CABLED, lab=LAB.replace("7000", "5500"), scene=scene)
    assert {r.verdict for name in names for r in run.of(name) if r.condition == "normal"} == {"pass"}
    assert tuple(map(run.verdict, names)) == expected


@pytest.mark.parametrize(("mean_dbm", "db_per_hour", "moved"), [(-42.7, 1, "rose"), (-41.9, -1.5, "fell")])
def test_a_drift_of_the_gain_during_the_soak_is_not_taken_for_the_devices(tmp_path, mean_dbm, db_per_hour, moved):
    """In the cold the device is 0.4 dB under the limit, or as far over it."""
    scene = f"{emission(mean_dbm)}[gain_drift]\ndb_per_hour = {db_per_hour}\n{EXTREMES}"
    run = rehearse(
        tmp_path, ("mean-psd", "receiver-interference"), dut=CHILLED, bench=BENCH + DRIVEN, lab=LAB, scene=scene
    )
    cold = in_channel(run.of("mean-psd"), "cold")
    assert (cold.verdict, f"the floor of that path {moved}" in cold.message) == ("inconclusive", True)


def test_a_condition_is_carried_over_from_another_run(tmp_path):
    keys = {"dut": CHILLED, "scene": emission(-42.0) + EXTREMES}
    chamber = sealed(tmp_path, "chamber", "mean-psd", bench=radiated(), condition="normal", **keys)
    oven = sealed(tmp_path, "oven", "mean-psd", bench=CABLED + DRIVEN, condition="cold", **keys)
    assert verdict(job_of(tmp_path, chamber), "mean-psd", "cold") == "not-run"
    job = job_of(tmp_path, chamber, oven)
    cold = in_channel(results(job, "mean-psd", "cold"), "cold")
    assert (cold.verdict, cold.value, bool(cold.polarisation)) == ("fail", approx(-41.0, abs=0.15), True)
    assert not differences(job.folder)
    assert not differences(oven)


@pytest.mark.slow
def test_a_carried_level_does_not_pass_without_the_budget_that_its_rule_needs(tmp_path):
    keys = {"dut": CHILLED, "scene": emission(-46.0) + EXTREMES}
    chamber = sealed(tmp_path, "chamber", "mean-psd", bench=radiated(), condition="normal", **keys)
    oven = sealed(tmp_path, "oven", "mean-psd", bench=CABLED + DRIVEN, condition="cold", **keys)
    lab = write(tmp_path, lab=LAB + '[decision]\nrule = "guard-band"\n')["lab"]
    job = job_of(tmp_path, chamber, oven, lab=lab, reason="The customer asks for a guard band.")
    cold = in_channel(results(job, "mean-psd", "cold"), "cold")
    assert (cold.verdict, cold.value) == ("inconclusive", approx(-45.0, abs=0.15))
    assert "needs an uncertainty" in cold.message


def test_a_temperature_beyond_the_chamber_is_refused(tmp_path):
    with pytest.raises(InputError, match="goes only from -40 to 100"):
        Run(**write(tmp_path, dut=CHILLED.replace("-37", "-45"), bench=CABLED + DRIVEN), sim=True)


def test_other_circuitry_is_read_with_the_device_on_the_antenna_of_that_mode(tmp_path):
    """The limit is -54. Read on the other mode's antenna, the emission would be 5 dB off."""
    other = '[[mode]]\nname = "n"\nchannel = 5\nantenna_gain_dbi = 8.0\n'
    dut, scene = device("generic", (), tables=other), spur(95, -53, 'when = "powered"')
    run = rehearse(tmp_path, ("mean-psd", "other-emissions"), dut=dut, bench=CABLED, lab=SHORT, scene=scene)
    found = [r.value for mode in "mn" for r in run.of("other-emissions", mode=mode) if r.verdict == "fail"]
    assert found == [approx(-53, abs=0.2)] * 2


@pytest.mark.parametrize(
    ("level_dbm", "expected"), [(-65.6, "inconclusive"), pytest.param(-64.4, "fail", marks=pytest.mark.slow)]
)
def test_a_gain_that_the_horn_has_shown_overstated_fails_nothing_in_the_cold(tmp_path, level_dbm, expected):
    """The limit is -65. The cold leaves a spur as it is, and the declared gain adds 3 dB that are not there."""
    scene = emission(-47, -8, "antenna_gain_dbi = 0.0") + spur(9500, level_dbm) + EXTREMES
    run = rehearse(tmp_path, "mean-psd", dut=CHILLED, bench=BENCH, lab=LAB, scene=scene)
    cold = [r for r in run.of("mean-psd") if r.condition == "cold" and r.band_low_hz == 9e9]
    assert {r.verdict for r in cold} == {expected}


def test_each_antenna_is_judged_with_its_own_gain(tmp_path):
    """The port is the same, so 2 dB more gain is 2 dB more e.i.r.p."""
    other = '[[mode]]\nname = "n"\nchannel = 9\nantenna = "rear"\nantenna_gain_dbi = 5.0\n'
    scene = emission(-42, -4, "antenna_gain_dbi = 3.0")
    run = rehearse(
        tmp_path,
        "mean-psd",
        dut=device("generic", (), tables=f'antenna = "front"\n{other}'),
        bench=CABLED,
        lab=LAB,
        scene=scene,
    )
    front, rear = (in_channel(run.of("mean-psd", mode=mode), "normal") for mode in "mn")
    assert (front.antenna, front.verdict, rear.antenna, rear.verdict) == ("front", "pass", "rear", "fail")
    assert rear.value - front.value == approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "planned"),
    [
        ({"only": "mean-psd"}, [("mean-psd", "m"), ("mean-psd", "m @ cold")]),
        ({"only": "peak-power:m"}, [("peak-power", "m")]),
        ({"only": ":m", "condition": "cold"}, [("operating-bandwidth", "m @ cold"), ("mean-psd", "m @ cold")]),
    ],
)
def test_only_and_condition_choose_the_tests(tmp_path, keys, planned):
    with Run(**write(tmp_path, dut=CHILLED, bench=CABLED, lab=LAB), sim=True, run_dir=tmp_path / "run", **keys) as run:
        assert sorted(run.planned) == sorted(planned)


@pytest.mark.parametrize("keys", [{"only": "mean-pds"}, {"only": ":x"}, {"condition": "hot"}])
def test_an_unknown_name_is_refused(tmp_path, keys):
    with (
        pytest.raises(InputError, match="unknown"),
        Run(**write(tmp_path, dut=GENERIC), sim=True, run_dir=tmp_path / "run", **keys),
    ):
        pass


def test_a_chamber_that_was_left_cold_is_warmed_before_the_normal_condition(tmp_path):
    setup = setup_of(tmp_path, CHILLED, emission(-42) + EXTREMES, CABLED + DRIVEN, LAB)
    with rehearsal(setup, ["mean-psd"]) as sequencer:
        rack = sequencer.station.rack
        rack.connect()
        rack.environment.drivers["climate"][0].set(-37, 23)
        rack.clock.sleep(3600)
        sequencer.measure("mean-psd", "m")
    assert in_channel(Rehearsed(setup, sequencer).of("mean-psd"), "normal").value == approx(-42, abs=0.1)


FIXED = CHILLED.replace('serial = "1"', 'serial = "2"\nfirmware = "1.1"')


@pytest.fixture(scope="module")
def cold_runs(tmp_path_factory):
    """The first sample is 0.3 dB over the limit in the cold, and the second 0.7 dB under it."""
    folder, runs = tmp_path_factory.mktemp("cold"), {}
    for name, dut, bench, mean_dbm, condition in (
        ("desk", CHILLED, CABLED, -42, ()),
        ("chamber", CHILLED, radiated(), -42, ()),
        ("normal again", FIXED, radiated(), -43, "normal"),
        ("both again", FIXED, radiated(), -43, ()),
    ):
        runs[name] = sealed(
            folder, name, "mean-psd", dut, bench, scene=emission(mean_dbm) + EXTREMES, condition=condition
        )
    return runs


@pytest.mark.parametrize(
    ("names", "reason", "expected"),
    [
        (("desk", "normal again"), "", "fail"),
        (("chamber", "normal again"), "New firmware.", "fail"),
        (("chamber", "both again"), "", "fail"),
        (("chamber", "both again"), "New firmware.", "pass"),
    ],
)
def test_a_cold_fail_stands_until_the_cold_is_measured_again(cold_runs, tmp_path, names, reason, expected):
    assert verdict(job_of(tmp_path, *map(cold_runs.get, names), reason=reason), "mean-psd", "cold") == expected
