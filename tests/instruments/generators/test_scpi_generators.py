"""What every SCPI generator driver must do, and each vendor's exact traffic."""

from contextlib import suppress

import pytest

from instruments import registry
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import GeneratorOptions
from instruments.roles import Signal
from tests.instruments.scpi_bench import INSTR, SOCKET, Script, asked, generator_bench, tried

CARRIER, RADAR = Signal(3.5e9, -40.0), Signal(9e9, -20.0, 500e-9, 1e-3)
DRIVERS = sorted(registry.BUILT_IN["generator"].keys() - {"manual"})


@pytest.fixture(params=[(name, bus) for name in DRIVERS for bus in (INSTR, SOCKET)], ids=" ".join)
def bench(request):
    bench = generator_bench(*request.param)
    assert bench.driver.connect().simulated
    return bench


def radiate(bench, signal=CARRIER):
    bench.driver.prepare(signal)
    bench.driver.output(True)
    assert bench.world.signal == signal


def test_any_signal_can_follow_any_other_and_reaches_the_connector(bench):
    signals = [CARRIER, RADAR, Signal(3e9, 0.0, 0.1, 1.0), Signal(3e9, -90.0, 1e-6, 1.5e-6)]
    for first in signals:
        for second in signals:
            for signal in (first, second):
                assert bench.driver.prepare(signal) == signal
                assert bench.world.signal is None
                bench.driver.output(True)
                assert bench.world.signal == signal


def test_connecting_leaves_it_off_until_a_signal_is_prepared(bench):
    radiate(bench)
    bench.driver.connect()
    with pytest.raises(BenchError, match="no signal prepared"):
        bench.driver.output(True)
    assert bench.world.signal is None


def test_the_time_stamp_is_that_of_the_switching(bench):
    bench.driver.prepare(CARRIER)
    switched = []
    bench.world.set_signal = lambda signal: switched.append(bench.clock.now())
    assert [bench.driver.output(True), bench.driver.output(False)] == switched


def test_rounded_values_come_back(bench):
    assert bench.driver.prepare(Signal(3e9, -40.004, 1.004e-6, 1e-3)) == Signal(3e9, -40.0, 1e-6, 1e-3)


@pytest.mark.parametrize(
    "signal",
    [Signal(70e9, 0), Signal(3e9, 26), Signal(3e9, -160), Signal(3e9, 0, 1e-9, 1e-3), Signal(3e9, 0, 2e-3, 1e-3)],
)
def test_out_of_range_is_refused_with_the_output_off(bench, signal):
    radiate(bench)
    with pytest.raises(UnsupportedError):
        bench.driver.prepare(signal)
    with pytest.raises(BenchError):
        bench.driver.output(True)
    assert bench.world.signal is None
    radiate(bench, RADAR)


@pytest.mark.parametrize("kind", ["late-reply", "stale-reply", "lost-reply", "dropped-link", "queued-error"])
@pytest.mark.parametrize("before", [True, False])
def test_make_safe_gets_through_a_fault(bench, kind, before):
    radiate(bench)
    bench.inject(kind)
    if before:
        with suppress(LinkError):
            bench.driver.output(True)
    bench.driver.make_safe()
    assert bench.twin.faults.struck
    assert bench.world.signal is None


def test_make_safe_says_so_when_it_cannot_be_sure(bench):
    radiate(bench)
    bench.inject("lost-reply", times=99)
    with pytest.raises(LinkError, match="switch it off by hand"):
        bench.driver.make_safe()
    assert bench.world.signal is None
    assert bench.clock.now() < 11


def test_an_output_that_does_not_switch_is_an_error(bench):
    bench.driver.prepare(CARRIER)
    bench.twin.catch_up = lambda: bench.twin.values.update(output="0")
    with pytest.raises(LinkError, match="did not take OUTP ON"):
        bench.driver.output(True)


@pytest.mark.parametrize("then", ["skips it", "skips the rest", "says nothing"])
@pytest.mark.parametrize("driver", DRIVERS)
def test_what_a_model_lacks_costs_only_what_needs_it(driver, then):
    bench = generator_bench(driver)
    bench.lack("*OPT", "SOUR:POW:LIM", "SOUR:FREQ:MODE", "SOUR:FREQ:OFFS", "PULM:MODE", "POW:ALC", then=then)
    bench.driver.connect()
    radiate(bench, Signal(3e9, -10.0, 2e-6, 1e-3))
    bench.lack("PULM:STAT", then=then)
    bench.driver.connect()
    with pytest.raises(UnsupportedError, match="no internal pulse modulator"):
        bench.driver.prepare(RADAR)
    radiate(bench, CARRIER)


def test_the_rs_level_limit_is_respected_and_kept():
    bench = generator_bench("rs")
    bench.twin.values["limit"] = -30.0
    bench.driver.connect()
    with pytest.raises(UnsupportedError, match="limit is set to -30"):
        bench.driver.prepare(RADAR)
    radiate(bench, CARRIER)
    assert bench.twin.values["limit"] == -30.0


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_output_of_another_instrument_is_left_alone(driver):
    script = Script(("*IDN?", "Keysight Technologies,E36313A,1,2"))
    generator = registry.create("generator", GeneratorOptions(driver=driver, resource=INSTR), script.context)
    with pytest.raises(BenchError, match="E36313A"):
        generator.connect()
    generator.make_safe()
    assert script.sent() == ["*IDN?"]


OK = '0,"No error"'
FIXED = ":OUTP?;:SOUR:FREQ:MODE?;:SOUR:FREQ:OFFS?;:SOUR:POW:OFFS?;:PULM:STAT?;", "0;CW;0;0;1;"
OPTIONAL = {"rs": "PULM:MODE SING; PULM:TRIG:MODE AUTO", "keysight": "POW:ALC ON; OUTP:MOD ON"}
PREPARE = {
    "rs": [
        *asked("SOUR:POW:LIM", 30),
        *asked("PULM:PER", "1E-05"),
        *["SOUR:FREQ:CW 9000000000", "SOUR:POW -20", "PULM:PER 0.001", "PULM:WIDT 5e-07"],
        *["PULM:SOUR INT", "PULM:MODE SING", "PULM:TRIG:MODE AUTO", "PULM:STAT ON"],
        (
            ":SOUR:FREQ:CW?;:SOUR:POW?;:PULM:PER?;:PULM:WIDT?;"
            f"{FIXED[0]}:PULM:SOUR?;:PULM:MODE?;:PULM:TRIG:MODE?;:SYST:ERR?",
            f"9000000000;-20;0.001;5E-07;{FIXED[1]}INT;SING;AUTO;{OK}",
        ),
    ],
    "keysight": [
        *asked("PULM:INT:PER", "+4.0E-02"),
        *["SOUR:FREQ:CW 9000000000", "SOUR:POW -20", "PULM:INT:PWID 5e-07", "PULM:INT:PER 0.001"],
        *["POW:ALC OFF", "PULM:SOUR INT", "PULM:SOUR:INT FRUN", "OUTP:MOD ON", "PULM:STAT ON"],
        (
            ":SOUR:FREQ:CW?;:SOUR:POW?;:PULM:INT:PWID?;:PULM:INT:PER?;"
            f"{FIXED[0]}:POW:ALC?;:PULM:SOUR?;:PULM:SOUR:INT?;:OUTP:MOD?;:SYST:ERR?",
            f"+9.0E+09;-2.0E+01;+5.0E-07;+1.0E-03;{FIXED[1]}0;INT;FRUN;1;{OK}",
        ),
    ],
}


@pytest.mark.parametrize(
    ("driver", "identity"),
    [("rs", "Rohde&Schwarz,SMB100A,1/2,4.20"), ("keysight", "Agilent Technologies, N5183B, 1, B")],
)
def test_transcript(driver, identity):
    script = Script(
        ("*IDN?", identity),
        ("SYST:ERR?", OK),
        *["*CLS", "OUTP OFF", "*RST"],
        ("*OPC?;:SYST:ERR?", f"1;{OK}"),
        *tried(f"SOUR:FREQ:MODE CW; SOUR:FREQ:OFFS 0; SOUR:POW:OFFS 0; PULM:STAT OFF; {OPTIONAL[driver]}"),
        *asked("*OPT", 0),
        "OUTP OFF",
        (":OUTP?;:SYST:ERR?", f"0;{OK}"),
        "OUTP OFF",
        *PREPARE[driver],
        "OUTP ON",
        (":OUTP?;:SYST:ERR?", f"1;{OK}"),
    )
    generator = registry.create("generator", GeneratorOptions(driver=driver, resource=INSTR), script.context)
    assert generator.connect().options == ()
    assert generator.prepare(RADAR) == RADAR
    generator.output(True)
    assert not script.steps
