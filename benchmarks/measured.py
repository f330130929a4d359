"""Wall time and peak memory of a fresh Python process, for the benchmarks of whole runs."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Cost:
    wall_s: float
    cpu_s: float
    # NaN on Windows, whose standard library cannot tell.
    peak_mb: float


def cost_of(module: str, *arguments: object) -> Cost:
    """Of `python -m module arguments`, from the checkout. It must succeed."""
    with tempfile.TemporaryDirectory() as folder:
        figures = Path(folder) / "figures.txt"
        began_s = time.perf_counter()
        command = [sys.executable, __file__, str(figures), module, *map(str, arguments)]
        done = subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        wall_s = time.perf_counter() - began_s
        if done.returncode:
            sys.exit(f"{module} ended with status {done.returncode}:\n{done.stdout}{done.stderr}")
        return Cost(wall_s, *map(float, figures.read_text(encoding="utf-8").split()))


def _peak_mb() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1e-6 if sys.platform == "darwin" else 1024e-6)


if __name__ == "__main__":
    import runpy

    target, sys.argv = Path(sys.argv[1]), sys.argv[2:]
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    finally:
        target.write_text(f"{time.process_time()} {_peak_mb()}", encoding="utf-8")
