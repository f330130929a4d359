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

_SYNONYMS = {key: keys[0] for keys in (RBW_KEYS[:-1], VBW_KEYS, DETECTOR_KEYS, MODE_KEYS) for key in keys}

# Each is the whole of a value, as `_spelt` gives it.
_PEAK, _AVERAGE = "(?:peak|pk)", "(?:av|avg|aver|average|averaging)"
_POSITIVE, _NEGATIVE = "(?:max|maximum|pos|positive|plus)", "(?:min|minimum|neg|negative|minus)"
_SCALE = "(?:(?:of)?logs?|lg|logpwr|logpower|video|volt|voltage|lin|linear|c|cispr|emi)"
_DETECTORS: tuple[tuple[Detector, str], ...] = (
    ("quasi-peak", rf"(?:cispr)?(?:quasi{_PEAK}?|q{_PEAK}|qp[de]?)"),
    ("other", rf"{_NEGATIVE}{_PEAK}?|n{_PEAK}|{_PEAK}{_NEGATIVE}|norm(?:al)?|rosenfell|rms{_AVERAGE}|c(?:ispr)?rms"),
    ("average", rf"{_SCALE}?{_AVERAGE}{_SCALE}?|log|lg"),
    ("rms", rf"(?:{_AVERAGE}v?|true|power|pwr)?rms(?:power)?"),
    ("peak", rf"(?:{_POSITIVE}|cispr|[ap])?{_PEAK}{_POSITIVE}?|pos(?:itive)?"),
    ("sample", r"sa?mp(?:le?|ling)?"),
)
_MODES: tuple[tuple[TraceMode, str], ...] = (
    ("max-hold", r"max(?:imum)?h(?:old)?"),
    ("other", r"min(?:imum)?h(?:old)?"),
    ("write", r"(?:clear|clr)?(?:and|over)?write?|cl(?:ea)?rwr?|normal"),
    ("average", rf"(?:{_SCALE}|power|rms)?{_AVERAGE}(?:{_SCALE}|v?rms)?\d*"),
)
_OFF = re.compile(r"|off|none|no|false|disabled?|0+")
# Written without a unit, less than this may well be meant as kilohertz or megahertz.
_LEAST_BARE_BANDWIDTH_HZ, _LEAST_BARE_FREQUENCY_HZ = 3001.0, 3e7
# Settings within a line of prose, such as "RBW=1MHz VBW=3MHz" or "Max hold, RBW 100 kHz".
_QUANTITY = r"\d[\d.,]*\s*(?:[kmg]?hz|m?s)\b"
_FILTER_LAST = r"[rv]bw\s*(?:$|[,;)\]\t])"
_IN_PROSE = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"(?<!actual )\b(?P<key>rbw|vbw|swt|sweep.?time)\s*[:=]?\s*(?P<value>{_QUANTITY})"
        rf"(?!\W*per\b|\s*/\s*[a-qs-u]|\s*{_FILTER_LAST})",
        rf"(?<![\w.])(?P<value>{_QUANTITY}) *(?={_FILTER_LAST})(?P<key>[rv]bw)",
        r"\b(?P<key>detector|trace.?mode)\s*[:=]\s*(?P<value>[^,;\t|:=]+?)"
        r"(?=\s*(?:$|[,;\t|])|\s+(?:[rv]bw|swt|sweep|(?:trace.?)?\w+\s*[:=]))",
    )
)


def squash(text: str) -> str:
    """Letters and digits alone, in lower case."""
    return re.sub(r"[\W_]+", "", text.casefold())


def _in_prose(line: str) -> list[tuple[str, str]]:
    return [(squash(found["key"]), found["value"]) for each in _IN_PROSE for found in each.finditer(line[:1000])]


def overridden(above: Sequence[str], own: Sequence[str]) -> list[str]:
    """The lines of a header, and those of a later one in place of any with the same key."""

    def key(line: str) -> str:
        word = squash(re.split(r"(?i)[,;\t:=(\d]|(?<=unit)", line[:200], maxsplit=1)[0])
        return _SYNONYMS.get(word, word)

    again = {*map(key, own), *(word for line in own for word, _ in _in_prose(line))}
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
        # Where semicolons separate or a comma is the decimal mark, 1.000 may be one or a thousand.
        self._mark_is_sure = decimal == "point" and separator != ";"
        for line in lines:
            row = cells.split(line[:1000], "," if separator == " " else separator) or [""]
            row[0] = row[0].lstrip("#!%/ ")
            own: dict[str, list[list[str]]] = {}
            for index, cell in enumerate(row):
                for key, values in _readings(cell, row[index + 1 :], first=index == 0) if cell[:1].isalpha() else ():
                    own.setdefault(key, []).append(values)
            in_prose = _in_prose(line)
            for key in dict(in_prose):
                # Words may go on in the next cells. A number ends at its unit.
                rest = own[key][0][1:] if key in own and key in (*DETECTOR_KEYS, *MODE_KEYS) else []
                own[key] = [[value, *rest] for other, value in in_prose if other == key]
            for key, rows in own.items():
                self._entries.setdefault(key, []).extend(rows)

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
        names = (*keys, "bandwidth", "bw") if keys[0] in (*RBW_KEYS, *VBW_KEYS) else keys
        apart = self.text(*(f"{name}{word}" for name in names for word in ("unit", "units")))
        for row in self.every(*keys):
            filled = [cell for cell in row if cell]
            if not filled or not (number := cells.parts(filled[0])):
                continue
            # A word that is no unit makes the number one that no caller can scale.
            unit = number[1] or bare_unit("".join(filled[1:2])) or (apart and (bare_unit(apart) or apart))
            if any(re.match(r"(?i)/|per\b", cell) for cell in filled[1:3]):
                continue
            # An instrument may write its header with a point and its rows with a comma.
            marks: list[Decimal] = [self._decimal, "point", "comma"]
            if small and cells.reads_two_ways(number[0]):
                if unit in ("MHz", "GHz", "s"):
                    marks = ["comma" if "," in number[0] else "point"]
                elif not self._mark_is_sure:
                    continue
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
        is_off = any(_OFF.fullmatch(squash(cell)) for row in rows for cell in row[1:2] if cell.isalpha())
        return words[0] if len(set(map(meaning, words))) == 1 and not is_off else None

    def tells_method(self) -> bool:
        """It gives an RBW, a detector or a trace mode, be it in words that are not understood."""
        return bool(self.text(*RBW_KEYS) or self.text(*DETECTOR_KEYS) or self.text(*MODE_KEYS))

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
        trace_mode = name_mode(mode or self._word(MODE_KEYS, name_mode))
        if trace_mode == "max-hold" and _OFF.fullmatch(squash(self.text("maxhold") or "on")):
            trace_mode = None
        return Settings(
            rbw_hz=self._bandwidth(*RBW_KEYS),
            rbw_at_6_db=bool(re.search("6db|emi|cispr|mil|impulse", squash(shape))) if shape else None,
            vbw_hz=self._bandwidth(*VBW_KEYS),
            detector_text=detector,
            detector=name_detector(detector, self.text(*_AVERAGE_KEYS)),
            trace_mode="other" if is_computed else trace_mode,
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


def _readings(cell: str, rest: list[str], *, first: bool) -> Iterable[tuple[str, list[str]]]:
    """Each way to take a cell as a key, with the values that it then has."""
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
        yield squash(key), values


def _last(values: Sequence[float]) -> float | None:
    return values[-1] if values else None


def _spelt(text: str | None) -> str:
    """A setting's value with its sign as a word, and without the words that change nothing."""
    text = re.sub(r"(?<![^\s(])[-−–](?=\w)|^[-−–]|[-−–]\)?$", " neg ", (text or "").strip().casefold())
    return squash(re.sub(r"\b(?:det|detector|detection|trace|mode|sa|on)\b|\bauto|\(log/rms/v\)", "", text))


def name_detector(text: str | None, average_type: str | None = None) -> Detector | None:
    word, averaged = _spelt(text), squash(average_type or "")
    # Keysight has one Average detector; the average type says whether it averages power.
    if word in ("average", "aver", "avg") and averaged and not re.match("log|lg|volt|vid|scal|lin", averaged):
        return "rms" if re.fullmatch("(?:pow|power|pwr|rms|avg|average)+", averaged) else None
    return next((name for name, pattern in _DETECTORS if re.fullmatch(pattern, word)), None)


def name_mode(text: str | None) -> TraceMode | None:
    """None for "View" too, which freezes a trace and no longer says how it was taken."""
    return next((name for name, pattern in _MODES if re.fullmatch(pattern, _spelt(text))), None)
