"""What a report says of the runs of a job: its samples, and what was replaced or judged again."""

from collections.abc import Iterator
from dataclasses import dataclass

from reports.model import Amendment, Member, Outcome, Replacement, RunInfo, worst_result
from reports.rows import configuration_of

_MOST_CHANGES = 6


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
            f"({was.message.rstrip('.')}), and run {' and '.join(each.by)} stands in its place. Reason: {each.reason}"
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


def measured_again(outcome: Outcome) -> str:
    """The requirements in which a result that does not pass stands beside a later run that passes."""
    tests: dict[tuple[str, ...], dict[str, bool]] = {}
    for result in (each for each in outcome.results if each.run and each.value is not None):
        own = tests.setdefault(result.key, {})
        own[result.run] = own.get(result.run, True) and result.verdict == "pass"
    return ", ".join(
        dict.fromkeys(test[0] for test, own in tests.items() if [*own.values()][-1] and not all(own.values()))
    )
