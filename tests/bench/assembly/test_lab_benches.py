"""Dry runs of bench files as labs write them, and what is said of those with a mistake."""

import math
import re

import pytest

from bench.config.setup import check_runnable
from bench.errors import InputError
from tests.bench.benches import AMPLIFIED, ANALYZER, CABLE, HORN, KEYSIGHT, TWO_AXES, UCI, generator, path
from tests.support import BENCH, device, rehearse, setup_of

SCENE = "[emission]\nmean_psd_dbm_per_mhz = -42.0\n"
MHZ = range(1000, 18001, 500)


def rows(form, value_at):
    return "".join(form.format(mhz, value_at(mhz)) for mhz in MHZ)


def raw_dbm(result):
    return result.steps[0].value


def test_a_whole_plan_with_the_labs_own_tables_a_uci_device_and_no_switch(tmp_path):
    def factor(mhz):
        return 20 * math.log10(mhz) - 29.78 - 12

    german = "Frequenz [MHz];AF [dB/m]\r\n" + rows("{};{:.2f}\r\n", factor).replace(".", ",")
    (tmp_path / "v.csv").write_bytes(german.encode("cp1252"))
    horizontal = "Frequency (MHz)\tAF (dB/m)\n" + rows("{}\t{:.2f}\n", lambda mhz: factor(mhz) + 2)
    (tmp_path / "h.txt").write_text(horizontal, encoding="utf-16")
    (tmp_path / "amp.s2p").write_text("# MHz S DB R 50\n" + rows("{} -20 0 {} 0 -50 0 -20 0\n", lambda _: 38), "utf-8")
    parts = 'antenna_factor = "v.csv"\nhorizontal = "h.txt"\namplifier_gain = "amp.s2p"\ncable_loss_after = "3 dB"'
    over_the_air = 'kind = "radiated"\ndistance_m = 1\nantenna_gain = 10'
    bench = (
        KEYSIGHT + TWO_AXES + generator("horn", "keysight", over_the_air) + path("horn", 1000, 18000, parts, 1) + CABLE
    )
    scene = SCENE + '[pattern]\npolarisation = "horizontal"\n'
    run = rehearse(tmp_path, bench=bench, dut=device("generic", (), tables=UCI), scene=scene)
    result = run.at("mean-psd", 8e9)
    assert (run.verdict(), result.path, result.polarisation) == ("pass", "horn", "horizontal")
    assert result.value == pytest.approx(-42.0, abs=0.3)
    # The simulated hardware is the lab's: 50.5 dB of free space, 10 dBi horizontally, 38 dB of gain and 3 of cable.
    assert raw_dbm(result) == pytest.approx(-42.0 - 50.5 + 10 + 38 - 3, abs=0.5)


def test_a_path_calibrated_as_a_whole(tmp_path):
    bench = ANALYZER + path("cable", 30, 40000, "path_loss = { points = [[30, 1], [8000, 5], [40000, 6]] }")
    result = rehearse(tmp_path, "mean-psd", bench=bench, scene=SCENE).at("mean-psd", 8e9)
    assert (result.value, raw_dbm(result)) == pytest.approx((-42.0, -42.0 - 3 - 5), abs=0.3)


def test_without_a_conducted_path_each_antenna_judges_its_range_and_noise_is_no_pass(tmp_path):
    bench = ANALYZER + TWO_AXES + path("low", 30, 1000, "antenna_gain = 2\namplifier_gain = 30", 3) + HORN
    bench += path("high", 18000, 40000, AMPLIFIED.replace("12", "20"), 0.5)
    lab = '[parameters."spectrum.survey-step"]\nvalue = 90\nsource = "test"\n'
    scene = SCENE + "[[spur]]\nfrequency_mhz = 24000\nlevel_dbm = -60\n"
    run = rehearse(tmp_path, "mean-psd", bench=bench, scene=scene, lab=lab)
    found = {f: (run.at("mean-psd", f).path, run.at("mean-psd", f).verdict) for f in (5e8, 8e9, 24e9)}
    assert found == {5e8: ("low", "inconclusive"), 8e9: ("horn", "pass"), 24e9: ("high", "fail")}
    assert run.at("mean-psd", 24e9).value == pytest.approx(-60, abs=0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("attenuator_loss = 10.0", 'attenuator_loss = "pad.csv"', "stimulus.attenuator_loss: .*pad.csv: no such file"),
        ("attenuator_loss = 10.0", "attenuator_loss = -10.0", "the sign looks wrong"),
        ("attenuator_loss = 10.0", "attenuator_loss = [[1000, 1], [2000, 2]]", "Write points as"),
        ('path = "cable"', 'path = "Cable"', 'no path "Cable", only horn, cable'),
        ('name = "cable"', 'name = "horn" ', 'two paths are named "horn"'),
        ('["ROUT:CLOS (@1)"]', '["ROUT:CLOS (@2)"] ', 'path "cable" has the same commands'),
        ('commands = ["ROUT:CLOS (@1)"]', 'query = "ROUT:CLOS?"', "query and expect"),
        ('"GPIB0::28::INSTR"', '"gpib0::20::instr"', "is the address of the analyzer too"),
        ('"GPIB0::20::INSTR"', '"analyzer.example:5025"', '"TCPIP0::analyzer.example::5025::SOCKET"'),
        ("low_mhz = 1000\nhigh_mhz = 18000", "low_mhz = 1\nhigh_mhz = 18", "no frequency of its range in common"),
    ],
)
def test_a_mistake_in_the_bench_file_is_named_with_its_line(tmp_path, old, new, message):
    line = BENCH[: BENCH.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"bench.toml, line {line}: .*{message}"):
        check_runnable(setup_of(tmp_path, bench=BENCH.replace(old, new)))


@pytest.mark.parametrize(
    ("tables", "wrong", "message"),
    [
        ('[[mode]]\nchannel = 5\nname = "M"', 'name = "M"', 'two modes are named "M"'),
        ('[control]\nresource = "ASRL3::INSTR"\nmodes.x.test = "tx"', "modes.x", "no such mode, only m"),
        ('[control]\ndriver = "uci"', "[control]", "resource is missing"),
    ],
)
def test_a_mistake_in_the_device_file_is_named_with_its_line(tmp_path, tables, wrong, message):
    dut = device(tables=tables)
    line = dut[: dut.index(wrong)].count("\n") + 1
    with pytest.raises(InputError, match=rf"dut.toml, line {line}: .*{re.escape(message)}"):
        check_runnable(setup_of(tmp_path, dut=dut))
