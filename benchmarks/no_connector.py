"""A key fob with no connector, in the two usual labs: `python benchmarks/no_connector.py`.

First the chamber time of a complying one, with the operator's. Then emissions 1 dB over the limit at seeded places,
which must never pass. The exit status is 1 if a target is missed.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from bench.config.setup import load_setup
from bench.config.sources import EXAMPLES, Sources
from bench.run.run import Run
from bench.run.sequencer import rehearsal

FOB = """name = "Fob"
manufacturer = "Example"
model = "F"
serial = "1"
category = "generic"
antenna_gain_dbi = 2.0
size_m = 0.08
[[mode]]
name = "ch9"
channel = 9
"""
MEAN_DBM = -43.0
SIGNALS = {
    "continuous": "",
    "a frame each ms": "[frame]\n",
    "the same, the gain drifting": "[frame]\n[gain_drift]\ndb_per_hour = -0.1\nwander_db = 0.02\n",
}
MOST_MINUTES, MOST_WALL_S, MOST_OFF_DB = {"anechoic": 90, "mast": 150}, 30, 0.3
# The generic table in MHz, where its limit is near the floor or under it, and one band where it is not.
LIMITS = ((30, 1600, -90), (1600, 2700, -85), (3400, 3800, -80), (10600, 18000, -85), (18000, 40000, -85))


def _files(folder: str, scene: str) -> tuple[Path, Path]:
    paths = Path(folder) / "dut.toml", Path(folder) / "scene.toml"
    for path, text in zip(paths, (FOB, scene), strict=True):
        path.write_text(text, encoding="utf-8")
    return paths


def complying(bench: Path, signal: str) -> tuple[str, float, float, float, float]:
    """The verdict, the minutes taken and foretold, the error of the mean, and the seconds of the dry run."""
    with tempfile.TemporaryDirectory() as folder:
        dut, scene = _files(folder, f"[emission]\nmean_psd_dbm_per_mhz = {MEAN_DBM}\npeak_dbm = -3\n{SIGNALS[signal]}")
        began_s = time.perf_counter()
        with Run(bench=bench, dut=dut, scene=scene, run_dir=Path(folder) / "run") as run:
            run.measure_all()
        wall_s = time.perf_counter() - began_s
    mean = max(r.value or -math.inf for r in run.outcome.results if r.requirement == "mean-psd")
    assert run.forecast
    return run.outcome.verdict, run.outcome.chamber_time_s / 60, run.forecast.time_s / 60, mean - MEAN_DBM, wall_s


def over_the_limit(bench: Path, seed: int) -> list[str]:
    """The verdict of each band of LIMITS, with one emission in each."""
    rng, scene = np.random.default_rng(seed), f"seed = {seed}\n" + list(SIGNALS.values())[seed % 3]
    # The last two rows are one band of the table, so they take turns.
    rows = [*LIMITS[:3], LIMITS[3 + seed % 2]]
    places_mhz = [rng.uniform(low, high) if seed % 5 else high - 0.2 for low, high, _ in rows]
    for at_mhz, (low, high, limit) in zip(places_mhz, rows, strict=True):
        width_mhz = min(rng.choice([0, 0, 3, 30, 300]), 2 * (at_mhz - low), 2 * (high - at_mhz))
        scene += (
            f"[[spur]]\nfrequency_mhz = {at_mhz}\nlevel_dbm = {limit + 1}\nwidth_deg = {rng.choice([90, 90, 140])}\n"
            f"azimuth_deg = {rng.uniform(0, 360)}\nelevation_deg = {math.degrees(math.asin(rng.uniform(-1, 1)))}\n"
        ) + f"bandwidth_mhz = {width_mhz}\n" * bool(width_mhz >= 3)
    with tempfile.TemporaryDirectory() as folder:
        dut, scene_file = _files(folder, scene)
        with rehearsal(load_setup(Sources(bench, dut, None, scene_file, True)), ["mean-psd"]) as sequencer:
            sequencer.measure_all()
            own = [r for r in sequencer.results if r.requirement == "mean-psd" and r.band_low_hz and r.band_high_hz]
    return [
        next(r.verdict for r in own if (r.band_low_hz or 0) < 1e6 * at <= (r.band_high_hz or 0)) for at in places_mhz
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for rig in MOST_MINUTES:
        parser.add_argument(f"--{rig}", type=Path, default=EXAMPLES / "rigs" / f"{rig}.toml", help="its bench file")
    parser.add_argument("--seeds", type=int, default=10, help="of emissions over the limit, for each lab")
    options, missed = parser.parse_args(), False
    print(
        "| Lab | Test mode | Verdict | Minutes | Forecast | Mean off by, dB | Dry run, "
        "s |\n|---|---|---|---|---|---|---|"
    )
    for rig, most_minutes in MOST_MINUTES.items():
        for signal in SIGNALS:
            verdict, minutes, foretold, off_db, wall_s = complying(getattr(options, rig), signal)
            missed |= verdict != "pass" or minutes > most_minutes or abs(off_db) > MOST_OFF_DB or wall_s > MOST_WALL_S
            print(
                f"| {rig} | {signal} | {verdict} | {minutes:.0f} | {foretold:.0f} | {off_db:+.2f} | {wall_s:.0f} |",
                flush=True,
            )
    print("\n| Lab | Emissions 1 dB over | Fail | Inconclusive | Pass |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for rig in MOST_MINUTES:
            runs = pool.map(over_the_limit, [getattr(options, rig)] * options.seeds, range(options.seeds))
            verdicts = [verdict for run in runs for verdict in run]
            missed |= "pass" in verdicts
            counts = " | ".join(str(verdicts.count(each)) for each in ("fail", "inconclusive", "pass"))
            print(f"| {rig} | {len(verdicts)} | {counts} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
