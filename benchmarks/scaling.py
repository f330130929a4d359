"""Wall time and memory at ten times the usual number of acquisitions: `python benchmarks/scaling.py`.

Each is a whole vehicle run, with its folder and report. The exit status is 1 if either grows faster than that number.
"""

import sys
import tempfile
from pathlib import Path

from measured import Cost, cost_of

from bench.config.sources import EXAMPLES
from reports.store import RunFolder

# Cuts this close together make the scan, and so the run, that much longer.
DENSE_STEP_DEG = 1.2


def run(folder: Path, *options: object) -> tuple[int, Cost]:
    cost = cost_of("bench.cli.main", "run", "--sim", "--dut", EXAMPLES / "vehicle.toml", "--run-dir", folder, *options)
    return len(RunFolder.open(folder).acquisitions()), cost


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        elevations = ", ".join(f"{step * DENSE_STEP_DEG - 90:.1f}" for step in range(round(180 / DENSE_STEP_DEG) + 1))
        lab = f'[parameters."scan.elevations"]\nvalue = "{elevations}"\nsource = "benchmark"\n'
        (folder / "lab.toml").write_text(lab, encoding="utf-8")
        (few, usual), (many, large) = run(folder / "usual"), run(folder / "large", "--lab", folder / "lab.toml")
    print("| | Acquisitions | Wall time, s | CPU, s | Peak memory, MB |\n|---|---|---|---|---|")
    for label, count, cost in (("Usual", few, usual), ("Large", many, large)):
        print(f"| {label} | {count} | {cost.wall_s:.1f} | {cost.cpu_s:.1f} | {cost.peak_mb:.0f} |")
    growth = many / few, large.wall_s / usual.wall_s, large.cpu_s / usual.cpu_s, large.peak_mb / usual.peak_mb
    print(f"| Ratio | {' | '.join(f'{ratio:.1f}' for ratio in growth)} |")
    return int(growth[0] < 10 or any(ratio > growth[0] for ratio in growth[1:]))


if __name__ == "__main__":
    sys.exit(main())
