"""The `key, value, unit` lines above the rows, under the names that each maker gives them."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from itertools import takewhile
from typing import Self

from bench.rf.files import cells
from bench.rf.files.labels import bare_unit
from bench.rf.files.model import Detector, Settings, TraceMode
from bench.rf.files.options import Decimal
from bench.rf.units import HERTZ, SECONDS

RBW_KEYS = ("rbw", "resolutionbandwidth", "resbw", "resolutionbw", "actualrbw")
VBW_KEYS = ("vbw", "videobandwidth", "videobw")
POINTS_KEYS = (
    *("values", "numberofpoints", "numpoints", "numberpoints", "noofpoints", "sweeppoints", "tracepoints"),
    *("uidatapoints", "recordlength", "segmentsize"),
)
DETECTOR_KEYS = ("detector", "detection", "detectortype", "tracedetector", "detectormode", "dettype")
MODE_KEYS = ("tracemode", "tracetype", "function", "traceprocessingfunction")
_MATH_KEYS = ("tracemath", "normalize")
_AVERAGE_KEYS = ("averagetype", "avgtype")
_OFFSET_KEYS = (
    *("leveloffset", "refleveloffset", "referenceleveloffset", "refoffset", "referenceoffset"),
    *("amplitudeoffset", "offset"),
)

_DETECTORS: tuple[tuple[Detector, str], ...] = (
    ("quasi-peak", r"quasi|^(?:cispr)?qp"),
    ("other", r"^(?:min(?:us|imum)?|neg(?:ative)?|n)(?:peak|pk|$)|^norm|rosenfell|rmsav|crms|cisprrms"),
    ("average", r"^(?:log|lg)|avg?log|averagelog"),
    ("rms", r"rms"),
    ("peak", r"peak|pk|^pos(?:itive)?$"),
    ("average", r"aver|avg|^(?:c|cispr|emi)?av$"),
    ("sample", r"^sa?mp"),
)
_MODES: tuple[tuple[TraceMode, str], ...] = (
    ("max-hold", r"maxh|maximumhold"),
    ("other", r"minh|minimumhold"),
    ("write", r"writ|clrw|^normal$"),
    ("average", r"aver|avg"),
)
_OFF = re.compile(r"|off|none|no|false|disabled?|0+")
# Written without a unit, less than this may well be meant as kilohertz or megahertz.
_LEAST_BARE_BANDWIDTH_HZ, _LEAST_BARE_FREQUENCY_HZ = 3001.0, 3e7
# Settings within a line of prose, such as "RBW=1MHz VBW=3MHz" or "Max hold, RBW 100 kHz".
_IN_PROSE = re.compile(
    r"(?i)(?<!actual )\b(rbw|vbw|swt|sweep.?time)\s*[:=]?\s*(\d[\d.,]*\s*(?:[kmg]?hz|m?s))\b"
    r"|\b(detector|trace.?mode)\s*[:=]\s*([a-z+][\w/+-]*(?: (?:hold|peak|write))?)"
)


def squash(text: str) -> str:
    """Letters and digits alone, in lower case."""
    return re.sub(r"[\W_]+", "", text.casefold())


def overridden(above: Sequence[str], own: Sequence[str]) -> list[str]:
    """The lines of a header, and those of a later one in place of any with the same key."""

    def key(line: str) -> str:
        return squash(re.split(r"(?i)[,;\t:=(\d]|(?<=unit)", line[:200], maxsplit=1)[0])

    again = set(map(key, own))
    return [*(line for line in above if key(line) not in again), *own][-2000:]


class Header:
    """A setting that is not understood, or is given in two ways, counts as not stated.

    `implied` holds the units in which the format writes a frequency or a time without saying so.
    """

    def __init__(
        self, lines: Iterable[str], separator: str, decimal: Decimal = "point", implied: Sequence[str] = ()
    ) -> None:
        self._decimal, self._implied = decimal, implied
        self._entries: dict[str, list[list[str]]] = {}
        in_prose: dict[str, list[list[str]]] = {}
        for line in lines:
            for found in _IN_PROSE.finditer(line[:1000]):
                in_prose.setdefault(squash(found[1] or found[3]), []).append([found[2] or found[4]])
            row = cells.split(line[:1000], "," if separator == " " else separator) or [""]
            row[0] = row[0].lstrip("#!%/ ")
            for index, cell in enumerate(row):
                if cell[:1].isalpha():
                    self._add(cell, row[index + 1 :], first=index == 0)
        # A word may go on past what the pattern takes, so its own cell comes first. A number ends at its unit.
        for key, found_rows in in_prose.items():
            if key not in self._entries or key not in (*DETECTOR_KEYS, *MODE_KEYS):
                self._entries[key] = found_rows

    def _add(self, cell: str, rest: list[str], *, first: bool) -> None:
        key, value = re.split(r"\s*[:=]\s*|$", cell, maxsplit=1)
        readings = [(key, value)]
        if first and not value and not any(rest) and key == cell:
            # "RBW 1 MHz": only spaces tell the key from the value.
            words = key.split()
            readings += [(" ".join(words[:count]), " ".join(words[count:])) for count in range(1, min(4, len(words)))]
        for key, value in readings:
            values = [value, *rest] if value else rest
            # "RBW (kHz), 1000"
            if (bracket := re.fullmatch(r"(.+?)\s*[(\[_]([^\W_]+)[)\]]?", key)) and bare_unit(bracket[2]):
                key, values = bracket[1], [*values[:1], bracket[2]]
            self._entries.setdefault(squash(key), []).append(values)

    def every(self, *keys: str) -> list[list[str]]:
        """The cells after each occurrence of the first of these keys that the header has."""
        return next((self._entries[key] for key in keys if key in self._entries), [])

    def row(self, *keys: str) -> list[str]:
        """The cells, not blank, after the last occurrence."""
        return [cell for row in self.every(*keys)[-1:] for cell in row if cell]

    def text(self, *keys: str) -> str | None:
        return next(iter(self.row(*keys)), None)

    def of_trace(self, index: int, count: int) -> Self:
        """Of a key with a value for each of `count` traces, in one line or in one each, that of one trace."""
        own = copy(self)
        own._entries = dict(self._entries)
        for key in {*RBW_KEYS, *VBW_KEYS, *DETECTOR_KEYS, *MODE_KEYS, *_MATH_KEYS, *_AVERAGE_KEYS} & {*self._entries}:
            row = self.row(key)
            if len(self._entries[key]) == count > 1:
                own._entries[key] = [self._entries[key][index]]
            elif len(row) == count > 1 and not any(map(bare_unit, row)):
                own._entries[key] = [[row[index]]]
        return own

    def _numbers(self, keys: Sequence[str], *, small: bool = False) -> list[tuple[float, str | None]]:
        """A `small` quantity never runs into thousands of megahertz or seconds, so its 1.000 or 1,000 is one."""
        found = []
        for row in self.every(*keys):
            filled = [cell for cell in row if cell]
            if not filled or not (number := cells.parts(filled[0])):
                continue
            unit = number[1] or bare_unit("".join(filled[1:2]))
            # An instrument may write its header with a point and its rows with a comma.
            marks: list[Decimal] = [self._decimal, "point", "comma"]
            if small and unit in ("MHz", "GHz", "s") and cells.reads_two_ways(number[0]):
                marks = ["comma" if "," in number[0] else "point"]
            value = next((value for mark in marks if (value := cells.to_float(number[0], mark)) is not None), math.nan)
            if math.isfinite(value):
                found.append((value, unit))
        return found

    def number(self, *keys: str) -> float | None:
        """A count or decibels. Of several the last counts, as it stands nearest to the rows."""
        return _last([value for value, unit in self._numbers(keys) if unit not in HERTZ | SECONDS])

    def _scaled(
        self, keys: Sequence[str], scales: Mapping[str, float], least_bare: float, *, small: bool
    ) -> list[float]:
        implied = next((unit for unit in self._implied if unit in scales), None)
        return [
            value * scales.get(unit or implied or "", 1.0)
            for value, unit in self._numbers(keys, small=small)
            if unit in scales or (not unit and (implied or not 0 < abs(value) < least_bare))
        ]

    def frequencies(self, *keys: str, least_bare_hz: float = _LEAST_BARE_FREQUENCY_HZ) -> list[float]:
        return self._scaled(keys, HERTZ, least_bare_hz, small=False)

    def frequency(self, *keys: str) -> float | None:
        return _last(self.frequencies(*keys))

    def time(self, *keys: str) -> float | None:
        return _last(self._scaled(keys, SECONDS, math.inf, small=True))

    def _bandwidth(self, *keys: str) -> float | None:
        """Ranges that were measured with different bandwidths have no one bandwidth."""
        widths_hz = set(self._scaled(keys, HERTZ, _LEAST_BARE_BANDWIDTH_HZ, small=True))
        return max(widths_hz.pop(), 0.0) or None if len(widths_hz) == 1 else None

    def _word(self, keys: Sequence[str], meaning: Callable[[str], str | None]) -> str | None:
        """The key's value, unless its values differ in meaning."""
        rows = [filled for row in self.every(*keys) if (filled := [cell for cell in row if cell])]
        words = [word for row in rows for word in (row[0], *takewhile(meaning, row[1:]))]
        return words[0] if len(set(map(meaning, words))) == 1 else None

    def has_codes(self) -> bool:
        """Its settings are numbers whose meaning only the instrument knows."""
        return any(cells.is_number(self.text(*keys) or "") for keys in (DETECTOR_KEYS, MODE_KEYS))

    def settings(self, detector: str | None = None, mode: str | None = None) -> Settings:
        """`detector` and `mode` are those of one trace, where the format lists them apart from the header."""
        detector = detector or self._word(DETECTOR_KEYS, name_detector)
        count = self.number("sweepcount", "averagecount", "scancount")
        shape = self.text("rbwfilterbw", "rbwwindowtype", "filtertype", "rbwfiltertype", "rbwfilter")
        maths = [self.text(key) or "" for key in _MATH_KEYS]
        is_computed = any(text[:1].isalpha() and not _OFF.fullmatch(squash(text)) for text in maths)
        return Settings(
            rbw_hz=self._bandwidth(*RBW_KEYS),
            rbw_at_6_db=bool(re.search("6db|emi|cispr|mil|impulse", squash(shape))) if shape else None,
            vbw_hz=self._bandwidth(*VBW_KEYS),
            detector_text=detector,
            detector=name_detector(detector, self.text(*_AVERAGE_KEYS)),
            trace_mode="other" if is_computed else name_mode(mode or self._word(MODE_KEYS, name_mode)),
            sweep_time_s=max(self.time("swt", "sweeptime") or 0.0, 0.0) or None,
            sweep_count=None if count is None else int(count),
            start_hz=min(self.frequencies("start", "startfrequency", "startfreq", "xstart"), default=None),
            stop_hz=max(self.frequencies("stop", "stopfrequency", "stopfreq", "xstop"), default=None),
            centre_hz=self.frequency("centerfreq", "centerfrequency", "centrefrequency", "center", "centre"),
            model=self.text("model", "instrument", "instrumentmodel", "machinemodel"),
            serial=self.text("serial", "serialnumber", "sn"),
            transducer=self._transducer(),
            level_offset_db=self.number(*_OFFSET_KEYS),
            external_gain_db=self.number("externalgain", "extgain"),
            # In whatever unit, an offset shows that the frequencies were shifted.
            frequency_offset_hz=_last(self.frequencies("freqoffset", "frequencyoffset", least_bare_hz=0)),
        )

    def _transducer(self) -> str | None:
        rows = self.every("transducer", "transducers", "amplitudecorrection", "amplitudecorrections") or [
            row for key in ("primarytransducer", "secondarytransducer") for row in self.every(key)
        ]
        # What follows a plain "off" is no name, unless the line lists a state for each of several.
        live = [row for row in rows if squash("".join(row[:1])) != "off" or "on" in map(squash, row)]
        names = [cell for row in live for cell in row if not _OFF.fullmatch(squash(cell))]
        return ", ".join("on" if squash(name) == "on" else name for name in names) if rows else None


def _last(values: Sequence[float]) -> float | None:
    return values[-1] if values else None


def name_detector(text: str | None, average_type: str | None = None) -> Detector | None:
    word, averaged = squash(text or ""), squash(average_type or "")
    # Keysight has one Average detector; the average type says whether it averages power.
    if word in ("average", "aver", "avg") and averaged and not re.match("log|lg|volt|vid|scal|lin", averaged):
        return "rms" if re.match("pow|pwr|rms", averaged) else None
    return next((name for name, pattern in _DETECTORS if re.search(pattern, word)), None)


def name_mode(text: str | None) -> TraceMode | None:
    """None for "View" too, which freezes a trace and no longer says how it was taken."""
    return next((name for name, pattern in _MODES if re.search(pattern, squash(text or ""))), None)
