"""Remembers the folders of `--tests` with a run, so that `--resume` finds them again."""

from collections.abc import Sequence
from pathlib import Path

from bench.run.inputs import way_to
from reports import layout
from reports.model import Record
from reports.store import RunFolder

FILE = "tests.json"


class _Ways(Record):
    name: str
    from_run: str
    from_working: str


class _Remembered(Record):
    tests: tuple[_Ways, ...]


def remember(folder: RunFolder, tests: Sequence[Path]) -> None:
    ways = (
        _Ways(name=each.name, from_run=way_to(folder.path, each), from_working=way_to(Path.cwd(), each))
        for each in map(Path.resolve, tests)
    )
    folder.write_json(FILE, _Remembered(tests=tuple(ways)).model_dump())


def recalled(folder: Path) -> tuple[list[Path], list[str]]:
    """Those that are found, and the names of the others. A run folder may come from anyone, so nothing in it is run."""
    found, lost = [], []
    for each in layout.read_model(folder / FILE, _Remembered).tests if (folder / FILE).exists() else ():
        ways = ((folder, each.from_run), (Path(), each.from_working))
        places = [(start / way).resolve() for start, way in ways if way]
        there = [place for place in places if place.exists() and not place.is_relative_to(folder.resolve())]
        found += there[:1]
        lost += [each.name] * (not there)
    return found, lost
