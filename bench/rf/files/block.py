"""Rows of numbers with the header above them: what all the text formats have in common."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice, takewhile

import numpy as np
from numpy.typing import NDArray

from bench.rf.files import cells, labels, units
from bench.rf.files.document import Document
from bench.rf.files.grid import Grid, read_grid
from bench.rf.files.header import POINTS_KEYS, Header, overridden, squash
from bench.rf.files.lines import Layout
from bench.rf.files.model import Domain, Settings
from bench.rf.files.options import ReadOptions, setting
from bench.rf.files.series import Series
from bench.rf.files.titles import aside_in
from bench.rf.files.units import Statement
from bench.rf.units import HERTZ, SECONDS

_HEADER_LINES = 2000
# As kilohertz this would be beyond 300 GHz, so such a number can only be in hertz.
_ONLY_HERTZ = 3e8


@dataclass(frozen=True)
class Block:
    document: Document
    options: ReadOptions
    format: str
    # The first line of its own header.
    start: int
    grid: Grid
    header: Header
    # The units that the header states, and those in the columns' own headings.
    stated: Sequence[Statement]
    headed: frozenset[str] = frozenset()

    @property
    def width(self) -> int:
        return len(self.grid.numbers.columns)

    def column(self, index: int) -> NDArray[np.float64]:
        return self.grid.numbers.values[:, index]

    def axis(self, index: int, label: str = "", default: str | None = None) -> tuple[Domain, NDArray[np.float64]]:
        """A column as hertz or seconds.

        `label` is its heading, and `default` the format's unit where none is stated.
        """
        values, options, line = self.column(index), self.options, self.grid.first_line
        in_rows = self.grid.numbers.units[index]
        about = [each for each in self.stated if each.of_axis]
        # A header may state both a frequency unit and a time unit.
        hint = label or default or ""
        if labels.is_frequency(hint) or labels.is_time(hint):
            own = [each for each in about if (each.units[0] in HERTZ) == labels.is_frequency(hint)]
            about = own if label else own or about
        stated = (
            in_rows or self.unit_of(label, labels.frequency_unit(label) or labels.time_unit(label), about) or default
        )
        if stated:
            is_time = stated in SECONDS
        elif labels.is_frequency(label) or labels.is_time(label):
            is_time = not labels.is_frequency(label)
        else:
            is_time = bool(options.time_unit and not options.frequency_unit)
        domain: Domain = "time" if is_time else "frequency"
        given = options.time_unit if is_time else options.frequency_unit
        if stated and given and stated != given and not in_rows:
            raise self.document.error(
                None,
                f"the file gives its {domain} in {stated}, but the {domain} unit is set to {given}. "
                "Leave that setting out.",
            )
        unit = stated or given or ("Hz" if not is_time and np.any(values > _ONLY_HERTZ) else None)
        scales = SECONDS if is_time else HERTZ
        if unit is None or unit not in scales:
            advice = "--time-unit s" if is_time else setting("frequency_unit", "MHz")
            heading = "Time (s)" if is_time else "Frequency (MHz)"
            raise self.document.error(
                line,
                f'no {domain} unit is stated for {values[0]:g}. Head the column like "{heading}", or use {advice}.',
            )
        with np.errstate(over="ignore"):
            # 8.2 GHz must not come out a millionth of a hertz beside 8200 MHz.
            return domain, values * scales[unit] if is_time or unit == "Hz" else np.round(values * scales[unit], 3)

    def unit_of(self, name: str, own: str | None, about: Sequence[Statement]) -> str | None:
        """The one unit that a column's heading and the header agree on."""
        said = [(own, name)] if own else []
        for each in about:
            # A header may state the unit of another column, which that column's heading shows.
            if each.firm and not (own and each.units[0] in self.headed):
                said += [(unit, each.text) for unit in each.units]
        if not said:
            mentioned = {each.units[0] for each in about}
            return mentioned.pop() if len(mentioned) == 1 else None
        unit, text = max(said, key=lambda entry: entry[0] != "dB")
        for other, other_text in said:
            if not units.agree(unit, other):
                raise self.document.error(
                    None,
                    f'the units contradict each other: {unit} in "{text}", but {other} in "{other_text}". '
                    "Correct the one that is wrong.",
                )
        return unit

    def series(
        self,
        axis: tuple[Domain, NDArray[np.float64]],
        index: int,
        name: str,
        unit: str | None = None,
        settings: Settings | None = None,
    ) -> Series:
        """`unit` is that of the column's heading, or the one that the format fixes."""
        about = [] if labels.is_auxiliary(name) else units.for_values(self.stated, name)
        # After a level in dB, a V is the polarisation.
        in_rows = self.grid.numbers.units[index]
        if in_rows == "V" and any(each.startswith("dB") for each in (unit or "", *(each.units[0] for each in about))):
            in_rows = None
        if in_rows in HERTZ and self.width == 2:
            raise self.document.error(
                self.grid.first_line, f"both numbers would be frequencies, as {in_rows} follows the value."
            )
        unit = self.unit_of(name, unit, [*about, Statement("its rows", (in_rows,))] if in_rows else about)
        settings = settings or self.header.settings()
        if unit and labels.IN_BANDWIDTH in unit:
            unit, bandwidth = unit.split(labels.IN_BANDWIDTH)
            settings = self._in_bandwidth(name, settings, bandwidth)
        domain, x = axis
        if domain == "frequency" and len(x) > 2 and np.all(x == x[0]):
            # Zero span, saved with the centre frequency in every row.
            if not settings.sweep_time_s:
                raise self.document.error(
                    self.grid.first_line,
                    "every row has the same frequency, as in zero span, but no sweep time with its unit is stated. "
                    'Put a line like "Sweep time: 20 ms" above the rows.',
                )
            settings = replace(settings, centre_hz=float(x[0]))
            domain, x = "time", np.linspace(0, settings.sweep_time_s or 0, len(x))
        if domain == "time":
            tuned_hz = settings.start_hz if settings.start_hz == settings.stop_hz else None
            settings = replace(settings, centre_hz=settings.centre_hz or tuned_hz, start_hz=None, stop_hz=None)
        blank = self.grid.numbers.blank[:, index]
        values = self.column(index)
        unread = [] if labels.is_understood(name, settings.rbw_hz) else [name]
        unread += [each.text for each in about if not each.understood]
        return Series(
            self.format, name, domain, x, values, unit, self.grid.lines, settings, blank, unread="".join(unread[:1])
        )

    def correction(self, name: str, unit_text: str | None, scaling: str | None) -> Series:
        """A table that an analyzer adds to its readings. Its unit and scaling are in the header's words."""
        is_antenna = re.search(r"[uμ]v(per)?m", squash(unit_text or ""))
        return replace(
            self.series(self.axis(0, default="Hz"), 1, name, "dB/m" if is_antenna else "dB"),
            holds="antenna-factor" if is_antenna else "added",
            log_frequency=squash(scaling or "").startswith("log"),
        )

    def of_trace(self, index: int, count: int) -> "Block":
        """With the settings and the unit of one of `count` traces, where the header lists them trace by trace."""
        stated = [
            replace(each, units=each.units[index:][:1]) if len(each.units) == count else each for each in self.stated
        ]
        return replace(self, header=self.header.of_trace(index, count), stated=stated)

    def _in_bandwidth(self, name: str, settings: Settings, bandwidth: str) -> Settings:
        """A unit like dBm/100kHz states the RBW."""
        number, unit = bandwidth.split()
        rbw_hz = float(number) * HERTZ[unit]
        if settings.rbw_hz and abs(settings.rbw_hz - rbw_hz) > 0.01 * rbw_hz:
            raise self.document.error(
                None,
                f'"{name}" is a level in {bandwidth}, but the RBW is {settings.rbw_hz / 1e6:g} MHz, so it has been '
                "scaled by an unknown law. Export it as it was measured, in dBm.",
            )
        return replace(settings, rbw_hz=rbw_hz or None)


def read_block(
    document: Document,
    options: ReadOptions,
    format: str,
    start: int,
    stop: int,
    above: Sequence[str] = (),
    implied: Sequence[str] = ("Hz", "s"),
) -> Block:
    """The rows between two lines. The header is the text around them, and what that does not override of `above`."""
    grid = read_grid(document, start, stop, options.decimal)
    first = grid.first_line
    lines = list(filter(None, document.lines[start:first]))[-_HEADER_LINES:]
    if start == 0:
        # Notes below a table count too, up to a trailer with a title of its own.
        below = filter(None, document.lines[int(grid.lines[-1]) + 1 : stop])
        lines += takewhile(lambda line: not aside_in(line, grid.layout), islice(below, 50))
    if grid.numbers.columns[0] > 1:
        # Some oscilloscopes write their header to the left of the first rows.
        beside = [cells.split(line, grid.separator)[:2] for line in document.lines[first : first + 30]]
        lines += [grid.separator.join(row) for row in beside]
    # What a later section says of a unit, it says to set itself apart.
    own = set(lines if start in document.starts else ())
    lines = overridden(above, lines)
    header = Header(lines, grid.separator, grid.numbers.decimal, implied)
    if header.has_codes():
        # An instrument that writes its settings as it stores them need not count in hertz and seconds.
        header = Header(
            lines, grid.separator, grid.numbers.decimal, [unit for unit in implied if unit not in ("Hz", "s")]
        )
    stated = [each for line in lines for each in units.statements(line, firm=line in own)]
    block = Block(document, options, format, start, grid, header, stated)
    _check_complete(block)
    _check_remarks(block, set(lines))
    return block


def _check_remarks(block: Block, header: set[str]) -> None:
    """A comment among the rows may repeat the unit of the header, but name no other."""
    lines, rows = block.document.lines, block.grid.lines
    known = {unit for each in block.stated for unit in each.units} | {*block.grid.numbers.units, "dB"}
    for gap in np.flatnonzero(np.diff(rows) > 1):
        for index in range(rows[gap] + 1, rows[gap + 1]):
            said = units.statements(lines[index], firm=True) if lines[index] and lines[index] not in header else ()
            if any(not each.understood or set(each.units) - known for each in said):
                raise block.document.error(
                    index,
                    f'"{lines[index].strip()[:60]}" names a unit that the rows above it do not have. Put a heading '
                    "with their units above the rows that follow, or if nothing changes here, delete this line.",
                )


def refuse_rows(document: Document, indices: Iterable[int], layout: Layout | None = None) -> None:
    """For lines outside a format's data. With a `layout`, only those of them that are rows count."""
    for index in indices:
        if layout is None or layout.is_row(document.lines[index]):
            raise document.error(
                index, f'"{document.lines[index].strip()[:60]}" stands outside the data. Move it there, or delete it.'
            )


def _check_complete(block: Block) -> None:
    promised = block.header.number(*POINTS_KEYS)
    lines, last = block.document.lines, int(block.grid.lines[-1])
    if promised is None:
        return
    if len(block.grid.lines) < promised:
        raise block.document.error(
            last,
            f"the file is cut short: its header promises {promised:.0f} points, but it has {len(block.grid.lines)}.",
        )
    # Cut within the last number, -82.6 becomes -8 and every point is still there.
    if last == len(lines) - 1 and len(block.grid.lines) > 2:
        ends = [cells.split(lines[index], block.grid.separator)[-1] for index in block.grid.lines[-50:]]
        shapes = [(bool(re.search("[.,]", end)), bool(re.search(r"[eE][-+]?\d\d", end))) for end in ends]
        if len(set(shapes[:-1])) == 1 and shapes[-1] < shapes[0]:
            raise block.document.error(last, f'the file is cut short in its last number, "{ends[-1]}".')


def check_span(block: Block, found: list[Series]) -> None:
    """A header without a number of points still shows a cut by its stop frequency, or its centre and span."""
    stop_hz, centre_hz = found[-1].settings.stop_hz, found[-1].settings.centre_hz
    if not stop_hz and centre_hz and (span_hz := block.header.frequency("span")):
        stop_hz = centre_hz + span_hz / 2
    swept = [series.x for series in found if series.domain == "frequency" and len(series.x) > 1]
    if (
        stop_hz
        and swept
        and all(np.isfinite(x).all() and x.max() + 1.5 * np.abs(np.diff(x)).max() < stop_hz for x in swept)
    ):
        raise block.document.error(
            int(block.grid.lines[-1]),
            f"the file is cut short: its header promises {stop_hz / 1e6:g} MHz, "
            f"but it ends at {max(x.max() for x in swept) / 1e6:g} MHz.",
        )


def find_lines(document: Document, pattern: str) -> list[int]:
    """The lines that start with a word that marks a section."""
    marker = re.compile(rf'[\s"]*(?:{pattern})', re.IGNORECASE)
    return [index for index in document.worded if marker.match(document.lines[index])]
