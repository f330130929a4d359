"""What the words of a column heading mean, in the usual spellings and languages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from bench.rf.units import HERTZ

_Patterns = Iterable[tuple[str, str]]

IN_BANDWIDTH = " in "
# Each line of a header is asked about many times.
remembered = lru_cache(maxsize=1024)

# No letter before, and none after. Digits and underscores may touch: "freq_mhz", "S21dB".
_START, _END = r"(?<![a-zа-я])", r"(?![a-zа-я])"
_GAP = r"[\s_(\[]*"
_PER_WORD = rf"{_START}(?:per|pro|par|por|je|на){_END}"
_PER = rf"[\s_)\]]*(?:/|per|{_PER_WORD}){_GAP}"
_MILLIWATT = r"(?:dbmw?|db ?[(\[]mw|дбм)"
_WATT = r"(?:dbw|db ?[(\[]w(?=[)\]/]))"
# The micro sign, and what wrong code pages make of it.
_MICRO = r"(?:[uμæ?\ufffd]|[âî][μ1].{0,2}|micro|мк)"
_PER_METRE = rf"(?:{_PER}(?:m|meter|metre|м)|_m|[\s.·*]*m\^?[-−]1)"

_FREQUENCY_UNITS = (
    ("GHz", r"ghz|giga-?her[t]?z|ггц|吉赫兹?"),
    ("MHz", r"mhz|m[eé]ga-?her[t]?z|мгц|兆赫兹?"),
    ("kHz", r"khz|kilo-?her[t]?z|кгц|千赫兹?"),
    ("Hz", r"hz|hertz|гц|赫兹"),
)
_TIME_UNITS = (
    ("ms", r"ms|msec|millisec(?:ond)?s?|мс"),
    ("us", rf"{_MICRO}(?:s|sec|seconds?|с)"),
    ("ns", r"ns|nsec|nanosec(?:ond)?s?|нс"),
    ("s", r"s|secs?|seconds?|sekunden?|с|秒"),
)
_DECIBEL_UNITS = (
    ("dBuV/m", rf"(?:db|дб){_GAP}{_MICRO}[vв](?:{_PER_METRE}|m)"),
    ("dBuV", rf"(?:db|дб){_GAP}{_MICRO}[vв]"),
    ("dBuA", rf"db{_GAP}{_MICRO}a"),
    ("dBmV/m", rf"db{_GAP}mv{_PER_METRE}"),
    ("dBmV", rf"db{_GAP}mv"),
    ("dBV/m", rf"dbv{_PER_METRE}"),
    ("dB/m", rf"(?:db|дб)(?:{_GAP}1?{_PER_METRE}|\(m\^?[-−]1)"),
    ("dB/length", rf"db{_PER}(?:\d+\s*)?(?:m|km|ft|feet)"),
    ("dBm/MHz", rf"{_MILLIWATT}(?:(?:{_PER}|_)(?:1\s*)?(?:mhz|мгц)|[\s.·*]*mhz\^?[-−]1)"),
    ("dBm/Hz", rf"{_MILLIWATT}(?:(?:{_PER}|_)(?:1\s*)?(?:hz|гц)|[\s.·*]*hz\^?[-−]1| ?\(1 ?hz)"),
    ("dBm/m2", rf"dbm{_PER}c?m\^?2"),
    ("dBW/m2", rf"dbw{_PER}c?m\^?2"),
    ("dBm", _MILLIWATT),
    ("dBW", _WATT),
    ("dBV", r"dbv"),
    ("dBi", r"dbi|db\(i|дби"),
    ("dBd", r"dbd"),
    ("dBc", r"dbc"),
    ("dB", r"db|дб|decibels?"),
)
_LINEAR_UNITS = (
    ("V/m", r"v/m"),
    ("mV", r"mv|millivolts?"),
    ("V", r"v|volts?"),
    ("mW", r"mw|milliwatts?"),
    ("W", r"w|watts?"),
    ("deg", r"deg|degrees?|°"),
    ("linear", r"lin|linear|numeric|ratio|u|v?swr"),
)
_BANDWIDTH = rf"(?:{_PER}|_|\)?\s+in\s+)(\d+(?:[.,]\d+)?)?\s*([kmg]?hz)"
_IN_A_BANDWIDTH = ("dBm", "dBW", "dBuV", "dBmV", "dBV", "dBuV/m")
_HERTZ = r"(?<![\d.,])(\d+(?:[.,]\d+)?)\s*([kmg]?hz)"
_FILTER_OR_RANGE = rf"[rv]bw\W*{_HERTZ}|{_HERTZ}\s*[rv]bw|\d[\d.,]*\s*(?:[kmg]?hz)?\s*(?:-|–|to)\s*{_HERTZ}"
# From here on a figure in a heading is a frequency. Below, it may be the bandwidth that the levels are scaled to.
_NO_BANDWIDTH_HZ = 1e8
# What makes another quantity of a unit: a further unit, or something that it is divided by.
_ALTERS_UNIT = (
    rf"{_START}(?:[kmg]?hz|hertz|гц|db[a-z]+|np|nepers?|sqrt|per){_END}|[√^]"
    rf"|(?:/|{_PER_WORD}){_GAP}[\d.]*\s*(?:[ck]?m|m[eè]t(?:er|re|ro)|ft|f[eo]+t){_END}"
)
_NOT_LOGARITHMIC = r"%|percent|lin|linear\w*|num|numeri\w+|ratio|abs|absolute|times|re|im|real|imag\w*|v/v|w/w"
_FREQUENCY_WORDS = r"fr[eé][qck]|^f$|częstotliwo|kmito|taajuus|частот|频率|頻率|周波数|주파수|stimulus"
_TIME_WORDS = r"^(?:time|t|zeit|temps|tempo|tiempo|tijd|время|时间|時間)(?![a-z])"
_FIELD_WORDS = r"level|pegel|strength|reading|result|peak|rms|trace|incl|with|corrected|applied|\+|\w ?k\b"
_HOLDS = (
    ("reflection", r"(?<![a-z])s(\d)\1(?!\d)|return.?loss|r[uü]e?ckflu|v?swr|reflect|(?<![a-z])rl(?![a-z])"),
    (
        "antenna-factor",
        r"(?<![a-z])(?:a\.?c?f|k)(?![a-z])|ant\w*\W*fa[ck]t|facteur d|fa[ct]tore? d|антенн\w* фактор|天线[系因]",
    ),
    ("gain", r"(?<![a-z])s(?:21|12)(?!\d)"),
    (
        "loss",
        r"loss|att(?:en|én|n|(?![a-z]))|d(?:ä|ae|a)mpf|verlust|perte|p[eé]rdid|perdit|atenua|demping|tłumien|"
        r"затухан|потер|ослаблен|损耗|衰减|損失|(?<![a-z])il(?![a-z])",
    ),
    ("gain", r"gain|gewinn|verst(?:ä|ae|a)rk|ganancia|guadagno|ganho|zysk|transmission|усилен|增益|利得"),
)
_POLARISATIONS = (
    ("horizontal", r"h|hpol|hor|horz|horiz\w*|orizz\w*|горизонт\w*|水平"),
    ("vertical", r"v|vpol|ver|vert\w*|вертикал\w*|垂直"),
)
LIMIT = (
    r"limit(?:s|line|wert)?|l[ií]mites?|lim|grenz(?:e|wert|linie)\w*|mask[es]?|threshold|display line|"
    r"предел|[限极][值制]"
)
_LIMIT_ALSO = r"limitline|allow(?:ed|able)|permitted|permissible"
_PERHAPS_LIMIT = r"etsi|fcc|cispr|ecc|en ?\d{3}|(?:part|cfr) ?15|upper|lower|spec|specification|requirement|regulat\w+"
_CORRECTION = r"correction|transducer|korrektur"
_NO_MEASUREMENT = (
    r"margin|\b(?:to|from|over|under|below|above|minus) (?:the )?limit|delta.{0,4}limit|uncert|unsicher|incertitude|"
    r"toleran|±|\+/-|noise.?(?:fig|floor)(?!\W*(?:corr|subtr|remov|compens))|\b(?:nf|unc)\b"
)
# "Level at azimuth 90 (dBm)" is a measurement all the same.
_CONDITION = r"phase|angle|azimuth|elevation|height|temperat|beam.?width|\b(?:index|id|no|nr|rbw|vbw)\b|^#"


def _fold(label: str) -> str:
    """Lower case and plain characters, with words that were run together taken apart: "FreqMHz", "GainH"."""
    label = unicodedata.normalize("NFKC", label[:200])
    label = re.sub(r"(?<=[a-z]{3})(?=[HV]\b|[MG]Hz|Hz)|(?<=\b[fF])(?=[kMG]?Hz)|(?<=[a-zA-Z]{2})(?=kHz|dB)", " ", label)
    # Programs that make words of a heading cut its unit too: "D Bm", "D Bu V".
    label = re.sub(r"\bd b(?!m v)(?:(u) (?=v))?", r"db\1", label.casefold())
    return re.sub(r"(freq(?:uency)?)(?=[kmg]?hz)", r"\1 ", label).strip()


def _word(patterns: _Patterns, text: str) -> str | None:
    return next((name for name, pattern in patterns if re.search(f"{_START}(?:{pattern}){_END}", text)), None)


def _marked(patterns: _Patterns, text: str) -> str | None:
    """A short unit counts only where units stand: alone, in brackets, or last after "in", "/" or "_"."""
    for name, pattern in patterns:
        if re.search(rf"[(\[]\s*(?:{pattern})\s*[)\]]|(?:^|[\s/_\d])(?:{pattern})$", text):
            return name
    return None


@remembered
def frequency_unit(label: str) -> str | None:
    text = _fold(label)
    # "Level (dBm/MHz)" and "Gain at 3 GHz" are no frequency columns.
    if _word(_DECIBEL_UNITS, text) or re.search(r"\d\s*[kmg]hz|[rv]bw", text):
        return None
    return _word(_FREQUENCY_UNITS, text)


@remembered
def time_unit(label: str) -> str | None:
    return _marked(_TIME_UNITS, _fold(label))


@remembered
def value_unit(label: str) -> str | None:
    """A level in a named bandwidth, such as dBm/100kHz, comes back like "dBm in 100 kHz"."""
    text = _fold(label)
    unit = _word(_DECIBEL_UNITS, text) or _marked(_LINEAR_UNITS, text)
    # Makers head an antenna factor with the unit of the field strength that it leads to.
    if unit in ("dBuV/m", "dBV/m") and holds(label) == "antenna-factor" and not re.search(_FIELD_WORDS, text):
        return "dB/m"
    if unit in _IN_A_BANDWIDTH and (per := re.search(f"(?:{dict(_DECIBEL_UNITS)[unit]}){_BANDWIDTH}", text)):
        return f"{unit}{IN_BANDWIDTH}{(per[1] or '1').replace(',', '.')} {_word(_FREQUENCY_UNITS, per[2])}"
    return unit


@remembered
def is_understood(label: str, rbw_hz: float | None = None) -> bool:
    """Whether `value_unit` accounts for all that the label says of the unit. It does not for "dBm-Hz" or "dB/foot"."""
    text = _fold(label)
    if unit := _word(_DECIBEL_UNITS, text):
        known = f"{_START}(?:{dict(_DECIBEL_UNITS)[unit]}){_END}" + f"(?:{_BANDWIDTH})?" * (unit in _IN_A_BANDWIDTH)
        text = re.sub(known, "\0", text)
    # A divisor, or a reference as in dB(pW) and dB re 1 W.
    goes_on = rf"\0{_PER}(?![hv]\b)|\0\s*\(?re[fl]?\b" + r"|\0[(\[](?![hv]\b)" * (unit == "dB")

    def unless_harmless(found: re.Match[str]) -> str:
        hertz = float(found[1].replace(",", ".")) * HERTZ[bare_unit(found[2]) or "Hz"]
        return " " if hertz in (1e6, rbw_hz) or hertz >= _NO_BANDWIDTH_HZ else found[0]

    rest = re.sub(_HERTZ, unless_harmless, re.sub(_FILTER_OR_RANGE, " ", text))
    return not re.search(goes_on, text) and not re.search(_ALTERS_UNIT, rest)


def may_be_linear(label: str) -> bool:
    """Of a label without decibels: it names another scale, or has an unknown word where the unit belongs."""
    text = _fold(label)
    in_place = re.findall(r"[(\[]\s*([^\W\d]+)\s*[)\]]|\bin ([^\W\d]+)$", text)
    unknown = [word for word in map("".join, in_place) if not (polarisation(word) or holds(word) or "log" in word)]
    return bool(unknown or _word([("linear", _NOT_LOGARITHMIC)], text))


@remembered
def bare_unit(cell: str) -> str | None:
    """The unit, if the cell holds one and nothing else."""
    text = _fold(cell).strip("()[] ")
    every = (*_FREQUENCY_UNITS, *_TIME_UNITS, *_DECIBEL_UNITS, *_LINEAR_UNITS[1:5])
    return next((name for name, pattern in every if re.fullmatch(pattern, text)), None)


@remembered
def is_frequency(label: str) -> bool:
    text = _fold(label)
    return bool(frequency_unit(label) or (re.search(_FREQUENCY_WORDS, text) and not _word(_DECIBEL_UNITS, text)))


@remembered
def is_time(label: str) -> bool:
    return bool(re.search(_TIME_WORDS, _fold(label)) or time_unit(label))


@remembered
def holds(label: str) -> str | None:
    """What a column says it holds: "loss", "gain" (S21 too), "antenna-factor" or "reflection"."""
    text = _fold(label)
    return next((name for name, pattern in _HOLDS if re.search(pattern, text)), None)


@remembered
def polarisation(label: str) -> str | None:
    found = [entry[0] for entry in _POLARISATIONS if _word([entry], _fold(label))]
    return found[0] if len(found) == 1 else None


@remembered
def is_limit(label: str, *, stepped: bool = False) -> bool:
    """For numbers that are `stepped` like a limit line, a weaker word is enough, such as the name of a standard."""
    text = _fold(re.sub(r"(?<=[a-z])(?=Limit|Mask)", " ", label[:200])).replace("_", " ")
    words = f"{LIMIT}|{_LIMIT_ALSO}" + f"|{_PERHAPS_LIMIT}" * stepped
    return bool(_word([("limit", words)], text))


def is_correction(title: str) -> bool:
    """Such as "Transducer" or "Cable loss", but not "Level with correction"."""
    text = _fold(title)
    return bool(re.search(_CORRECTION, text) or holds(title)) and not re.search(_FIELD_WORDS, text)


@remembered
def is_auxiliary(label: str) -> bool:
    """By its name, a column beside the measurement: a limit line, or one that holds no level."""
    return is_limit(label) or is_no_level(label)


def is_no_level(label: str) -> bool:
    """Such as a phase, a margin or an uncertainty."""
    text, unit = _fold(label).replace("_", " "), value_unit(label)
    is_other = re.search(_NO_MEASUREMENT, text) or unit == "deg" or (not unit and re.search(_CONDITION, text))
    return bool(is_other)
