"""The operator at a terminal and in a dry run, and the generator and switch that are worked by hand."""

import io
import sys
from contextlib import contextmanager

import pytest

from instruments.errors import BenchError, UnsupportedError
from instruments.operator import Asker, TerminalOperator
from instruments.options import GeneratorOptions, Route, SwitchOptions
from instruments.registry import Context
from instruments.roles import Prompt, Signal
from tests.instruments.stage import Stage

CABLE = Prompt("path", "Connect the horn.", {"path": "near"})
PACKETS = Prompt("packets", "How many?", {"count": 100, "mode": "nine"})


class Keyboard(io.StringIO):
    def isatty(self):
        return True


def typing(text):
    """A pause that gives a terminal back only while it lasts, as suspending pytest's capture does."""
    keyboard = Keyboard(text)

    @contextmanager
    def pause():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdin", keyboard)
            yield

    return TerminalOperator(pause)


def generator():
    return Stage("generator", GeneratorOptions(driver="manual", max_level_dbm=10)).connect()


def test_a_prompt_is_shown_off_standard_output_and_answered_inside_the_pause(capsys):
    assert typing(" done \r\n").ask(CABLE) == "done"
    shown = capsys.readouterr()
    assert "Connect the horn." in shown.err and shown.out == ""


def test_a_count_is_asked_for_until_it_is_one(capsys):
    assert typing("\nmany\n101\n-1\n9.5\n²\n97\n").ask(PACKETS) == "97"
    assert capsys.readouterr().err.count("is not a whole number from 0 to 100") == 6


@pytest.mark.parametrize("stdin", [None, io.StringIO("\n")])
def test_without_a_terminal_a_prompt_is_an_error_but_a_notice_is_not(stdin, monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", stdin)
    with pytest.raises(BenchError, match=r"Connect the horn.*no terminal"):
        TerminalOperator().ask(CABLE)
    TerminalOperator().ask(Prompt("output", "Switch it OFF.", {"on": 0, "notice": 1}))
    assert "Switch it OFF." in capsys.readouterr().err


def test_the_end_of_input_confirms_nothing():
    with pytest.raises(BenchError, match="input has ended"):
        typing("").ask(CABLE)


def test_prompts_and_answers_are_logged():
    stage = generator()
    Asker("device", Context(stage.context.bus, stage.clock, typing("97\n"))).ask(PACKETS)
    assert stage.log == [("device", ">", "operator: How many?"), ("device", "<", "operator: 97")]


@pytest.mark.parametrize("prompt", [Prompt("dance", ""), Prompt("device", "", {"state": "on"}), Prompt("path", "")])
def test_the_simulated_operator_refuses_what_it_cannot_follow(prompt):
    with pytest.raises(BenchError, match="simulated operator"):
        generator().ask(prompt)


def test_cables_are_changed_only_when_the_path_does():
    routes = {"near": Route(prompt="Move the horn to 1 m."), "far": Route()}
    stage = Stage("switch", SwitchOptions(driver="manual"), routes=routes).connect()
    for path in ("near", "near", "far"):
        stage.driver.connect()
        stage.driver.select(path)
        assert stage.world.path == path
    texts = ["Move the horn to 1 m.", "Connect the RF path 'far' to the analyzer."]
    assert [prompt.text for prompt in stage.prompts] == texts
    assert stage.clock.now() == 40
    with pytest.raises(BenchError, match="no path 'middle'"):
        stage.driver.select("middle")


def test_a_generator_by_hand_radiates_only_between_on_and_off():
    stage, signal = generator(), Signal(3.3e9, -40, 20e-6, 1e-3)
    assert stage.identity.simulated
    for _ in range(2):
        assert stage.driver.prepare(signal) == signal
        assert stage.world.signal is None
        stage.driver.output(True)
        stage.driver.output(True)
        assert stage.world.signal == signal
    assert [prompt.action for prompt in stage.prompts] == ["signal", "output", "output", "output"]
    assert "3300 MHz and -40 dBm, with pulses of 20 us every 1000 us" in stage.prompts[0].text
    assert stage.elapsed(stage.driver.make_safe) == 0
    assert stage.world.signal is None


def test_a_hand_never_makes_a_response_look_quicker_or_a_silence_longer():
    stage = generator()
    stage.driver.prepare(Signal(3.3e9, -40))
    before_s = stage.clock.now()
    assert stage.driver.output(True) == before_s
    assert stage.driver.timing_uncertainty_s == 2
    assert stage.driver.output(False) == before_s + 4


def test_a_generator_by_hand_keeps_its_limit_and_needs_a_signal():
    stage = generator()
    with pytest.raises(UnsupportedError, match="max_level_dbm is 10"):
        stage.driver.prepare(Signal(3.3e9, 10.5))
    with pytest.raises(BenchError, match="before a signal"):
        stage.driver.output(True)
    assert stage.prompts == []
