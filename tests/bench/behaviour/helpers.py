"""Devices and shortcuts for the tests of timing and mitigations."""

from dataclasses import replace

import pytest

from bench.judge.occupancy import case_of
from bench.requirements import findings
from tests.bench.benches import WITHOUT_HORN
from tests.support import device, parameters, rehearse

# 14 and 69 trials in place of 59 and 299.
FEW_TRIALS = parameters({"daa.confidence": 50})


def sensor(mode, category="material-contact", mitigations=("lbt",), tables=""):
    return device(category, mitigations, mode=mode, tables=f"[installation]\ncontact_only = true\n{tables}")


def measure(folder, requirement, dut=None, scene=None, bench=WITHOUT_HORN, lab=None):
    run = rehearse(folder, requirement, dut=dut, scene=scene, bench=bench, lab=lab)
    for result in run.of(requirement):
        if result.value is not None:
            assert sum(step.value for step in result.steps) == pytest.approx(result.value, abs=1e-3)
    return run


def reading_of(run):
    """The first record of what the first test measured."""
    return findings.reading_of(run.sequencer.findings[0]).parts[0]


def judged_again(run, number, raw):
    """The run's results, had one acquisition held these levels."""
    finding, acquisitions = run.sequencer.findings[0], list(run.acquisitions)
    acquisitions[number] = replace(acquisitions[number], raw=raw)
    case = case_of(run.setup.basis, acquisitions, "m")
    return findings.judge(case, finding.requirement, findings.reading_of(finding)).results


def failed(run, requirement):
    return {result.quantity for result in run.of(requirement) if result.verdict == "fail"}
