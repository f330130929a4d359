"""How often a survey's upper bound lies under the truth: `python benchmarks/survey_confidence.py`.

Each seeded trial hides tones and bands under the floor, each with a lobe of 90 degrees in a direction of its own, while
the gain drifts. The exit status is 1 if bounds are missed more often than their confidence allows.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from bench.config.setup import load_setup
from bench.config.sources import EXAMPLES, Sources
from bench.judge.masks import LimitLine
from bench.judge.radiometer import compared
from bench.measure.radiometer import Round, watch_envelope
from bench.measure.survey_plan import Portion
from bench.regulation import Band
from bench.run.sequencer import rehearsal

PATH, BAND = "close horn", Band(16_000_000_000, 17_000_000_000)
EMISSIONS = 25
DRIFTS = {
    "none": "",
    "1 dB an hour": "db_per_hour = {way}",
    "a wander of 0.1 dB": "wander_db = 0.1\nwander_period_s = 600",
    "a step of 0.3 dB": "step_db = {step}\nstep_at_s = {at_s}",
}


def trial(seed: int, drift: str, confidence: float, rig: str = "anechoic") -> np.ndarray:
    """For each emission, by how many dB its bound lies over it."""
    rng = np.random.default_rng(seed)
    at_mhz = BAND.low_hz / 1e6 + 40 * np.arange(EMISSIONS) + rng.uniform(15, 25, EMISSIONS)
    levels_dbm, way = rng.uniform(-90, -80, EMISSIONS), rng.choice([-1, 1])
    scene = f"seed = {seed}\n[frame]\n[gain_drift]\n"
    scene += DRIFTS[drift].format(way=way, step=0.3 * way, at_s=rng.uniform(80, 300)) + "\n"
    for index, (frequency_mhz, level_dbm) in enumerate(zip(at_mhz, levels_dbm, strict=True)):
        scene += (
            f"[[spur]]\nfrequency_mhz = {frequency_mhz}\nlevel_dbm = {level_dbm}\nwidth_deg = 90\nfloor_db = -60\n"
            f"azimuth_deg = {rng.uniform(0, 360)}\nelevation_deg = {math.degrees(math.asin(rng.uniform(-1, 1)))}\n"
        ) + "bandwidth_mhz = 8\n" * (index % 5 == 0)
    return np.asarray(bounds_dbm(scene, at_mhz, confidence, rig) - levels_dbm)


def bounds_dbm(
    scene: str, at_mhz: np.ndarray, confidence: float = 99.9, rig: str = "anechoic", dwell_s: float = 5e-3
) -> np.ndarray:
    """Of one round."""
    with tempfile.TemporaryDirectory() as folder:
        files = {"scene": scene, "lab": f'[parameters."survey.confidence"]\nvalue = {confidence}\nsource = "trial"\n'}
        paths = {name: Path(folder) / f"{name}.toml" for name in files}
        for name, text in files.items():
            paths[name].write_text(text, encoding="utf-8")
        sources = Sources(
            EXAMPLES / "rigs" / f"{rig}.toml", EXAMPLES / "generic.toml", paths["lab"], paths["scene"], True
        )
        with rehearsal(load_setup(sources)) as sequencer:
            (eut,) = (each.eut for each in sequencer.bench.transmitters.values())
            carrier, views = eut.find(), eut.survey_views(eut.basis.paths[PATH], 60)
            watch_envelope(eut.station, eut.mode, views[0], carrier)
            Round(eut.station, 1, {(eut.mode, "test"): [Portion(BAND, 1e6, dwell_s)]}).take(views)
            trace = compared(eut.case, LimitLine("mean PSD", BAND, -85.0, ""), PATH, BAND)
    return np.asarray(trace.upper_dbm[trace.frequency_hz.searchsorted(at_mhz * 1e6)])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=40, help="for each row")
    trials, broken = parser.parse_args().trials, False
    print("| Gain drift | Confidence, % | Emissions | Bounds missed | Allowed | Median bound over the truth, dB |")
    print("|---|---|---|---|---|---|")
    for drift in DRIFTS:
        for confidence in (90, 99.9):
            rigs = ("anechoic", "mast")
            over_db = np.concatenate([trial(seed, drift, confidence, rigs[seed % 2]) for seed in range(trials)])
            missed, allowed = int((over_db < 0).sum()), len(over_db) * (1 - confidence / 100)
            broken |= missed > allowed
            print(
                f"| {drift} | {confidence} | {len(over_db)} | {missed} | {allowed:.0f} | {np.median(over_db):.1f} |",
                flush=True,
            )
    return int(broken)


if __name__ == "__main__":
    sys.exit(main())
