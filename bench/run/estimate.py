"""Roughly how long each requirement takes, for the progress display. A dry run gives the real figure."""

import math

from bench.config.setup import Setup
from bench.judge.detection import fewest_trials

CUT_S = 33.0
STOP_S = 3.0
REFINEMENT_S = 60.0
# Two sweeps and a floor, at 1 ms for each megahertz.
SWEEP_S_PER_HZ = 3e-9
USUAL_S = 20.0


def expected_s(setup: Setup, requirement: str, mode: str) -> float:
    basis = setup.basis
    rules, number = basis.rules[mode], basis.parameters.number
    if requirement == "operating-bandwidth" and any(path.kind == "radiated" for path in basis.paths.values()):
        if setup.method.name == "stepped":
            return REFINEMENT_S + STOP_S * 2 * (180 / setup.method.step_deg - 1) * 360 / setup.method.step_deg
        return REFINEMENT_S + CUT_S * 2 * (
            math.ceil(180 / setup.method.spacing_deg(basis.channels[mode].centre_hz)) - 1
        )
    if requirement in ("mean-psd", "other-emissions", "receiver-spurious"):
        widths = ((path.high_hz - path.low_hz) * (2 if path.kind == "radiated" else 1) for path in basis.paths.values())
        return USUAL_S + SWEEP_S_PER_HZ * sum(widths)
    if requirement == "daa":
        confidence = number("daa.confidence") / 100
        return number("daa.trial-factor") * sum(
            fewest_trials(probability, confidence) * (band.check_time_s + 3.5)
            for band in rules.daa
            for probability in (band.initial_probability, band.service_probability)
        )
    if requirement == "duty-cycle" and rules.ldc is None:
        return number("duty-cycle.observation")
    watches = {"ldc": number("ldc.observation"), "trigger-before-transmit": number("trigger.observation") + 30}
    return {**watches, "lbt": 160.0 * len(rules.lbt), "installation": 0.0}.get(requirement, USUAL_S)
