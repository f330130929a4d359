"""Wall time, memory and report size of each example's `pytest test_plans/PLAN`: `python benchmarks/dry_run.py`.

Plans may be named. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

from measured import cost_of

from bench.regulation import PLANS

VEHICLE_S, OTHERS_S = 10.0, 30.0
MEMORY_MB, REPORT_MB = 500.0, 5.0


def main() -> int:
    missed = False
    print("| Plan | Wall time, s | CPU, s | Peak memory, MB | Report, MB | |\n|---|---|---|---|---|---|")
    for plan in sys.argv[1:] or PLANS:
        with tempfile.TemporaryDirectory() as folder:
            run_dir = Path(folder) / "run"
            cost = cost_of("pytest", f"test_plans/{plan}", f"--run-dir={run_dir}")
            report_mb = (run_dir / "report.html").stat().st_size / 1e6
        slow = cost.wall_s > (VEHICLE_S if plan == "vehicle" else OTHERS_S)
        over = slow or cost.peak_mb > MEMORY_MB or report_mb > REPORT_MB
        missed |= over
        figures = f"{cost.wall_s:.1f} | {cost.cpu_s:.1f} | {cost.peak_mb:.0f} | {report_mb:.2f}"
        print(f"| {plan} | {figures} | {'over its target' * over} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
