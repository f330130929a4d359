"""What brings the device into a configuration: the antenna switch, the operator, a climatic chamber and a supply."""

import pytest
from pytest import approx

from bench.run.sequencer import rehearsal
from tests.bench.benches import CABLED
from tests.bench.job.jobs import CHILLED, DRIVEN, LAB
from tests.bench.run.labs import Witness
from tests.bench.scenes import emission, fault
from tests.support import Rehearsed, device, rehearse, setup_of

REAR = 'antenna = "front"\n[[mode]]\nname = "n"\nchannel = 9\nantenna = "rear"\n'
PORTS = 'antennas = { front = ["ROUT:CLOS (@21)"], rear = ["ROUT:CLOS (@22)"] }'
SWITCHED = f'{CABLED}select = {{ commands = ["ROUT:CLOS (@1)"], {PORTS} }}\n[switch]\nresource = "GPIB0::7::INSTR"\n'
FOR_GOOD = 10_000


@pytest.fixture
def witness(monkeypatch):
    return Witness(monkeypatch)


@pytest.mark.parametrize(
    ("bench", "faults", "asked"),
    [
        (CABLED, "", ["front", "rear"]),
        (SWITCHED, "", []),
        (SWITCHED, fault("switch", "dropped-link", command="(@22)"), []),
    ],
    ids=["by hand", "switched", "a command is lost"],
)
def test_the_cable_is_on_the_antenna_of_each_mode(tmp_path, witness, bench, faults, asked):
    """The simulated device is heard only on the port of the antenna that it transmits on."""
    dut = device("generic", (), tables=REAR)
    run = rehearse(tmp_path, "mean-psd", dut=dut, bench=bench, lab=LAB, scene=emission(-43) + faults)
    assert [max(r.value for r in run.of("mean-psd", mode=mode)) for mode in "mn"] == approx([-43, -43], abs=0.1)
    prompts = [each for each in witness.prompts if each.action == "antenna"]
    assert [each.text.split('"')[1] for each in prompts] == asked
    assert len(witness.struck) == bool(faults)


def in_the_cold(folder, witness, faults="", bench=CABLED + DRIVEN):
    """Returns the cold results, the warnings at the end, and where the chamber and the supply come to rest."""
    setup = setup_of(folder, CHILLED, faults, bench, LAB)
    with rehearsal(setup, ["operating-bandwidth"]) as sequencer:
        sequencer.measure_all()
        warnings = sequencer.station.rack.shut_down()
    witness.simulator.clock.sleep(3600)
    climate = witness.simulator.world.climate
    found = [r for r in Rehearsed(setup, sequencer).of("operating-bandwidth") if r.condition == "cold"]
    assert not witness.hazards
    return found, " ".join(warnings), (climate.temperature.value, climate.supply.value)


@pytest.mark.parametrize(
    ("faults", "words", "warned", "at_rest"),
    [
        (fault("climate", "lost-reply", after=5, times=FOR_GOOD), "climate", "chamber", (23, 3)),
        (fault("supply", "lost-reply", after=12, times=FOR_GOOD), "supply", "supply", (23, 3)),
        (fault("climate", "silent", command="TEMP?", after=5), "climate", "chamber", (-37, 3)),
        (fault("supply", "dropped-link", command="VOLT 3.3", times=FOR_GOOD), "supply", "", (23, 3)),
    ],
    ids=["no read-back of the chamber", "no read-back of the supply", "the chamber is gone", "the link is lost"],
)
def test_a_fault_is_an_error_and_ends_safely(tmp_path, witness, faults, words, warned, at_rest):
    (result,), warnings, rest = in_the_cold(tmp_path, witness, faults)
    assert (result.verdict, words in result.message, rest) == ("error", True, approx(at_rest))
    assert warned in warnings if warned else not warnings


def test_a_chamber_that_never_gets_there(tmp_path, witness):
    """It takes 20 minutes for 60 degrees."""
    bench = CABLED + DRIVEN.replace("soak_s = 600", "longest_s = 600")
    (result,), warnings, rest = in_the_cold(tmp_path, witness, bench=bench)
    assert (result.verdict, warnings, rest) == ("error", "", approx((23, 3)))
    assert "did not reach -37 °C" in result.message


def test_a_chamber_that_warms_up_during_a_measurement(tmp_path, witness):
    witness.after(1, lambda each: each.temperature_c, lambda: witness.simulator.world.climate.temperature.place(-20))
    (result,), warnings, rest = in_the_cold(tmp_path, witness)
    assert (result.verdict, warnings, rest) == ("error", "", approx((23, 3)))
    assert "has left -37 °C" in result.message


@pytest.mark.parametrize(("role", "command"), [("climate", "TEMP -37"), ("supply", "VOLT 3.3")])
def test_a_command_that_is_lost_once_is_sent_again(tmp_path, witness, role, command):
    found, warnings, rest = in_the_cold(tmp_path, witness, fault(role, "dropped-link", command=command))
    assert ({r.verdict for r in found}, warnings, rest, len(witness.struck)) == ({"pass"}, "", approx((23, 3)), 1)
    assert "read back -37 °C, 3.3 V" in found[0].facts["Condition"]
