"""Measures one path against its tables, records the outcome, and writes the measured loss as a table."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.config.path_checks import PathCheck, Range, append, listed, log_of
from bench.config.placeholders import MARK
from bench.config.references import Reference, load_reference
from bench.config.setup import Setup, load_setup
from bench.config.sources import Sources
from bench.doctor.model import STAND_IN, Check
from bench.doctor.tones import Tone, ToneReader, antenna_db
from bench.doctor.transcript import Transcript
from bench.errors import InputError
from bench.measure.envelope import runs
from bench.regulation import Band, gaps
from bench.regulation.names import known
from bench.rf.path import Floats, RfPath
from instruments.roles import Identity
from reports.model import timestamp

TOPIC = "path check"
TOLERANCE_DB = {"conducted": 1.0, "radiated": 2.0}
_MOST_STRETCHES = 8
_STRONGER = "Use another reference there, or raise the generator's level_dbm in a [[reference]]."


@dataclass(frozen=True)
class Point:
    """The fields are those of `doctor`'s JSON. Losses are of the whole path, as `path_loss` gives them."""

    frequency_hz: int
    polarisation: str | None
    loss_db: float
    # None where a table does not reach.
    deviation_db: float | None
    # The source was lost in the noise, so the loss is at least that.
    at_least: bool
    # The device's antenna, where the switch has a port for each.
    antenna: str | None


@dataclass(frozen=True)
class PathDiagnosis:
    simulated: bool
    checks: tuple[Check, ...]
    # None if no frequency could be checked.
    record: PathCheck | None
    points: tuple[Point, ...]

    @property
    def passed(self) -> bool:
        return all(check.status != "problem" for check in self.checks)


def check_path(
    sources: Sources,
    name: str,
    *,
    reference: str | None = None,
    tolerance_db: float | None = None,
    loss_file: Path | None = None,
    begin: Callable[[str], None] = lambda _: None,
    transcript: Transcript | None = None,
) -> PathDiagnosis:
    """No device takes part, so its file is not read."""
    setup = load_setup(replace(sources, dut=STAND_IN, lab=None, also=(), sim=sources.dry_run))
    transcript = transcript or Transcript()
    transcript.setup = setup
    path, source = _chosen(setup, name, reference)
    if tolerance_db is not None and not 0 < tolerance_db <= 20:
        raise InputError(f"--tolerance-db must be above 0 and at most 20, not {tolerance_db:g}.")
    if loss_file and (os.path.lexists(loss_file) or not loss_file.parent.is_dir()):
        cause = (
            "exists, and a table is never written over" if loss_file.parent.is_dir() else "its folder does not exist"
        )
        raise InputError(f"{loss_file}: {cause}. Give --write-loss another name.")
    with ExitStack() as stack:
        reader = ToneReader(setup, path, source, stack, transcript)
        measured = _Measured(path, source, list(reader.tones(begin)))
    simulated = setup.simulated or any(identity.simulated for identity in reader.rack.identities.values())
    tolerance_db = tolerance_db or source.entry.tolerance_db or TOLERANCE_DB[source.entry.kind]
    words = _in_words(source, reader.rack.identities)
    record = measured.record(tolerance_db, words, simulated)
    checks = [*measured.checks(record, reader.refusal), *(Check(TOPIC, "problem", text) for text in reader.hazards)]
    if record and (file := log_of(setup.sources.bench)):
        checks.append(_recorded(file, record))
        checks += _uncleared(setup, path.name) if record.passed else ()
    if loss_file:
        checks.append(measured.write(loss_file, words, simulated, differs=not (record and record.passed)))
    return PathDiagnosis(simulated, tuple(checks), record, tuple(measured.points()))


def _chosen(setup: Setup, name: str, reference: str | None) -> tuple[RfPath, Reference]:
    bench, bench_file = setup.bench, setup.sources.bench_file
    entries = {entry.name: entry for entry in bench.path}
    entry = entries[known(name, entries, "path")]
    if entry.kind == "fixture":
        raise InputError(
            f'{bench_file}: path "{entry.name}" is a fixture, whose loss is unknown and cannot be checked.'
        )
    path = setup.basis.paths[entry.name].model_copy(update={"device_gain_dbi": 0.0})
    source = load_reference(bench, bench_file, entry, reference)
    if path.reach_hz[0] >= path.reach_hz[1]:
        raise InputError(f'{bench_file}: the tables of path "{entry.name}" have no frequency of its range in common.')
    for table, missing in (("analyzer", not bench.analyzer), ("positioner", source.radiates and not bench.positioner)):
        if missing:
            raise InputError(f"{bench_file}: there is no [{table}], which this check needs.")
    return path, source


def _in_words(source: Reference, identities: dict[str, Identity]) -> str:
    entry, generator = source.entry, identities.get("generator")
    facts = [entry.description, f"serial {entry.serial}" * bool(entry.serial)]
    facts += [f"{generator.model}, serial {generator.serial}"] if generator else []
    if due := entry.calibration_due:
        facts.append(f"calibration {'EXPIRED on' if due < date.today() else 'due'} {due}")
    return f'the reference "{entry.name}"' + f" ({', '.join(filter(None, facts))})" * any(facts)


def _recorded(file: Path, record: PathCheck) -> Check:
    try:
        append(file, record)
    except InputError as error:
        return Check(TOPIC, "problem", str(error))
    who = "Dry runs report it, and real runs never" if record.simulated else "Each run reports it"
    return Check(TOPIC, "ok", f"The check is recorded in {file.name}. {who}.")


def _uncleared(setup: Setup, name: str) -> Iterator[Check]:
    for standing in setup.standings():
        for earlier in standing.checks[1:] if standing.path.name == name else ():
            fix = "Put the path right, and check it with the same source and tolerance as then."
            yield Check(TOPIC, "warning", f"This does not clear the check that {earlier.text}.", fix)


class _Measured:
    """Each array has a row for each polarisation or port, and a column for each frequency."""

    def __init__(self, path: RfPath, source: Reference, tones: list[Tone]) -> None:
        self._path, self._source = path, source
        ports = dict.fromkeys((tone.polarisation, tone.antenna) for tone in tones)
        self._sides, self._antennas = [side for side, _ in ports], [antenna for _, antenna in ports]
        self._labels = [f', port "{antenna}"' if antenna else f", {side}" * (len(ports) > 1) for side, antenna in ports]
        self._hz, measured_db, lost = (
            np.array([getattr(tone, key) for tone in tones]).reshape(len(self._sides), -1)
            for key in ("frequency_hz", "loss_db", "lost")
        )
        if path.kind == "radiated" and len(ports) == 1:
            # The one cable behind the antenna serves both of its tables.
            self._sides, self._antennas, self._labels = ["vertical", "horizontal"], [None] * 2, [""] * 2
        self._hz = hz = self._hz[0]
        self._loss_db = measured_db + np.array([antenna_db(path, source, hz, side) for side in self._sides])
        self._lost: NDArray[np.bool_] = np.broadcast_to(lost, self._loss_db.shape)
        self._deviation_db = self._loss_db - np.array([path.correction_db(hz, side, None) for side in self._sides])

    def points(self) -> Iterator[Point]:
        for row, column in np.argwhere(np.isfinite(self._loss_db)):
            deviation_db = self._deviation_db[row, column]
            yield Point(
                round(self._hz[column]),
                self._sides[row] if self._path.kind == "radiated" else None,
                round(float(self._loss_db[row, column]), 2),
                round(float(deviation_db), 2) if np.isfinite(deviation_db) else None,
                bool(self._lost[row, column]),
                self._antennas[row],
            )

    def record(self, tolerance_db: float, source: str, simulated: bool) -> PathCheck | None:
        shown_db = self._shown_db(tolerance_db)
        beyond = np.asarray((np.abs(shown_db) > tolerance_db).any(axis=0))
        checked = beyond | np.isfinite(shown_db).all(axis=0)
        if not checked.any():
            return None
        row, column = np.unravel_index(np.nanargmax(np.abs(shown_db)), shown_db.shape)
        stretches = [Band(low, high) for low, high in self._stretches(checked) if low < high]
        return PathCheck(
            made=timestamp(),
            path=self._path.name,
            source=source,
            simulated=simulated,
            whole=self._source.radiates or self._path.kind != "radiated",
            step_hz=round(np.diff(self._hz)[checked[1:] & checked[:-1]].max(initial=0)),
            tolerance_db=tolerance_db,
            worst_db=round(float(shown_db[row, column]), 2),
            worst_hz=round(self._hz[column]),
            at_least=bool(self._lost[row, column]),
            reads_low=bool((shown_db > tolerance_db).any()),
            reads_high=bool((shown_db < -tolerance_db).any()),
            beyond=self._stretches(beyond),
            unchecked=tuple((gap.low_hz, gap.high_hz) for gap in gaps(self._reach, stretches)),
            tables_sha256=self._path.tables_sha256,
        )

    def checks(self, record: PathCheck | None, refusal: str) -> Iterator[Check]:
        name = self._path.name
        why = f"There the source, a table or the analyzer does not reach, or the source is lost in the noise. {refusal}"
        if record is None:
            yield Check(TOPIC, "problem", f'No frequency of path "{name}" could be checked. {why}'.strip(), _STRONGER)
            return
        lines, shown_db = [f'Path "{name}" {record.text}.'], self._shown_db(record.tolerance_db)
        for low_hz, high_hz in record.beyond[:_MOST_STRETCHES]:
            within = np.where((low_hz <= self._hz) & (self._hz <= high_hz), shown_db, np.nan)
            row, column = np.unravel_index(np.nanargmax(np.abs(within)), within.shape)
            by_db, side = within[row, column], self._labels[row]
            lines.append(
                f"{listed(((low_hz, high_hz),))}: it loses {'at least' if self._lost[row, column] else 'up to'} "
                f"{abs(by_db):.1f} dB {'more' if by_db > 0 else 'less'} than its tables say "
                f"({self._hz[column] / 1e6:.6g} MHz{side}), so a run would read {'low' if by_db > 0 else 'high'}."
            )
        if rest := record.beyond[_MOST_STRETCHES:]:
            lines.append(f"It also differs in {listed(rest)}.")
        yield Check(TOPIC, "ok" if record.passed else "problem", "\n".join(lines), self._advice(record))
        if record.unchecked:
            yield Check(TOPIC, "warning", f"{listed(record.unchecked)} was not checked. {why}".strip(), _STRONGER)

    def write(self, file: Path, source: str, simulated: bool, differs: bool) -> Check:
        """Only the longest unbroken stretch, since a straight line across a hole would hide whatever made it."""
        good = np.asarray((np.isfinite(self._loss_db) & ~self._lost).all(axis=0))
        low_hz, high_hz = max(self._stretches(good), key=lambda ends: ends[1] - ends[0], default=(0, 0))
        if low_hz == high_hz:
            return Check(TOPIC, "problem", f"{file} is not written: no two neighbouring frequencies were measured.")
        radiated = self._path.kind == "radiated"
        names = [f"{side.capitalize()} loss" for side in self._sides] if radiated else ["Loss"]
        notes = [f"{MARK}: from a simulation. This is no calibration."] * simulated
        notes.append(f"Measured on {date.today()} with {' '.join(source.split())}.")
        notes += ["The antenna was not measured. Its part is from its table."] * (
            radiated and not self._source.radiates
        )
        notes += ["It is the greatest loss of the path's ports."] * (not radiated and len(self._sides) > 1)
        columns_db = self._loss_db if radiated else self._loss_db.max(axis=0, keepdims=True)
        rows = [
            *(f"# {note}" for note in notes),
            ",".join(["Frequency (MHz)", *(f"{name} to add to the reading (dB)" for name in names)]),
            *(
                ",".join([f"{at_hz / 1e6:.12g}", *(f"{loss_db:.2f}" for loss_db in losses_db)])
                for at_hz, losses_db in zip(self._hz, columns_db.T, strict=True)
                if low_hz <= at_hz <= high_hz
            ),
        ]
        try:
            with file.open("x", encoding="utf-8") as stream:
                stream.write("\n".join([*rows, ""]))
        except OSError as error:
            return Check(TOPIC, "problem", f"{file}: cannot be written: {error.strerror}.")
        message = (
            f"{file} holds the measured loss of {listed(((low_hz, high_hz),))}. "
            "To use it, give it as the path's path_loss in place of all its other tables."
        )
        caution = "It holds whatever made this check fail. Use it only if the path is sound, and its tables were wrong."
        return Check(TOPIC, "warning" if differs or not good.all() else "ok", message, caution * differs)

    @property
    def _reach(self) -> Band:
        return Band(*map(round, self._path.reach_hz))

    def _shown_db(self, tolerance_db: float) -> Floats:
        """A tone that is lost in the noise shows something only if it should have stood well over it."""
        return np.where(self._lost & (self._deviation_db <= tolerance_db), np.nan, self._deviation_db)

    def _stretches(self, chosen: NDArray[np.bool_]) -> tuple[Range, ...]:
        return tuple((round(self._hz[a]), round(self._hz[b - 1])) for a, b in zip(*runs(chosen), strict=True))

    def _advice(self, record: PathCheck) -> str:
        if record.passed:
            return ""
        if self._lost[np.isfinite(self._loss_db)].all():
            return (
                "Nothing arrives. Check that the source is on, and each connection, "
                "the switch and the amplifier's supply."
            )
        return (
            "A dip in part of the band is often a loose connector or a damaged cable: put that right first. "
            "An even difference is often a wrong table or a forgotten attenuator. Then check again."
        )
