"""A whole run as a lab makes it, through the command and its pytest plan, and what `verify` says of the folder."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from bench.run.verify import differences
from bench.validation.answers import Group
from bench.validation.dry_run import CATALOGUE, device_file
from reports import integrity, layout
from reports.validation import Case

RUN = Group("A whole run and its evidence")
TIMEOUT_S = 600


def whole_run() -> Iterator[Case]:
    with TemporaryDirectory(prefix="uwb-bench-", ignore_cleanup_errors=True) as name:
        folder = Path(name, "run")
        status = _run(folder)
        outcome = json.loads((folder / layout.RESULTS).read_text(encoding="utf-8"))
        yield RUN.words(
            "The vehicle plan on the built-in bench",
            f"{outcome['verdict']}, {'simulated' if outcome['simulated'] else 'real'}, exit status {status}",
            "pass, simulated, exit status 0",
            "The twin of exterior-side-lobe complies with every requirement.",
        )
        highest = max(result["value"] for result in outcome["results"] if result["requirement"] == "mean-psd")
        yield RUN.number("Its highest mean PSD in results.json", highest, -43, "dBm/MHz", 0.2, "The scene's level.")
        yield RUN.words("The folder as the run left it", _verified(folder), "verified", "Nothing has changed.")
        for title, tamper, basis in (
            ("A changed report", _change_report, "Its hash no longer matches."),
            ("Raw levels 1 dB higher, with new hashes", _change_levels, "The results no longer follow from them."),
        ):
            copy = shutil.copytree(folder, Path(name, tamper.__name__))
            tamper(copy)
            yield RUN.words(title, _verified(copy), "refused", basis)


def _run(folder: Path) -> int:
    """In an empty working folder, and with this process's import path, so that it is this very copy that runs."""
    arguments = ["--dut", device_file("vehicle-ldc"), "--scene", CATALOGUE / "scenes" / "exterior-side-lobe.twin.toml"]
    ran = subprocess.run(
        [sys.executable, "-m", "bench.cli.main", "run", *map(str, arguments), "--run-dir", str(folder)],
        cwd=folder.parent,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        timeout=TIMEOUT_S,
        check=False,
    )
    if not (folder / layout.RESULTS).exists():
        said = (ran.stderr or ran.stdout).decode(errors="replace").strip()
        raise RuntimeError(f"the run left no results (exit status {ran.returncode}): {said[-300:]}")
    return ran.returncode


def _verified(folder: Path) -> str:
    return "refused" if differences(folder) else "verified"


def _change_report(folder: Path) -> None:
    report = folder / layout.HTML
    report.write_bytes(report.read_bytes().replace(b"SIMULATED", b"MEASURED"))


def _change_levels(folder: Path) -> None:
    (np.fromfile(folder / layout.LEVELS, dtype="<f4") + 1).astype("<f4").tofile(folder / layout.LEVELS)
    integrity.seal(folder, integrity.survey(folder), [layout.CSV, layout.HTML])
    if left := integrity.differences(folder):
        raise RuntimeError(f"the hashes could not be made again: {left[0]}")
