"""Dry runs for tests: small files in, results out."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from bench.assembly.simulation import simulate
from bench.config.setup import Setup, load_setup
from bench.config.sources import EXAMPLES, Sources
from bench.regulation import REQUIREMENTS
from bench.run.sequencer import Sequencer, rehearsal
from reports.model import run_verdict, worst_verdict

ROOT = Path(__file__).resolve().parent.parent
BENCH = (EXAMPLES / "bench.toml").read_text(encoding="utf-8")


def device(category="vehicle", mitigations=("ldc",), channel=9, mode=None, more="", tables=""):
    """A device file. `mode` is a centre and bandwidth in MHz; `more` holds top-level keys, `tables` whole tables."""
    place = f"centre_mhz = {mode[0]}\nbandwidth_mhz = {mode[1]}" if mode else f"channel = {channel}"
    return (
        f'name = "Sample"\nmanufacturer = "Example"\nmodel = "S1"\nserial = "1"\ncategory = "{category}"\n'
        f"mitigations = {list(mitigations)}\nantenna_gain_dbi = 3.0\n{more}\n"
        f'[[mode]]\nname = "m"\n{place}\n{tables}\n'
    )


def parameters(values):
    """A lab file that replaces these parameters."""
    return "".join(f'[parameters."{key}"]\nvalue = {value!r}\nsource = "test"\n' for key, value in values.items())


def write(folder, **texts):
    """Each text as <name>.toml. Returns the paths by name."""
    paths = {name: folder / f"{name}.toml" for name, text in texts.items() if text is not None}
    for name, path in paths.items():
        path.write_text(texts[name], encoding="utf-8")
    return paths


def setup_of(folder, dut=None, scene=None, bench=None, lab=None):
    return load_setup(Sources(**write(folder, dut=dut or device(), scene=scene, bench=bench, lab=lab), sim=True))


@dataclass
class Rehearsed:
    setup: Setup
    sequencer: Sequencer

    def of(self, requirement, quantity="", mode=None):
        return [
            result
            for result in self.sequencer.results
            if result.requirement == requirement
            and result.quantity.startswith(quantity)
            and mode in (None, result.mode)
        ]

    def at(self, requirement, frequency_hz):
        """The result with a value in the band that holds the frequency."""
        (result,) = (
            r for r in self.of(requirement) if r.value is not None and r.band_low_hz < frequency_hz <= r.band_high_hz
        )
        return result

    def verdict(self, requirement=None):
        return worst_verdict(self.of(requirement)) if requirement else run_verdict(self.sequencer.results)

    @property
    def truth(self):
        return simulate(self.setup).world.truth

    @property
    def acquisitions(self):
        return self.sequencer.station.journal.acquisitions


def rehearse(folder, only=REQUIREMENTS, **texts):
    """Measure some requirements (a name or several) on the simulator, with no run folder and no report."""
    setup = setup_of(folder, **texts)
    with rehearsal(setup, [only] if isinstance(only, str) else only) as sequencer:
        sequencer.measure_all()
    return Rehearsed(setup, sequencer)


def command(*arguments, cwd, module="bench.cli.main", timeout=120):
    """Run uwb-bench, or with module="pytest" pytest, as a user would."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=cwd,
        env=environment | {"PYTHONPATH": str(ROOT)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
