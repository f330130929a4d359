"""The `run` lines that would fill a job's gaps."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bench.run.resume import Earlier
from reports.model import Outcome, RunInfo
from reports.store import RunFolder


def run_lines(info: RunInfo, outcome: Outcome, folder: Path, sources: Sequence[Path]) -> Iterator[str]:
    """One for each condition, with the files of the latest run on a bench, or else its copies of them."""
    gaps = dict.fromkeys(r.test for r in outcome.unfinished if r.verdict != "inconclusive" or r.value is None)
    named = {RunFolder.open(path).info().report_id: path for path in sources}
    live = [named.get(each.report_id, folder / each.place) for each in info.members if each.origin == "bench"]
    own = {clause.requirement for clause in info.clauses if clause.own}
    for condition in dict.fromkeys(test[2] for test in gaps):
        words = ["uwb-bench", "run", *_files(info, live, condition)]
        for name in dict.fromkeys(test[0] for test in gaps if test[2] == condition):
            modes = [mode for mode in info.modes if (name, mode, condition) in gaps]
            chosen = [name] if len(modes) == len(info.modes) else [f"{name}:{mode}" for mode in modes]
            words += [word for each in chosen for word in ("--only", each)]
        words += ["--condition", condition] * bool(info.conditions)
        words += ["--tests", "DIR"] * any(test[0] in own for test in gaps)
        yield " ".join(word if re.fullmatch(r"[\w./:=+-]+", word) else f'"{word}"' for word in words)


def _files(info: RunInfo, live: Sequence[Path], condition: str) -> list[str]:
    knowing = [path for path in live if any(each.name == condition for each in RunFolder.open(path).info().conditions)]
    if not live:
        return ["--sim"] * info.simulated
    earlier, words = Earlier((knowing or live)[-1]), list[str]()
    assert earlier.inputs and earlier.folder
    copies = {option: earlier.path / each.place for option, each in earlier.inputs.files.items()}
    copies = {option: file for option, file in copies.items() if option not in earlier.inputs.built_in}
    for option, file in (copies | earlier.originals()).items():
        with suppress(ValueError):  # different drives
            file = Path(os.path.relpath(file))
        words += [f"--{option}", file.as_posix()]
    return [earlier.folder.info().plan] * ("--dut" not in words) + words + ["--sim"] * earlier.inputs.dry_run
