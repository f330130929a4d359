"""Time and memory to read large traces: python benchmarks/read_trace.py"""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from bench.rf.traces import read_traces

ROHDE = "Type;FSW-26;\nRBW;1000000;Hz\nx-Unit;Hz;\ny-Unit;dBm;\nTrace;1;\nDetector;RMS;\nValues;{points};\n"
LAYOUTS = {
    "plain CSV": ("Frequency (Hz),Level (dBm)\n", "{:.1f},{:.4f}\n", "."),
    "R&S, decimal comma": (ROHDE, "{:.6f};{:.12f};\n", ","),
    "units in the rows": ("Freq,,Amp,,\n", "{:.0f},Hz,{:.2f}, dBm,\n", "."),
}


def write(path: Path, layout: str, points: int) -> None:
    header, row, decimal = LAYOUTS[layout]
    levels_dbm = np.random.default_rng(1).normal(-70, 2, points)
    rows = "".join(map(row.format, np.linspace(30e6, 40e9, points).tolist(), levels_dbm.tolist()))
    path.write_text(header.format(points=points) + rows.replace(".", decimal), encoding="utf-8")


def main() -> None:
    print(f"{'layout':<20}{'points':>10}{'file MB':>9}{'wall s':>8}{'CPU s':>7}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        for layout in LAYOUTS:
            for points in (100_000, 1_000_000):
                write(path, layout, points)
                wall_s, cpu_s = time.perf_counter(), time.process_time()
                (trace,) = read_traces(path)
                wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
                assert len(trace.x) == points
                # A second reading, since tracing slows it down.
                tracemalloc.start()
                read_traces(path)
                peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
                tracemalloc.stop()
                size_mb = path.stat().st_size / 1e6
                print(f"{layout:<20}{points:>10}{size_mb:>9.1f}{wall_s:>8.2f}{cpu_s:>7.2f}{peak_mb:>9.0f}")


if __name__ == "__main__":
    main()
