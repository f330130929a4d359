"""What `doctor` says of benches with one thing wrong, and that a run agrees."""

from datetime import date

import pytest

from bench.config.sources import Sources
from bench.doctor.diagnose import diagnose
from bench.regulation import PLANS
from tests.bench.benches import (
    ANALYZER,
    BY_HAND,
    CABLE,
    HORN,
    KEYSIGHT,
    MAST,
    TURNTABLE,
    TWO_AXES,
    UCI,
    example,
    generator,
    path,
)
from tests.support import BENCH, device, parameters, rehearse, write

pytestmark = pytest.mark.usefixtures("no_trial_sweeps")

TODAY = date(2030, 6, 1)
UPRIGHT = "upright_only = true\n"
PATHS = generator() + HORN + CABLE
GOOD = ANALYZER + TWO_AXES + PATHS
GENERIC = device("generic", ())
COMMANDS = '[control]\nresource = "ASRL3::INSTR"\n[control.commands]\noff = "0"\nidle = "1"\ntest = "tx"\n'
BUDGET = '[[budget]]\n[[budget.contribution]]\nname = "All"\nvalue = 12\ndistribution = "normal"\nk = 2\n'


def examined(folder, bench=GOOD, dut=None, lab=None):
    files = write(folder, bench=bench, dut=dut or device(), lab=lab)
    return diagnose(Sources(**files, sim=True), quick=True, today=TODAY)


def said(diagnosis, status):
    return "\n".join(f"{c.topic}: {c.message} {c.fix}" for c in diagnosis.checks if c.status == status)


@pytest.mark.parametrize("plan", PLANS)
def test_the_built_in_bench_is_ready_for_every_plan(tmp_path, plan):
    found = examined(tmp_path, BENCH, example(plan))
    assert (found.ready, found.simulated, said(found, "problem")) == (True, True, "")
    assert min(floor.margin for floor in found.floors) > 6


PROBLEMS = {
    "another model": ({"bench": ANALYZER + 'model = "FSW-26"\n' + TWO_AXES + PATHS}, "analyzer: It ends at 26.5 GHz"),
    "narrow RBW": (
        {"bench": KEYSIGHT + TWO_AXES + PATHS, "dut": device(more='signal = "multi-tone"')},
        "analyzer: Its widest RBW is 8 MHz",
    ),
    "expired": ({"bench": ANALYZER + "calibration_due = 2030-05-31\n" + TWO_AXES + PATHS}, "analyzer: was due on"),
    "expired table": (
        {"bench": GOOD.replace("cable_loss = 2", "cable_loss = { value_db = 2, calibration_due = 2029-01-01 }")},
        'path "cable", cable loss: was due on 2029-01-01',
    ),
    "short table": (
        {"bench": GOOD.replace("cable_loss = 2", "cable_loss = { points = [[100, 1], [26500, 2]] }")},
        "covers 30-100 MHz and 26.5-40 GHz of",
    ),
    "channel on two paths": ({"bench": GOOD.replace("18000", "8000")}, "lacks 8-8.2368 GHz of its channel"),
    "no analyzer": ({"bench": TWO_AXES + PATHS}, "there is no [analyzer]"),
    "no positioner": ({"bench": ANALYZER + PATHS}, "needs a [positioner]"),
    "no generator": ({"bench": ANALYZER + TWO_AXES + HORN + CABLE}, "no generator for receiver-interference"),
    "weak generator": (
        {"bench": ANALYZER + generator(more="max_level_dbm = -30") + CABLE, "dut": example("generic")},
        "daa takes a signal",
    ),
    "short stimulus": (
        {"bench": GOOD.replace("attenuator_loss = 10", "cable_loss = { points = [[30, 1], [8500, 2]] }")},
        "at 8986 MHz. A table of [stimulus] does not reach",
    ),
    "watched elsewhere": (
        {"bench": ANALYZER + TWO_AXES + generator("low") + HORN + CABLE + path("low", 30, 1000, "cable_loss = 1")},
        'Path "low", which [stimulus] names, does not reach',
    ),
    "missing state": ({"dut": device(tables=COMMANDS)}, "A step is missing for ldc"),
    "modes alike": (
        {"dut": device(tables='[[mode]]\nname = "n"\nchannel = 5\n' + COMMANDS)},
        "same commands for the modes 'm' and 'n'",
    ),
    "UCI channel": ({"dut": device("generic", channel=3, tables=UCI)}, "UCI test mode needs a channel number"),
    "mast, exterior": (
        {"bench": ANALYZER + MAST + PATHS, "dut": UPRIGHT + example("vehicle")},
        "The exterior-limit takes 100 %",
    ),
    "mast, total": (
        {"bench": ANALYZER + MAST + PATHS, "dut": UPRIGHT + example("material_sensing")},
        "total-psd takes all",
    ),
    "cable alone": ({"bench": ANALYZER + generator() + CABLE}, "The exterior-limit depends on direction"),
    "lost in noise": ({"bench": GOOD.replace("= 1\n", "= 50\n"), "dut": GENERIC}, "above the floor to be found"),
    "guard band": ({"lab": '[decision]\nrule = "guard-band"\n' + BUDGET}, "Noise alone would not pass in 30 MHz-1.6"),
}


@pytest.mark.parametrize(("files", "message"), PROBLEMS.values(), ids=PROBLEMS)
def test_a_problem_is_named(tmp_path, files, message):
    found = examined(tmp_path, **files)
    assert message in said(found, "problem")
    assert not found.ready


WARNINGS = {
    "due today": ({"bench": ANALYZER + "calibration_due = 2030-06-01\n" + TWO_AXES + PATHS}, "is due on 2030-06-01"),
    "deviation": (
        {
            "bench": ANALYZER + "calibration_due = 2030-05-31\n" + TWO_AXES + PATHS,
            "lab": '[[deviation]]\ntext = "Checked."\naccepts_expired = "analyzer"',
        },
        "records a deviation",
    ),
    "8 MHz": ({"bench": KEYSIGHT + TWO_AXES + PATHS}, "measured in 8 MHz"),
    "table short of its path": (
        {"bench": GOOD.replace("antenna_gain = 12", "antenna_gain = { points = [[2000, 9], [18000, 12]] }")},
        'Path "horn" cannot be used in 1-2 GHz',
    ),
    # From the plane to 45 degrees up, and 2.5 beyond each: (sin 47.5 + sin 2.5) / 2.
    "mast": ({"bench": ANALYZER + MAST + PATHS, "dut": GENERIC}, "covers 39 % of the sphere"),
    "laid down": ({"bench": ANALYZER + MAST + PATHS}, "lay the device on its side"),
    "less is asked": (
        {
            "bench": ANALYZER + MAST + PATHS,
            "dut": UPRIGHT + example("vehicle"),
            "lab": parameters({"scan.min-coverage": 70}),
        },
        "rests on the conducted path",
    ),
    # At 40 GHz, -114 + 14 + 7 + 3 is 5 dB under -85.
    "near the limit": ({"bench": GOOD.replace("cable_loss = 2", "cable_loss = 7")}, "will flag the floor"),
}


@pytest.mark.parametrize(("files", "message"), WARNINGS.values(), ids=WARNINGS)
def test_a_warning_leaves_the_bench_ready(tmp_path, files, message):
    found = examined(tmp_path, **files)
    assert message in said(found, "warning")
    assert found.ready, said(found, "problem")


def test_a_turntable_alone_covers_the_sphere(tmp_path):
    found = examined(tmp_path, ANALYZER + TURNTABLE + PATHS, example("material_sensing"))
    assert "covers 100 % of the sphere" in said(found, "ok")
    assert found.ready


def test_the_floor_is_given_in_each_limits_own_terms(tmp_path):
    floors = examined(tmp_path).floors

    def at(requirement, frequency_hz):
        return next(
            f for f in floors if f.requirement == requirement and f.band_low_hz < frequency_hz <= f.band_high_hz
        )

    # By cable: -114 dBm, 9 dB of the analyzer with its preamplifier, 2 dB of cable and 3 dBi declared.
    assert (at("mean-psd", 1e9).floor, at("mean-psd", 1e9).margin) == (-100, 10)
    # In 100 kHz, and as e.r.p.
    assert at("receiver-spurious", 5e8).floor == -100 - 10 - 2.15
    # Only the horn tells directions apart: -73.5 at 8 GHz, and 0.25 dB more at the top of the channel.
    assert (at("exterior-limit", 8e9).path, at("exterior-limit", 8e9).floor) == (
        "horn",
        pytest.approx(-73.24, abs=0.05),
    )


def test_a_run_is_inconclusive_in_just_the_bands_that_doctor_names(tmp_path):
    # The floor is -82.5 dBm/MHz up to 8 GHz: over the limits of -90 and -85, and under that of -80.
    bench = ANALYZER + generator() + path("cable", 30, 40000, "cable_loss = 19.5")
    predicted = {f.band_high_hz: f for f in examined(tmp_path, bench, GENERIC).floors if f.requirement == "mean-psd"}
    results = rehearse(tmp_path, "mean-psd", bench=bench, dut=GENERIC).of("mean-psd")
    noisy = {result.band_high_hz for result in results if result.verdict == "inconclusive"}
    assert (
        noisy == {high_hz for high_hz, floor in predicted.items() if floor.status == "problem"} == {1.6e9, 2.7e9, 4e10}
    )
    for result in (result for result in results if result.verdict == "inconclusive"):
        assert result.floor == pytest.approx(predicted[result.band_high_hz].floor, abs=1)


@pytest.mark.parametrize(
    ("requirement", "driver", "dut"),
    [("daa", "rs", example("generic") + BY_HAND), ("lbt", "manual", example("material_sensing"))],
    ids=["daa", "lbt"],
)
def test_what_a_hand_cannot_time_is_a_problem_as_it_is_in_a_run(tmp_path, requirement, driver, dut):
    bench = ANALYZER + generator(driver=driver) + CABLE
    assert f"{requirement} times the device" in said(examined(tmp_path, bench, dut), "problem")
    assert rehearse(tmp_path, requirement, bench=bench, dut=dut).verdict(requirement) == "inconclusive"


def test_without_a_device_the_generic_limits_stand_in_and_no_generator_is_a_warning(tmp_path):
    found = diagnose(Sources(**write(tmp_path, bench=ANALYZER + CABLE), sim=True), quick=True)
    assert found.ready
    assert "no generator" in said(found, "warning")
    assert min(floor.limit for floor in found.floors if floor.requirement == "mean-psd") == -90
