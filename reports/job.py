"""What a report says of the runs of a job: its samples, and what was replaced or judged again."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from reports.model import Amendment, Member, Outcome, Replacement, Result, RunInfo, worst_result
from reports.rows import configuration_of

_MOST_CHANGES = 6
# The reliances that make a pass less than a measurement of the same thing.
_WEAKER = {
    "declared-gain": "rests on the declared antenna gain",
    "part-of-sphere": "rests on a scan of part of the sphere",
    "floor": "leaves an emission room to hide under the floor",
}
# A watch that has this share of another's time is as long.
_AS_LONG = 0.9


@dataclass(frozen=True)
class Sample:
    """One serial number in one state."""

    serial: str
    firmware: str
    modification: str
    runs: tuple[int, ...]


def samples(info: RunInfo) -> list[Sample]:
    found: dict[tuple[str, str, str], list[int]] = {}
    for number, member in enumerate(info.members, 1):
        found.setdefault((member.sample, member.firmware, member.modification), []).append(number)
    return [Sample(*state, tuple(runs)) for state, runs in found.items()]


def replaced(info: RunInfo, outcome: Outcome) -> Iterator[tuple[Replacement, str]]:
    """Each replacement, with the name of its test."""
    for each in outcome.replacements:
        market = f", for {each.category or info.item.category}" * (len(info.markets) > 1)
        yield each, f"{each.test[0]} in mode {configuration_of(*each.test[1:])}{market}"


def history(info: RunInfo, outcome: Outcome) -> Iterator[str]:
    """A sentence or two for each replacement, and for each amendment that has a reason."""
    for each, name in replaced(info, outcome):
        was = worst_result(each.results)
        yield (
            f"Replaced: {name}. Run {each.run} gave {was.verdict} "
            f"({was.message.rstrip('.')}), and run {' and '.join(each.by)} stands in its place. "
            + "".join(f"{sentence} " for sentence in _weaker(each, info, outcome))
            + f"Reason: {each.reason}"
        )
    alike: dict[tuple[object, str], list[tuple[Member, Amendment]]] = {}
    for member in info.members:
        for amendment in member.amendments:
            alike.setdefault((amendment.changes, amendment.reason), []).append((member, amendment))
    for own in alike.values():
        changes, reason = own[0][1].changes, own[0][1].reason
        listed = [f"{change.key} from {change.old} to {change.new}" for change in changes[:_MOST_CHANGES]]
        listed += [f"{len(changes) - _MOST_CHANGES} more"] * (len(changes) > _MOST_CHANGES)
        before = (
            f"run {member.report_id} was {each.verdict_before}" + f" ({'; '.join(each.moved)})" * bool(each.moved)
            for member, each in own
        )
        yield (
            f"Judged again, with {'; '.join(listed)}. Before that, {', and '.join(before)}."
            + f" Reason: {reason}" * bool(reason)
        )


def _weaker(replacement: Replacement, info: RunInfo, outcome: Outcome) -> Iterator[str]:
    """A sentence for each way in which a pass has less evidence than the result that it replaced."""
    origins = {member.report_id: member.origin for member in info.members}
    was = [each for each in replacement.results if each.verdict != "pass"]
    now = [
        each
        for each in outcome.results
        if each.verdict == "pass" and each.run in replacement.by and any(_in_place_of(each, old) for old in was)
    ]
    if origins.get(replacement.run) == "bench" and any(origins.get(each.run) == "traces" for each in now):
        yield "The new result comes from exported traces, and the replaced one did not."
    known = {reliance.kind for each in was for reliance in each.rests_on}
    for kind, words in _WEAKER.items():
        if kind not in known and any(reliance.kind == kind for each in now for reliance in each.rests_on):
            yield f"The new result {words}, and the replaced one did not."
    before, after = (
        max((float(each.facts["Observed"].split()[0]) for each in own if "Observed" in each.facts), default=0.0)
        for own in (replacement.results, now)
    )
    if 0 < after < _AS_LONG * before:
        yield f"The new result observed only {after:.0f} s, and the replaced one {before:.0f} s."


def _in_place_of(result: Result, old: Result) -> bool:
    return (
        result.key == old.key
        and (result.band_low_hz or 0) < (old.band_high_hz or math.inf)
        and (old.band_low_hz or 0) < (result.band_high_hz or math.inf)
    )


def measured_again(outcome: Outcome) -> str:
    """The requirements in which a result that does not pass stands beside a later run that passes."""
    tests: dict[tuple[str, ...], dict[str, bool]] = {}
    for result in (each for each in outcome.results if each.run and each.value is not None):
        own = tests.setdefault(result.key, {})
        own[result.run] = own.get(result.run, True) and result.verdict == "pass"
    return ", ".join(
        dict.fromkeys(test[0] for test, own in tests.items() if [*own.values()][-1] and not all(own.values()))
    )
