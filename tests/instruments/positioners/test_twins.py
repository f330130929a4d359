"""The twins keep the traps of the real controllers, or the drivers' tests would prove little."""

import pytest
from pytest import approx

from tests.instruments.positioners.rigs import options, truth
from tests.instruments.stage import Stage


def bare(driver, second="height", **changes):
    return Stage("positioner", options(driver, second, **changes))


def test_the_2090_drops_decimals_until_n2_and_flags_unknown_commands():
    stage = bare("ets-2090")
    stage.twin.handle("SK 10.7")
    stage.clock.sleep(5)
    assert [stage.twin.handle(text) for text in ("CP?", "N2", "CP?", "*ESR?")] == ["10", None, "10.0", "128"]
    assert [stage.twin.handle(text) for text in ("GO", "SK 361", "*ESR?")] == [None, None, str(32 + 16)]


def test_a_continuous_table_takes_the_short_way():
    stage = bare("ets-2090", azimuth={"continuous": True})
    stage.twin.handle("SK 350")
    stage.clock.sleep(5)
    assert truth(stage) == approx(-10, abs=0.05)
    assert stage.twin.handle("CP?") == "350"


@pytest.mark.parametrize(
    ("driver", "commands", "flag", "idle"),
    [
        ("emcenter", ["1ASK 90"], "1ADIR?", "0"),
        ("maturo", ["LD 1 DV", "LD 90 DG NP GO"], "BU", "    0"),
        ("innco", ["LD DT1 DV", "LD 90 DG NP", "GO"], "BU", "0"),
    ],
)
def test_the_busy_flag_rises_late(driver, commands, flag, idle):
    stage = bare(driver)
    for command in commands:
        stage.twin.handle(command)
    stage.clock.sleep(0.1)
    assert stage.world.axes["azimuth"].moving() and stage.twin.handle(flag) == idle
    stage.clock.sleep(1)
    assert stage.twin.handle(flag) != idle


@pytest.mark.parametrize(
    ("driver", "commands", "horizontal"),
    [
        ("emcenter", ["1BPH", "1BP?"], "1"),
        ("maturo", ["LD 0 DV", "PH", "P?"], "    0"),
        ("innco", ["LD MA1 DV", "PH", "P?"], "0"),
    ],
)
def test_the_makers_disagree_on_horizontal(driver, commands, horizontal):
    twin = bare(driver).twin
    assert [twin.handle(command) for command in commands][-1] == horizontal


@pytest.mark.parametrize(
    ("driver", "commands", "error"),
    [
        ("emcenter", ["SK 90"], "ERROR 3"),
        ("emcenter", ["7ACP?"], "ERROR 21"),
        ("emcenter", ["1ASK 400"], "ERROR 2"),
        ("maturo", ["LD 1 DV", "ld 90 dg np go"], "E - S"),
        ("maturo", ["LD 1 DV", "LD 90 CM NP GO"], "E - V"),
        ("innco", ["LD 90 DG NP"], "E - D"),
        ("innco", ["LD DT1 DV", "GO"], "E - V"),
    ],
)
def test_wrong_commands_are_refused(driver, commands, error):
    twin = bare(driver).twin
    assert [twin.handle(command) for command in commands][-1] == error
