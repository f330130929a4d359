"""The log of path checks that lies beside a bench file, and what a run says of each path from it."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from bench.errors import InputError
from bench.rf.path import Deviation, RfPath
from reports.model import Record

Range = tuple[int, int]


class PathCheck(Record):
    """One line of the log. A deviation is positive where the path loses more than its tables say."""

    made: datetime
    path: str
    source: str
    simulated: bool
    # False if the source took the antenna's place.
    whole: bool
    # The widest between two frequencies that were checked.
    step_hz: int
    tolerance_db: float
    worst_db: float
    worst_hz: int
    # The source was lost in the noise there, so the deviation is larger still.
    at_least: bool
    # By more than the tolerance, anywhere.
    reads_low: bool
    reads_high: bool
    # Where it differs by more than the tolerance, and the parts of its range that were not checked.
    beyond: tuple[Range, ...]
    unchecked: tuple[Range, ...]
    tables_sha256: str

    @property
    def passed(self) -> bool:
        return not self.beyond

    @property
    def outcome(self) -> str:
        return "FAILED" if self.beyond else "passed in part" if self.unchecked else "passed"

    @property
    def text(self) -> str:
        how = f"{self.made:%Y-%m-%d %H:%M} with {self.source}" + " in place of the antenna" * (not self.whole)
        how += f", in steps of up to {self.step_hz / 1e6:.6g} MHz" * bool(self.step_hz)
        worst = f"{'at least ' * self.at_least}{self.worst_db:+.1f} dB at {self.worst_hz / 1e6:.6g} MHz"
        return (
            f"{self.outcome} on {how}{' (SIMULATED)' * self.simulated}; "
            f"worst deviation {worst}, against a tolerance of {self.tolerance_db:g} dB"
            + f"; not checked in {listed(self.unchecked)}"
            * bool(self.unchecked)
        )

    def clears(self, earlier: "PathCheck") -> bool:
        """Whether it looked wherever that one failed, and a looser tolerance hides nothing."""
        missed = any(
            self.step_hz > max(earlier.step_hz, last - first) or any(a < last and first < b for a, b in self.unchecked)
            for first, last in earlier.beyond
        )
        lenient = self.tolerance_db > earlier.tolerance_db and abs(self.worst_db) > earlier.tolerance_db
        return self.whole >= earlier.whole and self.simulated <= earlier.simulated and not (missed or lenient)


@dataclass(frozen=True)
class Standing:
    """A path's latest check, and then the earlier ones whose failure no later check has cleared."""

    path: RfPath
    checks: tuple[PathCheck, ...] = ()
    # Why it is not known whether there is a later one.
    damage: str = ""

    @property
    def failed(self) -> bool:
        return bool(self.damage) or not all(each.passed for each in self.checks)

    @property
    def outdated(self) -> bool:
        return any(each.tables_sha256 != self.path.tables_sha256 for each in self.checks[:1])

    @property
    def judged(self) -> RfPath:
        """With what the failures show. A fault reaches as far as the next frequency that was checked."""
        deviations = tuple(
            Deviation(
                low_hz=low_hz - max(each.step_hz, 1),
                high_hz=high_hz + each.step_hz,
                reads_low=each.reads_low,
                reads_high=each.reads_high,
                tables_sha256=each.tables_sha256,
            )
            for each in self.checks
            for low_hz, high_hz in each.beyond
        )
        return self.path.model_copy(update={"deviations": deviations})

    @property
    def label(self) -> str:
        return f'Check of path "{self.path.name}"'

    @property
    def text(self) -> str:
        if self.damage or not self.checks:
            return self.damage or "none is on record"
        latest, *earlier = self.checks
        tables = f"its tables {'have changed' if self.outdated else 'are unchanged'} since"
        return "; ".join([latest.text, tables, *(f"it does not clear the one that {each.text}" for each in earlier)])

    @property
    def sentence(self) -> str:
        return f"{self.label}: {self.text}."


def standings(paths: Iterable[RfPath], bench_file: Path | None, simulated: bool) -> list[Standing]:
    """Of each path that has tables. A simulated check counts only for a simulation."""
    checks, damage = _read(log_of(bench_file))
    found = []
    for path in (each for each in paths if each.kind != "fixture"):
        standing: list[PathCheck] = []
        for check in (each for each in checks if each.path == path.name and (simulated or not each.simulated)):
            standing = [check, *(each for each in standing if not (each.passed or check.clears(each)))]
        found.append(Standing(path, tuple(standing), damage))
    return found


def as_checked(paths: dict[str, RfPath], bench_file: Path | None, simulated: bool) -> dict[str, RfPath]:
    """Each with what its failed checks show."""
    return paths | {each.path.name: each.judged for each in standings(paths.values(), bench_file, simulated)}


def log_of(bench_file: Path | None) -> Path | None:
    """The built-in bench has none."""
    return bench_file and bench_file.with_name(f"{bench_file.stem}-checks.jsonl")


def append(log: Path, check: PathCheck) -> None:
    try:
        ended = not log.exists() or log.read_bytes()[-1:] in (b"", b"\n")
        with log.open("a", encoding="utf-8") as stream:
            stream.write("\n" * (not ended) + check.model_dump_json() + "\n")
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise InputError(f"{log}: cannot be written, so no run will know of this check: {error.strerror}.") from None


def listed(ranges: tuple[Range, ...], most: int = 6) -> str:
    named = [f"{low / 1e6:.6g}{f'-{high / 1e6:.6g}' * (high > low)} MHz" for low, high in ranges]
    return ", ".join(named[:most]) + f" and {len(named) - most} more" * (len(named) > most)


def _read(log: Path | None) -> tuple[list[PathCheck], str]:
    """A line that cannot be read may have held a failure, so it is never passed over."""
    if log is None:
        return [], ""
    try:
        lines = log.read_text(encoding="utf-8-sig", errors="replace").split("\n")
    except FileNotFoundError:
        return [], ""
    except OSError as error:
        return [], f"NOT KNOWN, as {log.name} cannot be read: {error.strerror}"
    checks = []
    for number, line in enumerate(lines, 1):
        try:
            checks += [PathCheck.model_validate_json(line)] if line.strip() else []
        except ValidationError:
            return [], f"NOT KNOWN, as line {number} of {log.name} is damaged. Delete that line, and check again"
    return checks, ""
