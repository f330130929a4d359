"""Touchstone files, read by scikit-rf once what people and Windows do to them is undone."""

import io
import re
import warnings

import numpy as np

from bench.rf.files.document import Document
from bench.rf.files.options import ReadOptions
from bench.rf.files.series import Series

OPTION_LINE = r"(?im)^[ \t]*#[ \t]*[kmg]?hz[ \t]+[syzgh][ \t]+(db|ma|ri)\b"
_NOISE_ROW = 5


def read(document: Document, options: ReadOptions) -> list[Series]:
    """The magnitude of every parameter in dB, S21 first."""
    from skrf.io.touchstone import Touchstone

    lines = {index: text for index, line in enumerate(document.lines) if (text := line.partition("!")[0].strip())}
    if not any(text.startswith("#") for text in lines.values()):
        raise document.error(None, 'the option line, like "# GHz S DB R 50", is missing, so the units are unknown.')
    keywords = [text for text in lines.values() if text.startswith("[")]
    rows = {index: _numbers(document, index, text) for index, text in lines.items() if text[0] not in "#["}
    if not rows:
        raise document.error(None, "the file is cut short: it has no rows of numbers.")
    named = re.search(r"(?i)\.s(\d{1,2})p", document.path.name)
    ports = int(named[1]) if named else 1 if len(next(iter(rows.values()))) == 3 else 2
    order = None
    if not keywords and ports <= 2:
        order = _network_rows(document, rows, 1 + 2 * ports**2)
        lines = {index: text for index, text in lines.items() if index not in rows} | dict.fromkeys(order, "")
    file = io.StringIO("".join(f"{' '.join(rows[at]) if at in rows else text}\n" for at, text in lines.items()))
    file.name = "network.ts" if keywords and not named else f"network.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            frequency_hz, parameters = Touchstone(file).get_sparameter_arrays()
            levels_db = 20 * np.log10(np.abs(parameters))
    except Exception as error:  # scikit-rf fails on a damaged file in many ways.
        raise document.error(None, f"a damaged Touchstone file, or one cut short ({error}).") from None
    promised = re.search(r"(?i)\[number of frequencies\]\s*(\d+)", "\n".join(keywords))
    if promised and len(frequency_hz) < int(promised[1]):
        raise document.error(
            None, f"the file is cut short: its header promises {promised[1]} points, but it has {len(frequency_hz)}."
        )
    at_lines = np.array(order) if order and len(order) == len(frequency_hz) else None
    x = np.round(frequency_hz, 3)
    pairs = sorted(np.ndindex(levels_db.shape[1:]), key=lambda pair: (pair != (1, 0), pair[0] == pair[1]))
    return [
        Series("Touchstone", f"S{to + 1}{of + 1}", "frequency", x, levels_db[:, to, of], "dB", at_lines, holds="gain")
        for to, of in pairs
    ]


def _numbers(document: Document, index: int, text: str) -> list[str]:
    """Touchstone has no thousands and no commas between numbers, so a comma within a number is a decimal one."""
    words = re.split(r"[\s;,]+" if "." in text else r"[\s;]+", text.strip(";,"))
    words = [word.replace(",", ".") for word in words]
    for word in words:
        try:
            float(word)
        except ValueError:
            raise document.error(index, f'"{word[:60]}" is not a number.') from None
    return words


def _network_rows(document: Document, rows: dict[int, list[str]], width: int) -> list[int]:
    """The lines of the network data by rising frequency. scikit-rf takes all after a falling one for noise data."""
    network: list[int] = []
    in_noise = False
    for index, row in rows.items():
        falls = bool(network) and float(row[0]) <= float(rows[network[-1]][0])
        in_noise = len(row) == _NOISE_ROW and width == 9 and (in_noise or falls)
        if not in_noise:
            if len(row) != width:
                raise document.error(index, f"has {len(row)} numbers, not {width}. Is the file cut short?")
            network.append(index)
    return sorted(network, key=lambda index: float(rows[index][0]))
