"""The `key, value, unit` lines above the rows, under the names that each maker gives them."""

import math
import re
from collections.abc import Iterable

from bench.rf.files import cells
from bench.rf.files.labels import bare_unit
from bench.rf.files.model import Detector, Settings, TraceMode
from bench.rf.files.options import Decimal
from bench.rf.units import HERTZ, SECONDS

RBW_KEYS = ("rbw", "resolutionbandwidth", "resbw", "resolutionbw", "actualrbw")
VBW_KEYS = ("vbw", "videobandwidth", "videobw")
POINTS_KEYS = ("values", "numberofpoints", "numpoints", "numberpoints", "noofpoints", "recordlength", "segmentsize")
DETECTOR_KEYS = ("detector", "detection", "detectortype", "tracedetector", "detectormode", "dettype")
MODE_KEYS = ("tracemode", "tracetype", "function", "traceprocessingfunction")
_OFFSET_KEYS = (
    *("leveloffset", "refleveloffset", "referenceleveloffset", "refoffset", "referenceoffset"),
    *("amplitudeoffset", "offset"),
)

_DETECTORS: tuple[tuple[Detector, str], ...] = (
    ("quasi-peak", r"quasi|qp"),
    ("other", r"min|neg|rmsav|crms|cisprrms"),
    ("average", r"log"),
    ("rms", r"rms"),
    ("peak", r"peak|pk|^pos"),
    ("average", r"av"),
    ("sample", r"samp"),
)
_MODES: tuple[tuple[TraceMode, str], ...] = (
    ("max-hold", r"maxh|maximumhold"),
    ("write", r"writ|clrw|^normal$"),
    ("average", r"aver|avg"),
)
_SCALES = HERTZ | SECONDS
# Settings within a line of prose, such as "RBW=1MHz VBW=3MHz" or "Max hold, RBW 100 kHz".
_IN_PROSE = re.compile(
    r"(?i)\b(rbw|vbw|swt|sweep.?time)\s*[:=]?\s*(\d[\d.,]*\s*(?:[kmg]?hz|m?s))\b"
    r"|\b(detector|trace.?mode)\s*[:=]\s*([a-z+][\w/+-]*(?: (?:hold|peak|write))?)"
)


def squash(text: str) -> str:
    """Letters and digits alone, in lower case."""
    return re.sub(r"[\W_]+", "", text.casefold())


class Header:
    """A key may come more than once; the last one counts, as it stands nearest to the rows."""

    def __init__(self, lines: Iterable[str], separator: str, decimal: Decimal = "point") -> None:
        self._decimal = decimal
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

    def numbers(self, *keys: str, seconds: bool = False, small: bool = False) -> list[float]:
        """In hertz, seconds or dB. A time is skipped unless one is asked for: "Start" is one in zero span.

        A `small` quantity never runs into thousands of megahertz or seconds, so its 1.000 or 1,000 is one.
        """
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
            if math.isfinite(value) and (seconds or unit not in SECONDS):
                found.append(value * _SCALES.get(unit or "", 1.0))
        return found

    def number(self, *keys: str, seconds: bool = False, small: bool = False) -> float | None:
        return next(reversed(self.numbers(*keys, seconds=seconds, small=small)), None)

    def settings(self, detector: str | None = None, mode: str | None = None) -> Settings:
        """`detector` and `mode` are those of one trace, where the format lists them trace by trace."""
        detector = detector or self.text(*DETECTOR_KEYS)
        count = self.number("sweepcount", "averagecount", "scancount")
        # Ranges measured with different bandwidths have no one RBW.
        bandwidths = {max(width_hz, 0.0) for width_hz in self.numbers(*RBW_KEYS, small=True)}
        starts = self.numbers("start", "startfrequency", "startfreq", "xstart")
        stops = self.numbers("stop", "stopfrequency", "stopfreq", "xstop")
        shape = self.text("rbwfilterbw", "rbwwindowtype", "filtertype", "rbwfiltertype")
        return Settings(
            rbw_hz=bandwidths.pop() or None if len(bandwidths) == 1 else None,
            rbw_at_6_db=bool(re.search("6db|emi|cispr|mil|impulse", squash(shape))) if shape else None,
            vbw_hz=self.number(*VBW_KEYS, small=True),
            detector_text=detector,
            detector=name_detector(detector, self.text("averagetype", "avgtype")),
            trace_mode=name_mode(mode or self.text(*MODE_KEYS)),
            sweep_time_s=max(self.number("swt", "sweeptime", seconds=True, small=True) or 0.0, 0.0) or None,
            sweep_count=None if count is None else int(count),
            start_hz=min(starts, default=None),
            stop_hz=max(stops, default=None),
            centre_hz=self.number("centerfreq", "centerfrequency", "centrefrequency", "center", "centre"),
            model=self.text("model", "instrument", "instrumentmodel"),
            serial=self.text("serial", "serialnumber"),
            transducer=self._transducer(),
            level_offset_db=self.number(*_OFFSET_KEYS),
            external_gain_db=self.number("externalgain", "extgain"),
            frequency_offset_hz=self.number("freqoffset", "frequencyoffset"),
        )

    def _transducer(self) -> str | None:
        rows = self.every("transducer", "transducers", "amplitudecorrection", "amplitudecorrections") or [
            row for key in ("primarytransducer", "secondarytransducer") for row in self.every(key)
        ]
        names = [cell for row in rows for cell in row if squash(cell) not in ("", "off", "none")]
        return ", ".join("on" if squash(name) == "on" else name for name in names) if rows else None


def name_detector(text: str | None, average_type: str | None = None) -> Detector | None:
    if not text:
        return None
    name: Detector = next((name for name, pattern in _DETECTORS if re.search(pattern, squash(text))), "other")
    # Keysight has one Average detector; the average type says whether it averages power.
    if squash(text) in ("average", "aver", "avg") and re.match("power|pwr|rms", squash(average_type or "")):
        return "rms"
    return name


def name_mode(text: str | None) -> TraceMode | None:
    # "View" freezes a trace, and no longer says how it was taken.
    if not text or squash(text) == "view":
        return None
    return next((name for name, pattern in _MODES if re.search(pattern, squash(text))), "other")
