"""Chamber time and error with real frames, on the built-in bench: `python benchmarks/real_signals.py`.

Each run measures all of the vehicle example but the LDC watch. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

from bench.assembly.simulation import simulate
from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.regulation import REQUIREMENTS
from bench.run.sequencer import rehearsal

# By the time from one frame to the next in ms: the most minutes.
TARGETS = {1: 30, 10: 45, 100: 90}
WORST_DB, SEEDS = 0.2, (1, 2, 3)


def measure(period_ms: int, seed: int) -> tuple[float, float, float, bool]:
    """Minutes, the errors of the mean and the peak, and whether all passed."""
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder) / "scene.toml"
        text = f'seed = {seed}\n[frame]\n[test_mode]\nperiod_ms = {period_ms}\n[analyzer]\npeak_noise = "gumbel"\n'
        scene.write_text(text, encoding="utf-8")
        setup = load_setup(Sources(scene=scene, sim=True), "vehicle")
        with rehearsal(setup, [name for name in REQUIREMENTS if name != "ldc"]) as sequencer:
            sequencer.measure_all()
        truth = simulate(setup).world.truth
    results = [each for each in sequencer.results if each.requirement != "ldc"]
    mean, peak = (
        max(each.value for each in results if each.requirement == name and each.value is not None)
        for name in ("mean-psd", "peak-power")
    )
    passed = all(each.verdict in ("pass", "not-applicable") for each in results)
    return sequencer.station.elapsed_s / 60, mean - truth.maximum().psd_dbm_per_mhz, peak - truth.peak_dbm(), passed


def main() -> int:
    missed = False
    print("| One frame in | Longest, min | Target | Worst mean, dB | Worst peak, dB | |\n|---|---|---|---|---|---|")
    for period_ms, target in TARGETS.items():
        minutes, means, peaks, passed = zip(*(measure(period_ms, seed) for seed in SEEDS), strict=True)
        mean_db, peak_db = (max(each, key=abs) for each in (means, peaks))
        met = all(passed) and max(minutes) <= target and max(abs(mean_db), abs(peak_db)) <= WORST_DB
        missed |= not met
        errors = f"{mean_db:+.2f} | {peak_db:+.2f}"
        print(f"| {period_ms} ms | {max(minutes):.1f} | {target} | {errors} | {'missed' * (not met)} |")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
