"""Touchstone files, versions 1 and 2, as S-parameters in 50 ohm.

scikit-rf's reader takes the options in one order only, scales the Y, H and G of version 1 as if they were Z, and
names no line. So the text is read here, and the library changes the reference.
"""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from bench.rf.files.document import Document
from bench.rf.files.header import squash
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series
from bench.rf.units import HERTZ

Matrices = NDArray[np.complex128]

_OHM = 50.0
_SUFFIX = re.compile(r"(?i)\.[syzhg]([1-9]\d?)p\b")
_OPTIONS = {"unit": [unit.casefold() for unit in HERTZ], "parameter": list("syzhg"), "form": ["db", "ma", "ri"]}
_OPTION_LINE = re.compile(r"(?i)#(?:[\s,;]*(?:[kmg]?hz|[syzhg]|db|ma|ri|r[\s,;]*[\d.]+)\b)*[\s,;]*")
_KEYWORDS = (
    *("version", "numberofports", "twoportdataorder", "numberoffrequencies", "numberofnoisefrequencies"),
    *("reference", "matrixformat", "networkdata", "noisedata", "end"),
)
_NOISE_ROW = 5
# For each port: 1 where the matrix gives its voltage from currents, -1 where its current from voltages.
_SIDES = {"z": [1], "y": [-1], "h": [1, -1], "g": [-1, 1]}


@dataclass
class _Options:
    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    ohms: list[float] = field(default_factory=lambda: [_OHM])


@dataclass
class _Text:
    options: _Options
    # The line of each keyword, and what follows it.
    keywords: dict[str, tuple[int, str]]
    rows: dict[int, list[float]]


def is_touchstone(document: Document) -> bool:
    """By its name, its version, or an option line above rows of a frequency and pairs. "# MHz dB" heads a table."""
    if _SUFFIX.fullmatch(document.path.suffix):
        return True
    top = [text for line in document.lines[:400] if (text := _content(line[:2000]))]
    for text, following in zip(top, [*top[1:], ""], strict=False):
        if re.match(r"(?i)\[version\]\W*2", text):
            return True
        if _OPTION_LINE.fullmatch(text):
            count = len(following.replace(";", " ").replace(",", " " if "." in following else ".").split())
            is_explicit = re.search(r"(?i)\b(?:ma|ri|r\W*\d+)\b|\bs\b.*\bdb\b|\bdb\b.*\bs\b", text)
            if is_explicit or (count == 9 and following[0].isdigit()):
                return True
    return False


def read(document: Document, options: ReadOptions) -> list[Series]:
    """The magnitude of every S-parameter in dB, S21 first."""
    text = _read_text(document)
    unit = next(unit for unit in HERTZ if unit.casefold() == text.options.unit)
    if options.frequency_unit not in (None, unit):
        raise document.error(
            None,
            f"its option line means {unit}, but the frequency unit is set to {options.frequency_unit}. "
            "Leave that setting out, and correct the option line if it is wrong.",
        )
    ports = _ports(document, text)
    shape = _choice(document, text, "matrixformat", ("full", "lower", "upper")) or "full"
    points = _points(document, text, ports, 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1)))
    lines, numbers = np.array(list(points)), np.array(list(points.values()))
    with np.errstate(all="ignore"):
        matrices = _matrices(document, text, lines, numbers[:, 1:], ports, shape)
        levels_db = 20 * np.log10(np.abs(_in_50_ohm(document, text, matrices)))
        x = np.round(numbers[:, 0] * HERTZ[unit], 3)
    pairs = sorted(np.ndindex(ports, ports), key=lambda pair: (pair != (1, 0), pair[0] == pair[1]))
    return [
        Series("Touchstone", f"S{to + 1}{of + 1}", "frequency", x, levels_db[:, to, of], "dB", lines, holds="gain")
        for to, of in pairs
    ]


def _content(line: str) -> str:
    return line.partition("!")[0].strip(' \t,;"')


def _read_text(document: Document) -> _Text:
    stated: list[_Options] = []
    keywords: dict[str, tuple[int, str]] = {}
    rows: dict[int, list[float]] = {}
    noise: list[int] = []
    section = ""
    for index, line in enumerate(document.lines):
        if re.match(r"(?i)\s*!\s*data is not renormali", line):
            raise document.error(index, "each point has a reference of its own. Export it renormalised to 50 ohm.")
        text = _content(line)
        keyword = re.fullmatch(r"\[(.*?)\](.*)", text)
        name = squash(keyword[1]) if keyword else ""
        if "begininformation" in (section, name):
            section = "" if name == "endinformation" else "begininformation"
        elif keyword:
            if name not in _KEYWORDS or name in keywords:
                raise document.error(
                    index, f"[{keyword[1][:60]}] cannot be used here. Export one network, with single-ended ports."
                )
            section, keywords[name] = name, (index, keyword[2].strip(" \t,;"))
        elif text.startswith("#"):
            stated.append(_options(document, index, text))
            if stated[-1] != stated[0]:
                if rows or stated[0] == _Options():
                    raise document.error(index, "this option line contradicts the first. Delete the wrong one.")
                document.note(index, index, "left out, as only the first option line counts")
        elif not text:
            continue
        elif section == "reference" and len(keywords[section][1].split()) < _count(document, keywords, "numberofports"):
            keywords[section] = (keywords[section][0], f"{keywords[section][1]} {text}")
        elif section == "end":
            raise document.error(index, "this stands below [End]. Delete it, or move [End] to the last line.")
        elif section == "noisedata":
            noise.append(index)
            if len(_numbers(document, index, text)) != _NOISE_ROW:
                raise document.error(index, f"a row of [Noise Data] has {_NOISE_ROW} numbers.")
        else:
            rows[index] = _numbers(document, index, text)
    if not stated:
        raise document.error(None, 'the option line, like "# GHz S DB R 50", is missing, so the units are unknown.')
    if not rows:
        raise document.error(None, "the file is cut short: it has no rows of numbers.")
    if noise:
        document.note(noise[0], noise[-1], "left out as noise data")
    return _Text(stated[0], keywords, rows)


def _options(document: Document, index: int, text: str) -> _Options:
    """In any order and letter case. What is left out has its default."""
    options, seen = _Options(), set()
    text = re.sub(r"\((\S+?)[-+]0j\)", r"\1", text[1:].casefold())
    for ohms, word in re.findall(r"\br[\s,;=]*([-+]?\.?\d(?:[-+\d.,\s]|e[-+]?\d)*)(?:ohms?\b)?|([^\s,;]+)", text):
        key = "ohms" if ohms else next((key for key, words in _OPTIONS.items() if word in words), None)
        if key is None or key in seen:
            raise document.error(
                index,
                f'"{(word or "R").upper()[:60]}" has no place in the option line. That holds at most one each of: '
                'Hz, kHz, MHz or GHz; S, Y, Z, H or G; DB, MA or RI; R and a number. A comment starts with "!".',
            )
        seen.add(key)
        setattr(options, key, _numbers(document, index, ohms) if ohms else word)
    return options


def _numbers(document: Document, index: int, text: str) -> list[float]:
    """Touchstone has no thousands and no commas between numbers, so a comma within a number is a decimal one."""
    numbers = []
    for word in re.split(r"[\s;,]+" if "." in text else r"[\s;]+", text.strip(";, \t")):
        try:
            numbers.append(float(word.replace(",", ".")))
        except ValueError:
            raise document.error(index, f'"{word[:60]}" is not a number.') from None
    return numbers


def _count(document: Document, keywords: dict[str, tuple[int, str]], name: str) -> int:
    """0 if the file lacks the keyword."""
    index, value = keywords.get(name, (None, "0"))
    if not re.fullmatch(r"[0-9]{1,9}", value):
        raise document.error(index, f'"{value[:60]}" is no whole number.')
    return int(value)


def _choice(document: Document, text: _Text, name: str, words: tuple[str, ...]) -> str | None:
    index, value = text.keywords.get(name, (None, None))
    if value is not None and value.casefold() not in words:
        raise document.error(index, f'"{value[:60]}" is not one of {", ".join(words)}.')
    return value and value.casefold()


def _ports(document: Document, text: _Text) -> int:
    if stated := _count(document, text.keywords, "numberofports"):
        return stated
    if named := _SUFFIX.search(document.path.name):
        return int(named[1])
    # The lines that go on with a frequency hold whole pairs.
    first, *rest = map(len, text.rows.values())
    count = first + sum(rest[: next((at for at, length in enumerate(rest) if length % 2), len(rest))])
    return max(1, round(((count - 1) / 2) ** 0.5))


def _points(document: Document, text: _Text, ports: int, width: int) -> dict[int, list[float]]:
    """The numbers of each frequency, by the line on which they start."""
    points: dict[int, list[float]] = {}
    is_first_version = "version" not in text.keywords
    point: list[float] = []
    indices = list(text.rows)
    # In version 1, noise data is what follows in rows of five once the frequency has fallen back.
    end = 1 + max((at for at, row in enumerate(text.rows.values()) if len(row) != _NOISE_ROW), default=len(indices))
    for at, (index, row) in enumerate(text.rows.items()):
        if len(point) in (0, width):
            if at == end and is_first_version and ports == 2 and row[0] <= point[0]:
                document.note(index, indices[-1], "left out as noise data")
                break
            point = points[index] = []
        elif len(point) + len(row) > width or (is_first_version and len(row) % 2):
            break
        point += row
        if len(point) > width:
            break
    if len(point) != width:
        raise document.error(
            max(points), f"has {len(point)} numbers, but a {ports}-port has {width} a frequency. Is the file cut short?"
        )
    promised = _count(document, text.keywords, "numberoffrequencies")
    if promised and promised != len(points):
        cause = "the file is cut short: its" if len(points) < promised else "its"
        raise document.error(None, f"{cause} header promises {promised} points, but it has {len(points)}.")
    return points


def _matrices(
    document: Document, text: _Text, lines: NDArray[np.intp], pairs: NDArray[np.float64], ports: int, shape: str
) -> Matrices:
    first, second, form = pairs[:, ::2], pairs[:, 1::2], text.options.form
    if form == "ma" and np.any(first < 0):
        raise document.error(
            int(lines[np.argmax(np.any(first < 0, axis=1))]),
            "a magnitude is negative. If the numbers are decibels, the option line must say DB.",
        )
    sizes = 10 ** (first / 20) if form == "db" else first
    values = first + 1j * second if form == "ri" else sizes * np.exp(1j * np.radians(second))
    if shape != "full":
        matrices: Matrices = np.empty((len(values), ports, ports), dtype=complex)
        to, of = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
        matrices[:, to, of] = matrices[:, of, to] = values
        return matrices
    matrices = values.reshape(-1, ports, ports).astype(complex)
    turned = matrices.transpose(0, 2, 1)
    order = _choice(document, text, "twoportdataorder", ("12_21", "21_12"))
    if ports == 2 and not order and "version" in text.keywords and not np.allclose(abs(matrices), abs(turned), 0.01):
        raise document.error(
            text.keywords["version"][0],
            'the file does not say which column is S21. Add "[Two-Port Data Order] 21_12" if it comes before S12, '
            "or else 12_21.",
        )
    return turned if ports == 2 and order != "12_21" else matrices


def _in_50_ohm(document: Document, text: _Text, matrices: Matrices) -> Matrices:
    ports, parameter = matrices.shape[1], text.options.parameter
    index, listed = text.keywords.get("reference", (None, ""))
    stated = text.options.ohms if index is None else _numbers(document, index, listed)
    if len(stated) not in (1, ports) or not all(0 < ohm < np.inf for ohm in stated):
        raise document.error(index, "the reference must be a resistance above 0 ohm, or one for each port.")
    if parameter in "hg" and ports != 2:
        raise document.error(None, f"{parameter.upper()}-parameters are those of a 2-port, not of a {ports}-port.")
    ohms, unity = np.resize(stated, ports), np.eye(ports)
    try:
        if parameter != "s":
            sides = np.resize(_SIDES[parameter], ports)
            # Version 1 has them divided by the reference already, and version 2 in ohms and siemens.
            scale = ohms ** (-sides / 2) if "version" in text.keywords else np.ones(ports)
            scaled = scale[:, None] * matrices * scale
            matrices = sides[:, None] * ((scaled - unity) @ np.linalg.inv(scaled + unity))
            document.note(None, None, f"its {parameter.upper()}-parameters are turned into S-parameters")
        if np.any(ohms != _OHM):
            from skrf.network import renormalize_s

            shape = matrices.shape[:2]
            matrices = renormalize_s(matrices, np.broadcast_to(ohms, shape), np.full(shape, _OHM))
            document.note(None, None, f"renormalised from {' and '.join(f'{ohm:g}' for ohm in stated)} to 50 ohm")
    except np.linalg.LinAlgError:
        raise document.error(None, "its numbers give no S-parameters in 50 ohm. Is a value missing?") from None
    return matrices
