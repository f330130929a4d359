"""The runs of a job may have had different lab files. A pass must hold by the terms of each, and over all their ranges.

A run's terms are its parameters and its decision rule. Its budgets go with its bench, and are no part of them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from bench.judge.bands import band_of
from bench.judge.basis import Basis
from bench.run.job.differences import differences, with_widest_range
from bench.run.job.judged_run import JudgedRun, judge_run
from bench.run.job.members import JobRun
from reports.model import Correction, Result, worst_verdict


@dataclass(frozen=True)
class Withheld:
    """A run passes these tests by its own terms, and not with the changes that other runs' terms make."""

    run: str
    changes: tuple[Correction, ...]
    # Each as the key of its results.
    tests: tuple[tuple[str, str, str, str], ...]

    @property
    def sentence(self) -> str:
        names = ", ".join(dict.fromkeys(test[0] for test in self.tests))
        return (
            f"Run {self.run} passes {names} by its own lab file, but not by another run's: {_in_words(self.changes)}."
        )


def held_to(judged: JudgedRun, runs: Sequence[JobRun]) -> tuple[JudgedRun, list[Withheld]]:
    """Each of its results by the terms that are hardest on it."""
    run, withheld = judged.run, []
    for changes, basis in dict(_other_terms(run, runs)).items():
        other, markets, lost = judge_run(replace(run, basis=basis), list(judged.markets)), {}, []
        for category, market in judged.markets.items():
            results = {
                test: _stricter(own, other.markets[category].results.get(test, ()), changes)
                for test, own in market.results.items()
            }
            lost += [own[0].key for test, own in results.items() if _holds(market.results[test]) and not _holds(own)]
            markets[category] = replace(market, results=results)
        judged = replace(judged, markets=markets)
        withheld += [Withheld(run.member.report_id, changes, tuple(lost))] * bool(lost)
    return judged, withheld


def _in_words(changes: Sequence[Correction]) -> str:
    return "; ".join(f"{each.key} {each.new} in place of {each.old}" for each in changes)


def _other_terms(run: JobRun, runs: Sequence[JobRun]) -> Iterator[tuple[tuple[Correction, ...], Basis]]:
    bases = [each.basis for each in runs]
    for other in bases:
        decision = other.decision.model_copy(update={"budgets": run.basis.decision.budgets})
        own = run.basis.parameters
        parameters = own.model_copy(
            update={"entries": own.entries | other.parameters.entries, "added": own.added | other.parameters.added}
        )
        basis = with_widest_range(run.basis.model_copy(update={"parameters": parameters, "decision": decision}), bases)
        if changes := tuple(change for change, moves in differences(run.basis, basis) if moves):
            yield changes, basis


def _holds(results: Sequence[Result]) -> bool:
    return worst_verdict(results) in ("pass", "not-applicable")


def _stricter(own: Sequence[Result], other: Sequence[Result], changes: Sequence[Correction]) -> list[Result]:
    """What does not pass by the run's own terms stays as it is. Another's terms fail nothing."""
    found, note = _by_place(own), f"It is judged by another run's lab file too: {_in_words(changes)}."
    for place, results in _by_place(other).items():
        mine = found.get(place, [])
        if (mine and not _holds(mine)) or (_holds(results) and not (mine and _is_tighter(results, mine))):
            continue
        found[place] = [
            each.model_copy(
                update={"notes": (note, *each.notes)}
                | (
                    {"verdict": "inconclusive", "message": f"{each.message}, but only by another run's lab file"}
                    if each.verdict == "fail"
                    else {}
                )
            )
            for each in results
        ]
    return [result for results in found.values() for result in results]


def _by_place(results: Sequence[Result]) -> dict[object, list[Result]]:
    found = defaultdict[object, list[Result]](list)
    for result in results:
        found[result.quantity, band_of(result)].append(result)
    return dict(found)


def _is_tighter(results: Sequence[Result], than: Sequence[Result]) -> bool:
    """A level that passes by both goes on with the lower limit, as it may yet be carried over to another condition."""
    return any(
        one.emission and one.accepted is not None and other.accepted is not None and one.accepted < other.accepted
        for one, other in zip(results, than, strict=False)
    )
