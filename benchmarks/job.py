"""Wall time and memory of `combine`, for 2 channels, 3 antennas and 5 conditions: `python benchmarks/job.py`.

Each condition is a run of its own on the built-in bench. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measured import cost_of

from bench.config.sources import EXAMPLES
from bench.run.run import Run
from reports.store import RunFolder

MOST_S, MOST_MB = 30.0, 1000.0
# Each a temperature and a supply voltage.
CONDITIONS = {"cold, low": (-40, 9), "cold, high": (-40, 16), "hot, low": (85, 9), "hot, high": (85, 16)}


def device_file() -> str:
    """The vehicle example, with more modes."""
    text = (EXAMPLES / "vehicle.toml").read_text(encoding="utf-8").partition("[[mode]]")[0] + "supply_v = 12\n"
    for channel in (5, 9):
        for antenna in ("front", "rear", "cabin"):
            text += f'[[mode]]\nname = "ch{channel} {antenna}"\nchannel = {channel}\nantenna = "{antenna}"\n'
    for name, (temperature_c, supply_v) in CONDITIONS.items():
        text += f'[[condition]]\nname = "{name}"\ntemperature_c = {temperature_c}\nsupply_v = {supply_v}\n'
        text += 'requirements = ["operating-bandwidth", "mean-psd", "peak-power"]\n'
    return text


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, help="where the runs and the job are kept (default: nowhere)")
    with tempfile.TemporaryDirectory() as temporary:
        folder = parser.parse_args().folder or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        (dut := folder / "dut.toml").write_text(device_file(), encoding="utf-8")
        runs = {name: folder / f"run-{number}" for number, name in enumerate(("normal", *CONDITIONS))}
        for name, run_dir in runs.items():
            with Run(dut=dut, sim=True, run_dir=run_dir, condition=[name]) as run:
                run.measure_all()
        cost = cost_of("bench.cli.main", "combine", *map(str, runs.values()), f"--run-dir={folder / 'job'}")
        outcome, report_mb = RunFolder.open(folder / "job").outcome(), (folder / "job/report.html").stat().st_size / 1e6
    assert outcome
    print("| Verdict | Results | Wall time, s | CPU, s | Peak memory, MB | Report, MB |\n|---|---|---|---|---|---|")
    figures = f"{cost.wall_s:.1f} | {cost.cpu_s:.1f} | {cost.peak_mb:.0f} | {report_mb:.1f}"
    print(f"| {outcome.verdict} | {len(outcome.results)} | {figures} |")
    return int(outcome.verdict != "pass" or cost.wall_s > MOST_S or cost.peak_mb > MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
