"""The results of the runs of a job are put together test by test, for each market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from bench.judge.bands import band_of
from bench.judge.basis import NORMAL, key_of
from bench.judge.cable import short_of_gain
from bench.judge.carried import UNCONFIRMED
from bench.requirements.findings import carried, marked
from bench.run.job.judged_run import InMarket, JudgedRun, Test
from bench.run.job.merging import Found, merged, replaceable
from bench.run.job.terms import Withheld, held_to
from reports.model import Figure, Finding, Replacement, Result


@dataclass(frozen=True)
class JudgedJob:
    results: tuple[Result, ...]
    replacements: tuple[Replacement, ...]
    findings: list[Finding]
    # Only of the tests that the job does not pass.
    withheld: tuple[Withheld, ...] = ()


def judge_job(runs: Sequence[JudgedRun], made: Sequence[Replacement] = (), reason: str = "") -> JudgedJob:
    """`made` are the replacements so far. With a reason, each later measurement replaces what it has measured again."""
    held = [held_to(run, [each.run for each in runs]) for run in runs]
    found = [
        _in_market(
            _Job(
                [run.markets[name] for run, _ in held],
                [each for each in made if each.category in ("", name)],
                reason,
                name,
            )
        )
        for name in runs[0].markets
    ]
    results = tuple(result for each in found for result in each.results)
    unpassed = {result.key for result in results if result.verdict not in ("pass", "not-applicable")}
    return JudgedJob(
        results,
        tuple(replacement for each in found for replacement in each.replacements),
        [finding for each in found for finding in each.findings],
        tuple(
            replace(each, tests=tests)
            for _, own in held
            for each in own
            if (tests := tuple(test for test in each.tests if test in unpassed))
        ),
    )


def _in_market(job: "_Job") -> JudgedJob:
    runs = job.runs
    places = {name: index for index, name in enumerate(runs[0].rules[0].requirements)}
    tests = sorted(
        dict.fromkeys(test for run in runs for test in run.results), key=lambda test: places.get(test[0], len(places))
    )
    normal = {
        test: job.standing(test, {r.report_id: r.results[test] for r in runs if test in r.results})
        for test in tests
        if test[2] == NORMAL
    }
    checked = {test: _by_gain(runs, normal, test) for test in normal}
    results = {test: merged(found) for test, found in checked.items()}
    for test in (test for test in tests if test[2] != NORMAL):
        before = checked.get((test[0], test[1], NORMAL), {})
        results[test] = merged(job.standing(test, _in_condition(runs, test, before)))
    every = marked([result for test in tests for result in results[test]], "job")
    findings = [
        _finding([each for each in every if each.test == test], _figures(runs, test, results[test])) for test in tests
    ]
    return JudgedJob(every, tuple(job.replacements), findings)


def _by_cable(runs: Sequence[InMarket], result: Result) -> bool:
    return any(run.report_id == result.run and run.run.basis.is_cable(result.path) for run in runs)


def _in_condition(runs: Sequence[InMarket], test: Test, normal: Found) -> Found:
    """Each run that measured the change carries over the samples that are most like its own.

    A fail stands too if a run has it by itself, or if it is that of a sample which no such run took.
    """
    found, taken = {run.report_id: list(run.results.get(test, ())) for run in runs}, set[str]()
    changing, by_cable = [run for run in runs if test in run.changes], partial(_by_cable, runs)

    def carried_by(run: InMarket, results: Sequence[Result]) -> Sequence[Result]:
        return carried(_finding(run.results[test]), run.changes, results, by_cable).results

    for run in changing:
        alike = _most_alike(runs, run, normal)
        own, alone = carried_by(run, merged(alike)), carried_by(run, run.results.get((*test[:2], NORMAL), ()))
        failed = [band_of(each) for each in own if each.verdict == "fail"]
        found[run.report_id] = [
            *own,
            *(each for each in alone if each.verdict == "fail" and band_of(each) not in failed),
        ]
        taken |= {run.report_id, *alike}
    for name in normal.keys() - taken:
        radiated = [each for each in normal[name] if each.value is not None and not by_cable(each)]
        for run in changing if radiated else ():
            origin = radiated[0].model_dump(include={"run", "sample", "tested", "bench"})
            found[name] += [
                each.model_copy(update=origin)
                for each in carried_by(run, radiated)
                if each.verdict == "fail" and UNCONFIRMED in each.rests_on
            ]
    return {name: results for name, results in found.items() if results}


def _most_alike(runs: Sequence[InMarket], run: InMarket, normal: Found) -> Found:
    """Of the samples that have radiated results."""
    members = {each.report_id: each.run.member for each in runs}
    for keys in (("firmware", "modification", "sample"), ("firmware", "modification"), ()):
        alike = {
            name: results
            for name, results in normal.items()
            if all(getattr(members[name], key) == getattr(run.run.member, key) for key in keys)
        }
        if any(each.value is not None and not _by_cable(runs, each) for results in alike.values() for each in results):
            break
    return alike


@dataclass
class _Job:
    runs: Sequence[InMarket]
    made: list[Replacement]
    reason: str
    category: str

    def __post_init__(self) -> None:
        self.replacements: list[Replacement] = []

    def standing(self, test: Test, found: Mapping[str, Sequence[Result]]) -> dict[str, Sequence[Result]]:
        """Without what has been replaced, and without the gaps of a requirement that is measured not to apply."""
        knowing = [run.results[test] for run in self.runs if test[1:] in run.placed and test in run.results]
        if knowing and all(result.verdict == "not-applicable" for results in knowing for result in results):
            found = {
                run: kept for run, results in found.items() if (kept := [r for r in results if r.verdict != "not-run"])
            }
        order, standing = list(found), dict(found)
        sittings = {each.report_id: each.run.member.sittings for each in self.runs}
        for index, run in enumerate(order):
            words = [(each.by, each.reason) for each in self.made if (each.run, each.test) == (run, test)]
            # A run that was resumed may have measured it at any time up to its last sitting.
            after = tuple(each for each in order[index + 1 :] if sittings[each][0].started >= sittings[run][-1].started)
            words += [(after, self.reason)] * bool(self.reason)
            for by, reason in words:
                later = {each: found[each] for each in by if each in found and any(r.decided for r in found[each])}
                if gone := replaceable(standing[run], list(later.values())):
                    standing[run] = [result for result in standing[run] if result not in gone]
                    self.replacements.append(
                        Replacement(
                            run=run,
                            test=test,
                            by=tuple(later),
                            reason=reason,
                            results=tuple(gone),
                            category=self.category,
                        )
                    )
        return {run: results for run, results in standing.items() if results}


def _by_gain(
    runs: Sequence[InMarket], normal: dict[Test, dict[str, Sequence[Result]]], test: Test
) -> dict[str, Sequence[Result]]:
    """A radiated reading of the channel in one run checks the declared gain by which another judged its cable."""
    bases = {run.report_id: run.run.basis for run in runs}

    def in_channel(requirement: str, run: str, conducted: bool) -> list[Result]:
        centre_hz = bases[run].channels[key_of(*test[1:])].centre_hz
        return [
            result
            for result in normal.get((requirement, *test[1:]), {}).get(run, ())
            if result.at_least is not None
            and (result.band_low_hz or 0) < centre_hz <= (result.band_high_hz or 0)
            and _by_cable(runs, result) == conducted
        ]

    found = dict(normal[test])
    for run, results in found.items():
        shortfalls_db = (
            (radiated.at_least or 0.0) - (cabled.value or 0.0)
            for name in ("mean-psd", "peak-power")
            for cabled in in_channel(name, run, True)
            for other in bases.keys() - {run}
            for radiated in in_channel(name, other, False)
        )
        short_db = max(shortfalls_db, default=0.0)
        found[run] = [
            short_of_gain(each, short_db) if each.emission and _by_cable(runs, each) else each for each in results
        ]
    return found


def _finding(results: Sequence[Result], figures: Sequence[Figure] = ()) -> Finding:
    keys = results[0].model_dump(include={"requirement", "mode", "category", "antenna", "condition", "sample"})
    return Finding(**keys, results=tuple(results), figures=tuple(figures))


def _figures(runs: Sequence[InMarket], test: Test, results: Sequence[Result]) -> list[Figure]:
    """Of the runs whose results stand, each named if there are several."""
    own = [run for run in runs if any(result.run == run.report_id for result in results) and run.figures.get(test)]
    return [
        figure.model_copy(update={"title": figure.title + f", run {run.report_id}" * (len(own) > 1)})
        for run in own
        for figure in run.figures[test]
    ]
