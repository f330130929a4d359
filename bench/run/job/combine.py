"""Makes a job's folder. All is judged first, so that a refusal leaves nothing behind. No source is ever written to."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from bench.config.bench import BenchFile
from bench.config.device import further_categories
from bench.config.lab import NAMED_FILES, load_lab
from bench.config.toml import load_model
from bench.errors import InputError
from bench.rf.files.text import resolve
from bench.run import inputs
from bench.run.job.amending import Corrections, check_bench, judge_amended, knowing, uncorrected
from bench.run.job.describing import job_info
from bench.run.job.judging import JudgedJob, judge_job
from bench.run.job.members import AMENDED, RUNS, JobRun, categories_of, gather
from bench.run.job.particulars import Particulars
from reports import integrity, layout
from reports.job import replaced
from reports.markets import markets_of
from reports.model import Lab, Member, Outcome, Photo, Replacement, RunInfo, run_verdict
from reports.store import RunFolder, check_unused

File = Path | str


@dataclass(frozen=True)
class Job:
    folder: Path
    info: RunInfo
    outcome: Outcome
    # Whole sentences on what was not done as the user may have meant it.
    notices: tuple[str, ...] = ()


def combine(
    runs: Sequence[File],
    run_dir: File,
    *,
    lab: File | None = None,
    bench: File | None = None,
    reason: str = "",
    also: Sequence[str] = (),
) -> Job:
    """Judges sealed runs, or jobs, as one job. `lab` and `bench` are corrected files to judge them by.

    Each is judged under the categories of them all, and under those that `also` names.
    """
    sources, path, lab_file = [Path(each) for each in runs], Path(run_dir), Path(lab) if lab else None
    _check_place(sources, path)
    found, replacements = gather(sources)
    corrected = load_lab(lab_file) if lab_file else None
    corrections = Corrections(
        corrected,
        Particulars.of(corrected, [run.member for run in found]),
        (load_model(Path(bench), BenchFile), Path(bench)) if bench else None,
        reason.strip(),
    )
    alone = len(found) == 1
    if corrected:
        inputs.check_lab(corrected, lab_file)
        corrected.check_budgets({name for run in found for name in run.basis.paths}, ())
    check_bench(found, corrections)
    others = [run.basis.parameters for run in found] + ([corrected.applied()] if corrected else [])
    found = [knowing(run, others) for run in found]
    named_before = (market.category for each in sources for market in markets_of(RunFolder.open(each).info()))
    further = further_categories([also] if isinstance(also, str) else also, found[0].basis.parameters)
    categories = categories_of(found, [*named_before, *further])
    judged = [judge_amended(run, corrections, alone, categories) for run in found]
    job = judge_job(judged, replacements, corrections.reason)
    with closing(RunFolder.create(path)) as folder:
        try:
            members = [_keep(folder, each.run, number) for number, each in enumerate(judged, 1)]
            _keep_tables(folder, corrections)
            named = inputs.keep_lab(folder, corrected, lab_file) if corrected else None
            info = job_info(judged, members, _lab(folder, sources, named, members), job.withheld)
            folder.write_info(info)
            for finding in job.findings:
                folder.append_finding(finding)
            outcome = Outcome(
                report_id=info.report_id,
                simulated=info.simulated,
                verdict=run_verdict(job.results),
                chamber_time_s=round(sum(run.outcome.chamber_time_s for run in found), 1),
                finished=max(run.outcome.finished for run in found),
                results=job.results,
                replacements=job.replacements,
            )
            folder.finish(outcome)
        except BaseException:
            # It holds only copies, and half a job can be neither resumed nor overwritten.
            folder.close()
            with suppress(OSError):
                shutil.rmtree(path)
            raise
    notices = [*_on_terms(job), *corrections.particulars.left_as_they_were()]
    notices += uncorrected([each.run for each in judged])
    if any(new.amendments != run.member.amendments for new, run in zip(members, found, strict=True)) and (lab or bench):
        notices += _on_the_reason(info, outcome, replacements)
    return Job(path, info, outcome, tuple(notices))


def _on_terms(job: JudgedJob) -> Iterator[str]:
    if job.withheld:
        yield from (each.sentence for each in job.withheld)
        yield 'To judge every run by one lab file, give --lab FILE and --reason "TEXT".'


def _on_the_reason(info: RunInfo, outcome: Outcome, before: Sequence[Replacement]) -> Iterator[str]:
    """It was given with a corrected file, and may have been meant for that alone."""
    known = {(each.run, each.test, each.by, each.category) for each in before}
    new = (name for each, name in replaced(info, outcome) if (each.run, each.test, each.by, each.category) not in known)
    if names := "; ".join(dict.fromkeys(new)):
        yield (
            f"The reason for the corrected file was also used to replace {names}. If it does not explain that, "
            "judge each run again by itself, and then combine those jobs."
        )


def _check_place(sources: Sequence[Path], path: Path) -> None:
    if not sources:
        raise InputError("Name at least one run folder.")
    check_unused(path)
    for source in sources:
        if path.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{path}: lies within {source}, which must not change. Name a folder beside it.")


def _keep(job: RunFolder, run: JobRun, number: int) -> Member:
    """Copies all that the run's manifest lists, and shows that the copy is whole."""
    place, manifest = f"{RUNS}/{number}", integrity.read_manifest(run.folder.path)
    assert manifest is not None
    for name in (*manifest.evidence, *manifest.issued, *manifest.renderings, layout.MANIFEST):
        source, copy = layout.inside(run.folder.path, name), layout.inside(job.path, f"{place}/{name}")
        with layout.writing(copy):
            copy.parent.mkdir(parents=True, exist_ok=True)
            if source.exists():
                shutil.copyfile(source, copy)
    RunFolder.open(job.path / place).sealed_outcome()
    if run.basis != run.own_basis:
        job.write_json(place + AMENDED, inputs.stored_basis(run.basis))
    return run.member.model_copy(update={"place": place})


def _keep_tables(job: RunFolder, corrections: Corrections) -> None:
    if corrections.bench:
        bench, file = corrections.bench
        chains = (*bench.path, *filter(None, [bench.stimulus]))
        tables = (resolve(file.parent, source.file) for chain in chains for _, source in chain.sources() if source.file)
        for each in dict.fromkeys([file, *tables]):
            job.add_input(each.name, each)


def _lab(job: RunFolder, sources: Sequence[Path], named: Lab | None, members: Sequence[Member]) -> Lab:
    """The lab file's particulars, or else the latest that are stated. No deviation or photograph of a run is lost."""
    labs = []
    for folder in sorted(
        map(RunFolder.open, sources), key=lambda each: (each.info().origin == "job", each.info().started)
    ):
        lab = folder.info().lab
        kept = {
            p: job.add_input(Path(p).name, layout.inside(folder.path, p))
            for p in (*(getattr(lab, key) for key in NAMED_FILES), *(each.file for each in lab.photos))
            if p
        }
        photos = tuple(Photo(file=kept[each.file], caption=each.caption) for each in lab.photos)
        labs.append(
            lab.model_copy(update={key: kept.get(getattr(lab, key), "") for key in NAMED_FILES} | {"photos": photos})
        )
    stated = {key: value for lab in ([named] if named else labs) for key, value in lab if value}
    every = [*labs, *filter(None, [named])]
    sittings = [sitting for member in members for sitting in member.sittings]
    return Lab.model_validate(
        stated
        | {
            "operator": ", ".join(dict.fromkeys(each.operator for each in sittings if each.operator)),
            "ambient": sittings[0].ambient if len(sittings) == 1 else {},
            "deviations": tuple(dict.fromkeys(text for lab in every for text in lab.deviations)),
            "photos": tuple({each.file: each for lab in every for each in lab.photos}.values()),
        }
    )
