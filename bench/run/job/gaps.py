"""The `run` lines that would fill a job's gaps."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bench.run.job.differences import differences, falls_short
from bench.run.job.members import JobRun, runs_in
from bench.run.resume import Earlier
from reports.markets import markets_of
from reports.model import Outcome, RunInfo
from reports.store import RunFolder


def run_lines(
    info: RunInfo,
    outcome: Outcome,
    folder: Path,
    sources: Sequence[Path],
    lab: Path | None = None,
    bench: Path | None = None,
) -> Iterator[str]:
    """One for each condition, with the files of a run on a bench, or else its copies of them.

    `lab` and `bench` are corrected files.
    """
    gaps = dict.fromkeys(r.key for r in outcome.unfinished if r.verdict != "inconclusive" or r.value is None)
    runs = runs_in(RunFolder.open(folder)) if gaps else []
    named = {RunFolder.open(path).info().report_id: path for path in sources}
    markets = markets_of(info)
    own = {clause.requirement for market in markets for clause in market.clauses if clause.own}
    for condition in dict.fromkeys(key[2] for key in gaps):
        wanted = dict.fromkeys(
            (name, category) for name, _, own_condition, category in gaps if own_condition == condition
        )
        words = ["uwb-bench", "run"]
        if run := _to_follow(runs, condition):
            earlier = Earlier(named.get(run.member.report_id, run.folder.path))
            words += _files(earlier, _corrected(run, lab, bench), {category for _, category in wanted})
        else:
            words += ["--lab", _relative(lab)] if lab else []
            words += ["--sim"] * info.simulated
        for name, category in wanted:
            modes = [mode for mode in info.modes if (name, mode, condition, category) in gaps]
            for mode in [""] if len(modes) == len(info.modes) else modes:
                words += ["--only", f"{name}:{mode}:{category * (len(markets) > 1)}".rstrip(":")]
        words += ["--condition", condition] * bool(info.conditions)
        words += ["--tests", "DIR"] * any(key[0] in own for key in gaps)
        yield " ".join(word if re.fullmatch(r"[\w./:=+-]+", word) else f'"{word}"' for word in words)


def _to_follow(runs: Sequence[JobRun], condition: str) -> JobRun | None:
    """The latest on a bench, of those that know the condition and whose lab file asks for as much as any."""
    return max(
        (run for run in reversed(runs) if run.member.origin == "bench"),
        key=lambda run: (
            any(each.name == condition for each in run.basis.conditions),
            not any(falls_short(run.basis, other.basis) for other in runs),
        ),
        default=None,
    )


def _corrected(run: JobRun, lab: Path | None, bench: Path | None) -> dict[str, Path]:
    """By option. What an earlier job has corrected, the user must name."""
    was, now = run.own_basis, run.basis
    by_lab = any(
        moves for _, moves in differences(was, now.model_copy(update={"paths": was.paths, "stimulus": was.stimulus}))
    )
    by_bench = (was.paths, was.stimulus) != (now.paths, now.stimulus)
    found = {"lab": lab or Path("FILE")} if lab or by_lab else {}
    return found | ({"bench": bench or Path("FILE")} if by_bench else {})


def _files(earlier: Earlier, corrected: dict[str, Path], categories: set[str]) -> list[str]:
    assert earlier.inputs and earlier.folder
    copies = {option: earlier.path / each.place for option, each in earlier.inputs.files.items()}
    copies = {option: file for option, file in copies.items() if option not in earlier.inputs.built_in}
    files = copies | earlier.originals() | corrected
    words = [word for option, file in files.items() for word in (f"--{option}", _relative(file))]
    declared = {market.category for market in markets_of(earlier.folder.info())} - set(earlier.inputs.also)
    words += [word for category in sorted(categories - declared) for word in ("--also", category)]
    return [earlier.folder.info().plan] * ("--dut" not in words) + words + ["--sim"] * earlier.inputs.dry_run


def _relative(file: Path) -> str:
    with suppress(ValueError):  # different drives
        file = Path(os.path.relpath(file))
    return file.as_posix()
