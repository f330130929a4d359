"""Where a record against time that came from a file can hide a burst, or make its bursts look worse than they are."""

from collections.abc import Iterable

import numpy as np

from bench.judge.case import Case
from bench.measure.acquisition import Acquisition
from bench.measure.envelope import runs

# Between samples further apart than this, a short frame can hide.
LONGEST_BLIND_S = 50e-6
LONGEST_DIP_S = 110e-6


def record_faults(case: Case, records: Iterable[Acquisition]) -> tuple[list[str], list[str]]:
    """The reasons to withhold a pass, and those to withhold a fail."""
    faults, overreads = list[str](), list[str]()
    for record in records:
        if (stated := record.conditions.exported) is None:
            continue
        step_s = record.settings.dwell_s
        if stated.recorded:
            faults += stated.recorded[0]
            overreads += ["the record may show its bursts longer or denser than they are"] * bool(stated.recorded[1])
            continue
        if stated.trace_mode == "max-hold":
            overreads.append("max hold can lay the bursts of several sweeps over each other")
        elif stated.trace_mode not in (None, "write"):
            faults.append("the record is not that of a single sweep")
            overreads.append(faults[-1])
        if stated.detector not in ("peak", "rms") and step_s > LONGEST_BLIND_S * 1.001:
            advice = " (give --detector peak if each holds the highest level since the last)" * (not stated.detector)
            faults.append(f"a burst can hide between samples that are {step_s * 1e3:.3g} ms apart{advice}")
        if _is_chopped(case, record):
            faults.append(
                "the envelope dips within its bursts, which breaks them up. Record it with the RMS or peak detector "
                "or a low-pass filter, or declare disregard_time_ms"
            )
            overreads.append(faults[-1])
    return list(dict.fromkeys(faults)), list(dict.fromkeys(overreads))


def _is_chopped(case: Case, record: Acquisition) -> bool:
    """Unsmoothed, a UWB signal fluctuates like noise: a long burst then looks like many short ones."""
    starts, ends = runs(record.raw > record.raw.max() - case.number("timing.threshold"))
    gaps_s = (starts[1:] - ends[:-1]) * record.settings.dwell_s
    gaps_s = gaps_s[gaps_s >= case.basis.disregard_time_ms / 1e3]
    return bool(np.count_nonzero(gaps_s < LONGEST_DIP_S) > 0.1 * len(gaps_s))
