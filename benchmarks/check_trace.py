"""Time and memory of the whole `check` command on large traces: python benchmarks/check_trace.py

It exits with 1 if a million points take over 3 s. The memory is shown where the system tells it.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LIMIT_S = 3.0
TOP_DBM = -42.0
DEVICE = Path(__file__).resolve().parent.parent / "bench" / "examples" / "vehicle.toml"
ROHDE = "Type;FSW-26;\nRBW;1000000;Hz\nx-Unit;Hz;\ny-Unit;dBm;\nTrace;1;\nDetector;RMS;\nValues;{points};\n"
LAYOUTS = {
    "plain CSV": ("Frequency (Hz),Level (dBm)\n", "{:.1f},{:.4f}\n", "."),
    "R&S, decimal comma": (ROHDE, "{:.6f};{:.12f};\n", ","),
    "units in the rows": ("Freq,,Amp,,\n", "{:.0f},Hz,{:.2f}, dBm,\n", "."),
    "envelope": ("Time (s),Level (dBm)\n", "{:.6f},{:.2f}\n", "."),
}


def write(path: Path, layout: str, points: int) -> None:
    header, row, decimal = LAYOUTS[layout]
    if layout == "envelope":
        x = np.arange(points) * 20e-6
        signal_dbm = np.where(np.arange(points) % 5000 < 20, TOP_DBM, -200)
    else:
        x = np.linspace(30e6, 40e9, points)
        signal_dbm = TOP_DBM - 10 * ((x - 7987e6) / 250e6) ** 4
    levels_dbm = np.maximum(signal_dbm, np.random.default_rng(1).normal(-97, 1, points))
    rows = "".join(map(row.format, x.tolist(), levels_dbm.tolist()))
    path.write_text(header.format(points=points) + rows.replace(".", decimal), encoding="utf-8")


def check(trace: Path, folder: Path) -> tuple[float, float, float]:
    """Wall time, CPU time and peak megabytes."""
    command = [sys.executable, "-m", "bench.cli.main", "check", trace, "--dut", DEVICE, "--eirp", "--run-dir", folder]
    started_s, cpu_s, peak_mb = time.perf_counter(), float("nan"), float("nan")
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        if hasattr(os, "wait4"):
            usage = os.wait4(process.pid, 0)[2]
            cpu_s, peak_mb = (
                usage.ru_utime + usage.ru_stime,
                usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
            )
    return time.perf_counter() - started_s, cpu_s, peak_mb


def main() -> None:
    print(f"{'layout':<20}{'points':>10}{'file MB':>9}{'wall s':>8}{'CPU s':>7}{'peak MB':>9}")
    slowest_s = 0.0
    with tempfile.TemporaryDirectory() as name:
        trace = Path(name) / "trace.csv"
        for number, (layout, points) in enumerate((a, b) for a in LAYOUTS for b in (1000, 100_000, 1_000_000)):
            # In a process of its own, since a child's peak memory starts at its parent's.
            subprocess.run([sys.executable, __file__, trace, layout, str(points)], check=True)
            wall_s, cpu_s, peak_mb = check(trace, folder := Path(name) / str(number))
            results = json.loads((folder / "results.json").read_text(encoding="utf-8"))["results"]
            truth = 0.4 if layout == "envelope" else TOP_DBM
            assert any(abs((result["value"] or 0) - truth) < 0.03 for result in results)
            slowest_s = max(slowest_s, wall_s)
            print(
                f"{layout:<20}{points:>10}{trace.stat().st_size / 1e6:>9.1f}{wall_s:>8.2f}{cpu_s:>7.2f}{peak_mb:>9.0f}"
            )
    sys.exit(slowest_s > LIMIT_S)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        write(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
    else:
        main()
