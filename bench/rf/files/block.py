"""Rows of numbers with the header above them: what all the text formats have in common."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bench.rf.files import cells, labels
from bench.rf.files.document import Document
from bench.rf.files.grid import Grid, read_grid
from bench.rf.files.header import POINTS_KEYS, Header
from bench.rf.files.model import Domain, Settings
from bench.rf.files.options import ReadOptions, setting
from bench.rf.files.series import Series
from bench.rf.units import HERTZ, SECONDS

_HEADER_LINES = 2000
# As kilohertz this would be beyond 300 GHz, so such a number can only be in hertz.
_ONLY_HERTZ = 3e8


@dataclass(frozen=True)
class Block:
    document: Document
    options: ReadOptions
    format: str
    grid: Grid
    header: Header

    @property
    def width(self) -> int:
        return len(self.grid.numbers.columns)

    def column(self, index: int) -> NDArray[np.float64]:
        return self.grid.numbers.values[:, index]

    def axis(self, index: int, label: str) -> tuple[Domain, NDArray[np.float64]]:
        """A column as hertz or seconds. `label` is whatever the file says about it."""
        values, options, line = self.column(index), self.options, self.grid.first_line
        in_rows = self.grid.numbers.units[index]
        stated = in_rows or labels.frequency_unit(label) or labels.time_unit(label)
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
                None, f"the file gives its {domain} in {stated}, but the {domain} unit is set to {given}."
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

    def series(
        self,
        axis: tuple[Domain, NDArray[np.float64]],
        index: int,
        name: str,
        unit: str | None,
        settings: Settings | None = None,
    ) -> Series:
        in_rows = self.grid.numbers.units[index]
        # After a level in dB, a V is the polarisation.
        unit = unit if unit and in_rows == "V" and unit.startswith("dB") else in_rows or unit
        settings = settings or self.header.settings()
        if unit and labels.IN_BANDWIDTH in unit:
            unit, bandwidth = unit.split(labels.IN_BANDWIDTH)
            settings = self._in_bandwidth(name, settings, bandwidth)
        given = self.options.unit
        if given and unit not in (None, "dB", given):
            raise self.document.error(None, f'"{name}" is in {unit}, but --unit says {given}.')
        domain, x = axis
        if domain == "frequency" and len(x) > 2 and np.all(x == x[0]) and settings.sweep_time_s:
            # Zero span, saved with the centre frequency in every row.
            settings = replace(settings, centre_hz=float(x[0]))
            domain, x = "time", np.linspace(0, settings.sweep_time_s or 0, len(x))
        if domain == "time":
            tuned_hz = settings.start_hz if settings.start_hz == settings.stop_hz else None
            settings = replace(settings, centre_hz=settings.centre_hz or tuned_hz, start_hz=None, stop_hz=None)
        blank = self.grid.numbers.blank[:, index]
        values = self.column(index)
        return Series(self.format, name, domain, x, values, given or unit, self.grid.lines, settings, blank)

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
    document: Document, options: ReadOptions, format: str, start: int, stop: int, above: list[str] | None = None
) -> Block:
    """The rows between two lines. The header is `above`, and whatever stands between `start` and the first row."""
    grid = read_grid(document, start, stop, options.decimal)
    first = grid.first_line
    lines = [*(above or []), *document.lines[max(start, first - _HEADER_LINES) : first]]
    if above is None:
        # In a file of one table, notes below it count too.
        lines += [line for line in document.lines[int(grid.lines[-1]) + 1 : stop][:50] if line.strip()]
    if grid.numbers.columns[0] > 1:
        # Some oscilloscopes write their header to the left of the first rows.
        beside = [cells.split(line, grid.separator)[:2] for line in document.lines[first : first + 30]]
        lines += [grid.separator.join(row) for row in beside]
    block = Block(document, options, format, grid, Header(lines, grid.separator, grid.numbers.decimal))
    _check_complete(block)
    return block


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


def find_lines(document: Document, pattern: str) -> list[int]:
    """The lines that start with a word that marks a section. Rows of numbers are passed over quickly."""
    marker = re.compile(rf'[\s"]*(?:{pattern})', re.IGNORECASE)
    return [index for index, line in enumerate(document.lines) if not "0" <= line < ":" and marker.match(line)]
