"""Chamber time and miss of each scan method, through the drivers: `python benchmarks/sphere_scan.py`.

Every method meets the same seeded devices. The miss is the scene's true maximum less the standing measurement.
The exit status is 1 if a target is missed.
"""

import argparse
import math
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from bench.assembly.simulation import simulate
from bench.config.setup import load_setup
from bench.config.sources import EXAMPLES, Sources
from bench.measure.geometry import Direction
from bench.run.sequencer import rehearsal
from bench.steps.scan import scan_channel

# With an ample margin the search stops early. The decoys lie under the limit of -41.3, and the lobe among them over it.
AMPLE_DBM, CLOSE_DBM = -50.0, -40.9
METRES_PER_KR = 299_792_458 / 7987.2e6 / math.pi
# Stepping 5 degrees on a rig that needs no time to speed up. The simulated one does, so this is the stricter base.
IDEAL_STEPPED_S = 203 * 60
DUAL_S = 10 * 60
METHODS: dict[str, dict[str, Any]] = {
    "stepped 15": {"name": "stepped", "step_deg": 15, "refine": False},
    "stepped 5": {"name": "stepped", "step_deg": 5, "refine": False},
    "fast": {},
    "fast, no size": {"size_m": None},
    "fast, no size, dual-polarised": {"size_m": None},
}
RADII = {"kr 3": 3, "kr 8": 8, "kr 20": 20}
DECOYS = 12
# The most that any one device may be off by.
WORST_DB = {"decoys": 0.3, "total PSD": 0.2}


@dataclass(frozen=True)
class Row:
    devices: str
    method: str


def _direction(rng: np.random.Generator) -> Direction:
    return rng.uniform(0, 360), math.degrees(math.asin(rng.uniform(-1, 1)))


def _lobe(direction: Direction, width_deg: float, level_db: float, polarisation: str) -> str:
    return (
        f"[[pattern.lobe]]\nazimuth_deg = {direction[0]}\nelevation_deg = {direction[1]}\n"
        f'width_deg = {width_deg}\nlevel_db = {level_db}\npolarisation = "{polarisation}"\n'
    )


def pattern_of(devices: str, seed: int) -> str:
    if devices in RADII:
        return f"[pattern.dipoles]\nkr = {RADII[devices]}\n"
    rng = np.random.default_rng(seed)
    top, side = _direction(rng), str(rng.choice(["vertical", "horizontal"]))
    if devices == "total PSD":
        floor = f"[pattern]\nfloor_db = {rng.choice([-10, -20, -40])}\n"
        return floor + _lobe(top, 30 if seed % 2 else rng.uniform(30, 90), 0, side)
    lobes = [_lobe(top, 12 if seed % 2 else rng.uniform(12, 20), 0, side)]
    lobes += [_lobe(_direction(rng), rng.uniform(12, 40), -0.8, side) for _ in range(DECOYS)]
    return "".join(lobes)


def measure(row: Row, seed: int) -> tuple[float, float]:
    """Chamber time in seconds, and miss in dB."""
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder) / "scene.toml"
        level_dbm = CLOSE_DBM if row.devices == "decoys" else AMPLE_DBM
        text = f"seed = {seed}\n[emission]\nmean_psd_dbm_per_mhz = {level_dbm}\n{pattern_of(row.devices, seed)}"
        scene.write_text(text, encoding="utf-8")
        bench = Path(folder) / "bench.toml"
        ports = ', vertical = ["ROUT:CLOS (@11)"], horizontal = ["ROUT:CLOS (@12)"]' * ("dual" in row.method)
        text = (EXAMPLES / "bench.toml").read_text(encoding="utf-8")
        bench.write_text(text.replace('(@1)"]', f'(@1)"]{ports}'), encoding="utf-8")
        setup = load_setup(Sources(bench, EXAMPLES / "vehicle.toml", scene=scene, sim=True), "vehicle")
        sized = replace(setup.method, size_m=RADII.get(row.devices, 0) * METRES_PER_KR or None)
        method = replace(sized, **METHODS[row.method])
        basis = setup.basis.model_copy(update={"size_m": method.size_m})
        with rehearsal(replace(setup, method=method, basis=basis)) as sequencer:
            scanned = scan_channel(sequencer.bench.transmitters[setup.basis.modes[0]])
        found, true_dbm = scanned.maximum, level_dbm
        if row.devices == "total PSD":
            assert scanned.total is not None
            found, true_dbm = scanned.total, simulate(setup).world.truth.total_psd_dbm_per_mhz()
    assert found.value is not None
    return sequencer.station.elapsed_s, true_dbm - found.value


def shortfalls(row: Row, figures: dict[Row, np.ndarray]) -> list[str]:
    times_s, misses_db = figures[row].T
    if not row.method.startswith("fast"):
        return []
    found = ["over a tenth of the time"] * bool(times_s.max() > IDEAL_STEPPED_S / 10 and row.devices != "decoys")
    if "dual" in row.method and times_s.max() > DUAL_S and row.devices != "decoys":
        found.append(f"over {DUAL_S // 60} minutes")
    if row.devices in WORST_DB and np.abs(misses_db).max() > WORST_DB[row.devices]:
        found.append(f"off by more than {WORST_DB[row.devices]} dB")
    stepped = figures.get(Row(row.devices, "stepped 5"))
    if stepped is not None and np.quantile(misses_db, 0.95) > np.quantile(stepped[:, 1], 0.95) + 0.1:
        found.append("reads lower than stepped 5")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--devices", type=int, default=40, help="of each kind")
    parser.add_argument("--method", action="append", choices=list(METHODS), help="default: all")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    options = parser.parse_args()
    rows = [Row(devices, method) for devices in RADII for method in METHODS]
    rows += [Row(devices, method) for devices in WORST_DB for method in METHODS if "no size" in method]
    figures, missed = {}, False
    print("| Devices | Method | Mean time, min | Longest | Miss, dB: 95 % | Worst | |\n|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(options.workers) as pool:
        for row in (row for row in rows if row.method in (options.method or METHODS)):
            figures[row] = np.array(list(pool.map(measure, [row] * options.devices, range(1, options.devices + 1))))
            minutes, misses_db, faults = figures[row][:, 0] / 60, np.abs(figures[row][:, 1]), shortfalls(row, figures)
            missed |= bool(faults)
            print(
                f"| {row.devices} | {row.method} | {minutes.mean():.1f} | {minutes.max():.1f} | "
                f"{np.quantile(misses_db, 0.95):.2f} | {misses_db.max():.2f} | {'; '.join(faults)} |",
                flush=True,
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
