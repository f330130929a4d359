"""Benches, devices and scenes for the tests of timing and mitigations."""

import json
import re
from dataclasses import replace

import pytest

from bench.judge.case import Case
from bench.requirements.findings import judge, stored_reading
from instruments.devices.commands import EXAMPLE_COMMANDS
from tests.support import BENCH, device, parameters, rehearse

_INSTRUMENTS, _HORN, _CABLE = BENCH.split("[[path]]")
# With no radiated path there is no sphere to scan.
CABLE = f"{_INSTRUMENTS}[[path]]{_CABLE}"
FAR = (
    f"{_INSTRUMENTS}[[path]]{_HORN}".replace("distance_m = 1.0", "distance_m = 3.0")
    + '[stimulus]\nkind = "radiated"\npath = "horn"\ndistance_m = 3.0\nantenna_gain = 12.0\ncable_loss = 2.0\n'
)
MANUAL_GENERATOR = re.sub(r"\[generator\].*\n.*\n.*\n", '[generator]\ndriver = "manual"\n', CABLE)
BY_HAND = '[control]\ndriver = "manual"\n'
NO_ADAPTIVE = '[control]\nresource = "ASRL9::INSTR"\nreply = "OK"\n[control.commands]\n' + "".join(
    f'"{state}" = {json.dumps(command)}\n' for state, command in EXAMPLE_COMMANDS.items() if state != "adaptive"
)
# 14 and 69 trials in place of 59 and 299.
FEW_TRIALS = parameters({"daa.confidence": 50})


def analyzer(table):
    return re.sub(r"\[analyzer\]\n.*\n", f"[analyzer]\n{table}\n", CABLE)


def sensor(mode, category="material-contact", mitigations=("lbt",), tables=""):
    return device(category, mitigations, mode=mode, tables=f"[installation]\ncontact_only = true\n{tables}")


def timing(on_ms, period_ms, *spells):
    """Each spell is its start and duration in seconds, then its own on-time and period."""
    keys = ("start_s", "duration_s", "on_ms", "period_ms")
    return f"[timing]\non_ms = {on_ms}\nperiod_ms = {period_ms}\n" + "".join(
        "[[timing.spell]]\n" + "".join(f"{key} = {value}\n" for key, value in zip(keys, spell, strict=True))
        for spell in spells
    )


def measure(folder, requirement, dut=None, scene=None, bench=CABLE, lab=None):
    run = rehearse(folder, requirement, dut=dut, scene=scene, bench=bench, lab=lab)
    for result in run.of(requirement):
        if result.value is not None:
            assert sum(step.value for step in result.steps) == pytest.approx(result.value, abs=1e-3)
    return run


def reading_of(run):
    return stored_reading(run.sequencer.findings[0])


def judged_again(run, number, raw):
    """The run's results, had one acquisition held these levels."""
    finding, acquisitions = run.sequencer.findings[0], list(run.acquisitions)
    acquisitions[number] = replace(acquisitions[number], raw=raw)
    return judge(Case(run.setup.basis, acquisitions, "m", finding.requirement), reading_of(run)).results


def failed(run, requirement):
    return {result.quantity for result in run.of(requirement) if result.verdict == "fail"}
