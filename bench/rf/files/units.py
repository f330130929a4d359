"""The units that a header states for the columns, under whatever key or in whatever words."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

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
_OTHER_LEVEL = re.compile(
    r"(?i)generator|\bref|offset|\batt|limit|mask|margin|mark|thresh|trig|scale|div|uncert|toler|source|mixer|antenna.?unit"
)
_OTHER = re.compile(
    rf"{_OTHER_LEVEL.pattern}|[rv]bw|band|channel|carrier|\bbw|span|start|stop|cent(?:er|re)|step|swe?e?p\W*t|swt|"
    r"range|input|output|noise|resol|from|not\b|delay"
)
# Words that only tell which rows or which axis is meant, as in "Band 2", "Output unit" and "Y scale", and the grid.
_SCOPE = re.compile(
    r"(?i)\b(?:band|channel|range) ?\d\d?\b(?![.,]\d)|\b(?:output|scale)(?=[ _-]?units?\b)"
    r"|(?:(?<=\by)|(?<=axis)|(?<=vertical)|(?<=level)|(?<=amplitude))[ _-]?scale\b|db ?(?:/|per) ?div\w*"
)
_TRACE_NUMBER = re.compile(r"(?i)^\W*(?:trace|scan|sweep|segment|section|table|measurement) ?\d\d?\b")
_PER_HERTZ = re.compile(r"(?i)\b(?:per|normali[sz]ed to) (?:1 ?)?(?:hz|hertz)\b")
_PHRASE_END = re.compile(rf"(?i)[,;\t|]|\. |$|\bdb|(?<!/)\b(?:and|vs|versus|over|[rv]bw|{_SUBJECT})\b")


@dataclass(frozen=True)
class Statement:
    text: str
    # One unit, or one for each trace.
    units: tuple[str, ...]
    # "loss", "gain" or "antenna-factor", if it is about such a column alone.
    about: str | None = None
    # It says what the unit is of. A unit that a title only mentions counts where nothing else is stated.
    firm: bool = True
    # False if the words about the unit say more than `units` does.
    understood: bool = True

    @property
    def of_axis(self) -> bool:
        return _is_axis_unit(self.units[0])


@dataclass(frozen=True)
class _Word:
    text: str
    start: int
    end: int
    unit: str | None
    understood: bool = True


def statements(line: str, *, firm: bool = False) -> tuple[Statement, ...]:
    """In a `firm` line, such as a section's own, a unit that is only mentioned counts like any other."""
    return _in_line(uncommented(line)[:300], firm)


@labels.remembered
def _in_line(line: str, firm: bool) -> tuple[Statement, ...]:
    if _PER_HERTZ.search(line) and not labels.value_unit(line) and not _OTHER.search(line):
        return (Statement(line.strip(' \t",;'), ("dBm/Hz",)),)
    return tuple(_firm(line)) or tuple(_mentioned(line, firm=firm))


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


def _words(text: str, start: int = 0, subject: str = "") -> Iterator[_Word]:
    """A unit in decibels takes in the words after it where they make another of it, as in "dBm pro Hz"."""
    for token in _TOKEN.finditer(text, start):
        if token.start() < start:
            continue
        word, end = token[0].rstrip("."), token.end()
        unit = labels.bare_unit(word) or (labels.value_unit(word) if word[:2].casefold() == "db" else None)
        understood = True
        if re.match(r"dB|db[muvw]", word) or (unit or "").startswith("dB"):
            stop = next(_PHRASE_END.finditer(text, end)).start()
            phrase = text[token.start() : stop].strip(' "')
            # With its subject, as the dBuV/m of an antenna factor are dB/m.
            unit, understood = labels.value_unit(f"{subject} {phrase}") or "dB", labels.is_understood(phrase)
            if unit.endswith("Hz") or not understood:
                start = end = stop
        yield _Word(token[0], token.start(), end, unit, understood)


def _firm(line: str) -> Iterable[Statement]:
    text = _SCOPE.sub("", line)
    for lead in _LEAD.finditer(text):
        subject = lead["subject"] or ""
        if not (subject or lead["key"]) or _OTHER.search(re.split(r"[,;\t|.]", text[: lead.start()])[-1]):
            continue
        named: list[_Word] = []
        following = ""
        for word in _words(text, lead.end(), subject):
            if not word.unit and (lead["key"] or lead[0].endswith(" in")) and all(each.unit in HERTZ for each in named):
                word = _other_scale(word, keyed=bool(lead["key"]))
            if word.unit:
                named.append(word)
            elif word.text.casefold() != "and":
                following = word.text
                break
        # "Frequency (MHz), 6500" is a setting in its own unit.
        if not named or (not lead["key"] and _NUMBER.match(following)):
            continue
        is_axis = labels.is_frequency(subject) or labels.is_time(subject) or subject.casefold() in ("x", "horizontal")
        said = text[lead.start() : named[-1].end].strip(' \t"')
        said += {"(": ")", "[": "]"}.get("".join(re.findall(r"[(\[](?=[^)\]]*$)", said)[:1]), "")
        said = said if said.rstrip(")]") in line else line.strip(' \t",;')
        units = [word.unit for word in named if word.unit]
        of_axis = tuple(filter(_is_axis_unit, units))
        # Without the word "unit", a V or a W may be anything.
        of_values = tuple(
            unit for unit in units if unit.startswith(("dB", "linear")) or (lead["key"] and unit not in of_axis)
        )
        if of_axis and (is_axis or subject.casefold() in ("", "data", "values", "spectrum")):
            yield Statement(said, of_axis[:1])
        if of_values and not is_axis:
            yield Statement(said, of_values, labels.holds(subject), understood=all(word.understood for word in named))


def _other_scale(word: _Word, *, keyed: bool) -> _Word:
    """Where a unit is due, "linear", "Np" or "mW/Hz" is one, but "Unit: A1" names a device."""
    understood = labels.is_understood(word.text)
    is_linear = labels.may_be_linear(word.text) if keyed else labels.value_unit(word.text) == "linear"
    return replace(word, unit="linear", understood=understood) if is_linear or not understood else word


def _mentioned(line: str, *, firm: bool) -> Iterable[Statement]:
    """Units with no number before or after them, as in "Door anchor (MHz, dBm)"."""
    text, is_title = _TRACE_NUMBER.subn("", _SCOPE.sub("", line))
    firm, is_other = firm or bool(is_title), _OTHER.search(text)
    if _OTHER_LEVEL.search(text) if firm else is_other:
        return
    words = list(_words(text))
    for index, word in enumerate(words):
        after_number = index > 0 and words[index - 1].text[-1].isdigit() and "(" not in text[word.start - 1 :][:1]
        before_number = any(_NUMBER.match(other.text) for other in words[index + 1 :][:1])
        is_wanted = not is_other if word.unit in HERTZ else (word.unit or "").startswith("dB")
        if firm and not is_wanted and re.search(r"(?i)(?:[(\[]|\bin )$", text[: word.start]):
            # Where a unit stands, it need not be in decibels. A V may be the polarisation.
            word = word if word.unit else _other_scale(word, keyed=False)
            is_wanted = word.unit in ("W", "mW", "mV", "linear")
        if word.unit and is_wanted and not after_number and not before_number:
            # Nobody names a unit under a key, or a narrow density, in passing. An antenna factor they may.
            is_keyed = word.unit not in HERTZ and re.search(rf"(?i)\b{_UNIT_KEY}\W*$", text[: word.start])
            is_density = word.unit.endswith(("/Hz", " Hz", " kHz"))
            is_firm = bool(firm or is_keyed or is_density) and word.unit != "dB/m"
            yield Statement(
                line.strip(' \t",;'), (word.unit,), firm=is_firm or not word.understood, understood=word.understood
            )
