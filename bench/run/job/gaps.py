"""The `run` lines that would fill a job's gaps."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bench.run.resume import Earlier
from reports.markets import markets_of
from reports.model import Outcome, RunInfo
from reports.store import RunFolder


def run_lines(
    info: RunInfo, outcome: Outcome, folder: Path, sources: Sequence[Path], lab: Path | None = None
) -> Iterator[str]:
    """One for each condition, with the files of the latest run on a bench, or else its copies of them.

    `lab` is a corrected lab file.
    """
    gaps = dict.fromkeys(r.key for r in outcome.unfinished if r.verdict != "inconclusive" or r.value is None)
    named = {RunFolder.open(path).info().report_id: path for path in sources}
    live = [named.get(each.report_id, folder / each.place) for each in info.members if each.origin == "bench"]
    markets = markets_of(info)
    own = {clause.requirement for market in markets for clause in market.clauses if clause.own}
    for condition in dict.fromkeys(key[2] for key in gaps):
        wanted = dict.fromkeys(
            (name, category) for name, _, own_condition, category in gaps if own_condition == condition
        )
        words = ["uwb-bench", "run", *_files(info, live, condition, {category for _, category in wanted}, lab)]
        for name, category in wanted:
            modes = [mode for mode in info.modes if (name, mode, condition, category) in gaps]
            for mode in [""] if len(modes) == len(info.modes) else modes:
                words += ["--only", f"{name}:{mode}:{category * (len(markets) > 1)}".rstrip(":")]
        words += ["--condition", condition] * bool(info.conditions)
        words += ["--tests", "DIR"] * any(key[0] in own for key in gaps)
        yield " ".join(word if re.fullmatch(r"[\w./:=+-]+", word) else f'"{word}"' for word in words)


def _files(info: RunInfo, live: Sequence[Path], condition: str, categories: set[str], lab: Path | None) -> list[str]:
    knowing = [path for path in live if any(each.name == condition for each in RunFolder.open(path).info().conditions)]
    if not live:
        return ["--sim"] * info.simulated
    earlier, words = Earlier((knowing or live)[-1]), list[str]()
    assert earlier.inputs and earlier.folder
    copies = {option: earlier.path / each.place for option, each in earlier.inputs.files.items()}
    copies = {option: file for option, file in copies.items() if option not in earlier.inputs.built_in}
    for option, file in (copies | earlier.originals() | ({"lab": lab} if lab else {})).items():
        with suppress(ValueError):  # different drives
            file = Path(os.path.relpath(file))
        words += [f"--{option}", file.as_posix()]
    declared = {market.category for market in markets_of(earlier.folder.info())} - set(earlier.inputs.also)
    words += [word for category in sorted(categories - declared) for word in ("--also", category)]
    return [earlier.folder.info().plan] * ("--dut" not in words) + words + ["--sim"] * earlier.inputs.dry_run
