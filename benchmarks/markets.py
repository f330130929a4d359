"""The chamber time of the EU and the US together, against the EU's alone: `python -m benchmarks.markets`.

It exits with 1 if any device takes more than 1.3 times as long, or does not pass.
"""

import sys
import tempfile
from pathlib import Path

from bench.config.setup import load_setup
from bench.config.sources import EXAMPLES, Sources
from bench.run.sequencer import rehearsal
from reports.model import run_verdict

MOST = 1.3
TAG = """
name = "Tag"
manufacturer = "Example"
model = "T1"
serial = "1"
category = "generic"
antenna_gain_dbi = 2.0
size_m = 0.08
[[mode]]
name = "ch9"
channel = 9
"""
# Wide enough for both markets, so that the two runs measure the same device.
SCENE = "[frame]\n[emission]\nbandwidth_mhz = 550\n"
ANCHOR = (EXAMPLES / "vehicle.toml").read_text(encoding="utf-8")
CASES = {
    "Vehicle example, built-in bench": (ANCHOR, None),
    "Generic tag, built-in bench": (TAG, None),
    "Generic tag, anechoic with no cable": (TAG, EXAMPLES / "rigs" / "anechoic.toml"),
    "Generic tag, mast with no cable": (TAG, EXAMPLES / "rigs" / "mast.toml"),
}


def measured(dut: str, bench: Path | None, also: tuple[str, ...]) -> tuple[float, str]:
    with tempfile.TemporaryDirectory() as name:
        files = {key: Path(name) / f"{key}.toml" for key in ("dut", "scene")}
        files["dut"].write_text(dut, encoding="utf-8")
        files["scene"].write_text(SCENE, encoding="utf-8")
        with rehearsal(load_setup(Sources(bench, sim=True, also=also, **files))) as sequencer:
            sequencer.measure_all()
    return sequencer.station.elapsed_s / 60, run_verdict(sequencer.results)


def main() -> int:
    print("| Device and bench | EU, min | With us-hand-held, min | Ratio | Verdicts |\n|---|---|---|---|---|")
    missed = False
    for name, (dut, bench) in CASES.items():
        (alone, first), (both, second) = (measured(dut, bench, also) for also in ((), ("us-hand-held",)))
        print(f"| {name} | {alone:.1f} | {both:.1f} | {both / alone:.2f} | {first}, {second} |", flush=True)
        missed |= both > MOST * alone or {first, second} != {"pass"}
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
