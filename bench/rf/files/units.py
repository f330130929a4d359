"""The units that a header states for the columns, under whatever key or in whatever words."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from bench.rf.files import labels
from bench.rf.files.lines import uncommented
from bench.rf.units import HERTZ, LEVEL_UNITS, SECONDS

_SUBJECT = (
    r"[xy]|horizontal|vertical|fr[eé][qc]\w*|time|zeit|levels?|pegel|amplitudes?|ampl?|magnitudes?|power|psd|e\.?i?\.?r\.?p"
    r"|spectrum|measured|measurements?|results?|field.?strengths?|readings?|values?|werte|data|traces?|gain|loss|attenuation|(?:antenna.)?factors?|af"
)
_UNIT_KEY = r"(?:units?|einheit(?:en)?|unit[eé]s?)(?:.of.measure\w*)?"
# "Y Axis Unit," or "All levels are in" or "Frequency (", at the start of a line, a cell or a sentence.
_LEAD = re.compile(
    rf"(?i)(?:^|(?<=[,;\t|.(:])|(?<=\band)|(?<=\bvs)|(?<=versus)|(?<=[)\]] ))"
    r"[\s\"]*(?:(?:all|the|measured|display)\s+)*"
    rf"(?=\w)(?P<subject>{_SUBJECT})?[\s_-]*(?:axis|values|column)?[\s_-]*(?P<key>{_UNIT_KEY})?(?![^\W_])"
    r"(?:\s+(?:are|is|given|stated|expressed|shown))*(?:\s+(?:in|en)\b)?"
)
_TOKEN = re.compile(
    r"(?i)db(?: ?\([^)]{1,8}\)| [uµμm]v\b|\w*)"
    r"(?:(?: ?/ ?| per | in (?=\d))[\d.]* ?(?:m|[kmg]?hz)(?:\^?2|²)?\b| m?hz\^?-1)*(?![/\w])"
    r"|(?:[^\s,;|\"()\[\]:=/]+(?:/(?!\s|db))?)+"
)
_NUMBER = re.compile(r"[-+]?\.?\d")
# Whose units these are, they are not the columns'.
_OTHER = re.compile(
    r"(?i)[rv]bw|band|channel|carrier|generator|\bbw|span|start|stop|cent(?:er|re)|step|swe?e?p\W*t|swt|\bref|offset|\batt|limit|mask|margin|mark|"
    r"thresh|trig|scale|div|range|uncert|toler|input|output|source|mixer|noise|resol|from|not\b|delay|antenna.?unit"
)


@dataclass(frozen=True)
class Statement:
    text: str
    # One unit, or one for each trace.
    units: tuple[str, ...]
    # "loss", "gain" or "antenna-factor", if it is about such a column alone.
    about: str | None = None
    # It says what the unit is of. A unit that a title only mentions counts where nothing else is stated.
    firm: bool = True

    @property
    def of_axis(self) -> bool:
        return _is_axis_unit(self.units[0])


def statements(lines: Iterable[str]) -> list[Statement]:
    return [each for line in lines for each in _in_line(uncommented(line)[:300])]


@labels.remembered
def _in_line(text: str) -> tuple[Statement, ...]:
    return tuple(_firm(text)) or tuple(_mentioned(text))


def for_values(stated: Iterable[Statement], name: str) -> list[Statement]:
    """Those that can be about a column of that name. A gain or loss is never a level."""
    holds = labels.holds(name)
    return [
        each
        for each in stated
        if not each.of_axis and (not holds or (each.about in (None, holds) and each.units[0] not in LEVEL_UNITS))
    ]


def agree(one: str, other: str) -> bool:
    """Plain dB leaves open what it refers to, and the dBm of a mean PSD are those in 1 MHz."""
    both = {one.partition(labels.IN_BANDWIDTH)[0], other.partition(labels.IN_BANDWIDTH)[0]}
    return len(both) == 1 or both == {"dBm", "dBm/MHz"} or ("dB" in both and all(u.startswith("dB") for u in both))


def _is_axis_unit(unit: str) -> bool:
    return unit in HERTZ or unit in SECONDS


def _unit(token: str) -> str | None:
    token = token.rstrip(".")
    return labels.bare_unit(token) or (labels.value_unit(token) if token[:2].casefold() == "db" else None)


def _firm(text: str) -> Iterable[Statement]:
    for lead in _LEAD.finditer(text):
        subject = lead["subject"] or ""
        if not (subject or lead["key"]) or _OTHER.search(re.split(r"[,;\t|.]", text[: lead.start()])[-1]):
            continue
        units: list[str] = []
        end, following = lead.end(), ""
        for token in _TOKEN.finditer(text, lead.end()):
            if unit := _unit(token[0]):
                # With its subject, as the dBuV/m of an antenna factor are dB/m.
                units.append(labels.value_unit(f"{subject} {unit}") or unit if unit == "dBuV/m" else unit)
                end = token.end()
            elif token[0].casefold() != "and":
                following = token[0]
                break
        # "Frequency (MHz), 6500" is a setting in its own unit.
        if not lead["key"] and _NUMBER.match(following):
            continue
        is_axis = labels.is_frequency(subject) or labels.is_time(subject) or subject.casefold() in ("x", "horizontal")
        said = text[lead.start() : end].strip(' \t"')
        said += {"(": ")", "[": "]"}.get("".join(re.findall(r"[(\[](?=[^)\]]*$)", said)[:1]), "")
        of_axis = tuple(filter(_is_axis_unit, units))
        # Without the word "unit", a V or a W may be anything.
        of_values = tuple(unit for unit in units if unit.startswith("dB") or (lead["key"] and unit not in of_axis))
        if of_axis and (is_axis or subject.casefold() in ("", "data", "values", "spectrum")):
            yield Statement(said, of_axis[:1])
        if of_values and not is_axis:
            yield Statement(said, of_values, labels.holds(subject))


def _mentioned(text: str) -> list[Statement]:
    """Units with no number before or after them, as in "Door anchor (MHz, dBm)"."""
    if _OTHER.search(text):
        return []
    tokens = list(_TOKEN.finditer(text))
    found = []
    for index, token in enumerate(tokens):
        unit = _unit(token[0])
        after_number = index > 0 and tokens[index - 1][0][-1].isdigit() and "(" not in text[token.start() - 1 :][:1]
        before_number = any(_NUMBER.match(other[0]) for other in tokens[index + 1 :][:1])
        if unit and (unit in HERTZ or unit.startswith("dB")) and not after_number and not before_number:
            found.append(Statement(text.strip(' \t",;'), (unit,), firm=False))
    return found
