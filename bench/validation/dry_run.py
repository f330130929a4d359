"""A dry run in memory, of named files alone: nothing in the working folder has a say."""

from collections.abc import Sequence
from pathlib import Path

from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.run.sequencer import rehearsal
from reports.model import Result

CATALOGUE = Path(__file__).resolve().parent / "catalogue"
FILES = CATALOGUE.parent / "files"
CABLE_BENCH = CATALOGUE / "cable.toml"


def dry_run(requirements: Sequence[str], dut: Path, scene: Path | None, bench: Path | None) -> list[Result]:
    """The results of those requirements. No bench is the built-in one."""
    with rehearsal(load_setup(Sources(bench=bench, dut=dut, scene=scene, sim=True)), requirements) as sequencer:
        sequencer.measure_all()
    return [result for result in sequencer.results if result.requirement in requirements]


def device_file(name: str) -> Path:
    return CATALOGUE / "devices" / f"{name}.toml"
