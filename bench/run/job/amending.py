"""Judging again: a corrected lab file, or corrected tables, applied to a stored run."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.config.bench import BenchFile
from bench.config.lab import LabFile
from bench.config.paths import load_paths, load_stimulus
from bench.errors import InputError
from bench.judge.basis import Basis
from bench.regulation import Parameters, load_parameters
from bench.run.info import software
from bench.run.job.differences import differences, still_has
from bench.run.job.judged_run import JudgedRun, judge_run
from bench.run.job.judging import judge_job
from bench.run.job.members import JobRun
from bench.run.job.particulars import Particulars
from reports.model import Amendment, Correction, Result, run_verdict, worst_verdict
from reports.rows import configuration_of


@dataclass(frozen=True)
class Corrections:
    lab: LabFile | None
    particulars: Particulars
    # With the file that it was read from.
    bench: tuple[BenchFile, Path] | None
    reason: str

    def concerns(self, run: JobRun, alone: bool) -> bool:
        """Among several runs, a bench file corrects those of the bench with its name."""
        return self.bench is not None and (alone or (self.bench[0].name == run.member.bench))


def knowing(run: JobRun, others: Iterable[Parameters]) -> JobRun:
    """With the lab's categories that it did not know. They correct nothing, so they need no reason."""
    own = run.basis.parameters
    for each in others:
        new = {name: category for name, category in each.added.items() if name not in own.added}
        entries = {key: entry for key, entry in each.entries.items() if key.partition(".")[0] in new}
        own = Parameters(entries=own.entries | entries, added=own.added | new)
    return replace(run, basis=run.basis.model_copy(update={"parameters": own}))


def check_bench(runs: Sequence[JobRun], corrections: Corrections) -> None:
    """It corrects a run, and puts no table in the place of two different ones."""
    if not corrections.bench:
        return
    file, alone, was = corrections.bench[1], len(runs) == 1, dict[str, tuple[str, JobRun]]()
    if not any(corrections.concerns(run, alone) for run in runs):
        names = ", ".join(dict.fromkeys(f'"{run.member.bench}"' for run in runs))
        raise InputError(f"{file}: its name is that of no run's bench, so it corrects nothing. They are {names}.")
    for run in runs:
        for change, _ in differences(run.basis, _basis(run, replace(corrections, lab=None), alone)):
            old, other = was.setdefault(change.key, (change.old, run))
            if old != change.old:
                raise InputError(
                    f"{file}: would correct both {other.folder.path} and {run.folder.path}, which had different "
                    f"{change.key}. Judge each run that is wrong again by itself, and then combine those jobs."
                )


def uncorrected(runs: Sequence[JobRun]) -> Iterator[str]:
    """A sentence for each run that is still judged by tables which were found wrong in another run on its bench."""
    changes = [(run.member, change) for run in runs for each in run.member.amendments for change in each.changes]
    for run in runs:
        for other, change in changes:
            if other.bench == run.member.bench and still_has(run.basis, change):
                yield (
                    f"Run {run.member.report_id} is judged by the {change.key} that were corrected in run "
                    f'{other.report_id}. If they were wrong for it too, give --bench FILE and --reason "TEXT".'
                )


def judge_amended(run: JobRun, corrections: Corrections, alone: bool, categories: Sequence[str]) -> JudgedRun:
    judged = judge_run(run, categories)
    if run.member.software != software() and not run.member.amendments:
        change = Correction(key="software", old=run.member.software, new=software())
        reason = "This version judges the stored data by its own rules."
        if (amendment := _amendment((change,), reason, run.outcome.results, judged)).moved:
            judged = _with(judged, amendment.model_copy(update={"verdict_before": run.outcome.verdict}))
    run = judged.run
    basis = _basis(run, corrections, alone)
    sittings = tuple(map(corrections.particulars.applied, run.member.sittings))
    found = list(differences(run.basis, basis))
    changes = (*(change for change, _ in found), *corrections.particulars.changes(run.member))
    if not changes:
        return judged
    before, member = _by_itself(judged), run.member.model_copy(update={"sittings": sittings})
    amended = replace(run, member=member, basis=basis)
    judged = judge_run(amended, categories) if found else replace(judged, run=amended)
    amendment = _amendment(changes, corrections.reason, before, judged)
    if (grave := [change for change, moves in found if moves or amendment.moved]) and not corrections.reason:
        listed = "".join(f"\n  {each.key}: from {each.old} to {each.new}" for each in grave)
        raise InputError(f'{run.folder.path}: these changes can move a verdict, so they need --reason "TEXT":{listed}')
    return _with(judged, amendment)


def _amendment(changes: tuple[Correction, ...], reason: str, before: Sequence[Result], now: JudgedRun) -> Amendment:
    """With several markets, each has its own too, without the figures that only another rests on."""
    after, several = _by_itself(now), len(now.markets) > 1
    resting = {name: {key for rules in market.rules for key in rules.rests_on} for name, market in now.markets.items()}
    markets = {}
    for name in resting if several else ():
        foreign = set().union(*resting.values()) - resting[name]
        was, kept = (
            [each for each in before if each.category == name],
            tuple(each for each in changes if each.key not in foreign),
        )
        markets[name] = Amendment(
            changes=kept, reason=reason, verdict_before=run_verdict(was), moved=_moved(was, after, False)
        )
    return Amendment(
        changes=changes,
        reason=reason,
        verdict_before=run_verdict(before),
        moved=_moved(before, after, several),
        markets={name: each for name, each in markets.items() if each.changes},
    )


def _with(judged: JudgedRun, amendment: Amendment) -> JudgedRun:
    member = judged.run.member.model_copy(update={"amendments": (*judged.run.member.amendments, amendment)})
    return replace(judged, run=replace(judged.run, member=member))


def _by_itself(judged: JudgedRun) -> tuple[Result, ...]:
    return judge_job([judged]).results


def _basis(run: JobRun, corrections: Corrections, alone: bool) -> Basis:
    basis = run.basis
    if lab := corrections.lab:
        parameters = load_parameters(lab.parameters, (*basis.parameters.added.values(), *lab.category))
        basis = basis.model_copy(update={"parameters": parameters, "decision": lab.decision()})
    if not (corrections.bench and corrections.concerns(run, alone)):
        return basis
    (bench, file), gain_dbi = corrections.bench, next(iter(basis.paths.values())).device_gain_dbi
    new, paths = load_paths(bench, file, gain_dbi), dict(basis.paths)
    for name, old in basis.paths.items():
        if old.kind == "eirp":
            continue
        if name not in new or (new[name].kind, new[name].distance_m) != (old.kind, old.distance_m):
            raise InputError(
                f'{file}: has no {old.kind} path "{name}"{f" at {old.distance_m:g} m" if old.distance_m else ""}, as '
                f"{run.folder.path} used. Only tables can be corrected: keep each path's name, kind and distance."
            )
        tables = ("antenna_gain", "antenna_factor", "path_loss", "losses_before", "amplifiers", "losses_after")
        paths[name] = old.model_copy(update={key: getattr(new[name], key) for key in tables})
    stimulus = basis.stimulus and load_stimulus(bench, file, gain_dbi)
    corrected = basis.model_copy(update={"paths": paths, "stimulus": stimulus or basis.stimulus})
    # A table that has only another name is the same table.
    changed = {change.key for change, _ in differences(basis, corrected)}
    return (
        corrected
        if any("generator" in key for key in changed)
        else corrected.model_copy(update={"stimulus": basis.stimulus})
    )


def _moved(before: Sequence[Result], after: Sequence[Result], several: bool) -> tuple[str, ...]:
    """A result that was stored with no category is of the first."""
    was, now = dict[tuple[str, ...], list[Result]](), dict[tuple[str, ...], list[Result]]()
    for found, results in ((was, before), (now, after)):
        for result in results:
            found.setdefault((*result.test, result.category or after[0].category), []).append(result)
    verdicts = ((key, worst_verdict(results), worst_verdict(now.get(key, ()))) for key, results in was.items())
    return tuple(
        f"{name} in mode {configuration_of(mode, condition)}{f' for {category}' * several} was {old} and is now {new}"
        for (name, mode, condition, category), old, new in verdicts
        if old != new
    )
