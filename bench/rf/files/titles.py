"""What the text above some rows says that they are: a trace, a limit line or a list of markers."""

import re
from dataclasses import dataclass
from typing import Literal

from bench.rf.files import labels
from bench.rf.files.lines import Layout

Kind = Literal["trace", "limit line", "list of markers"]

_NAME_KEY = re.compile(r"(?:(?:trace|line|section|data) ?)?(?:name|title|label)\b ?|(?:section|type) (?=\D)")
_MARKERS = re.compile(r"(?:\w+ )?(?:markers?|mkr|peak ?(?:list|table)|peaks)(?: (?:table|list|data|values|no|\d))*")
_TRACE = re.compile(
    r"(?:trace|scan|sweep|range|band|segment|section|table|measurement) ?(?:\d\d?|[a-f])\b(?! \d).*"
    r"|(?:trace|scan|sweep|spectrum|measure(?:ment|d)|messung)s?(?: (?:data|trace|values|results?))?"
)
_LIMIT_ALONE = re.compile(
    r"(?:(?!(?:vs|versus|against|with|over|under|above|below|near|at|to|the|and|no)\b)\w+ ){0,5}"
    rf"(?:{labels.LIMIT})"
    r"(?: ?(?:lines?|linie|data|table|points|definition|upper|lower|\d\d?|[a-f]))*"
)
# "Limit check: pass" and "Limit: -41.3 dBm" tell of a limit, and start none.
_STATEMENT = re.compile(
    r"(?i)\b(?:on|off|true|false|yes|none|pass|fail|check|test|result|margin|state|status)|[:=,;\t]\W*0\W*$|"
    r"[-±]\s?\d+(?:[.,]\d|\W*$)(?<![a-z]-\d)|\d\W*db"
)


@dataclass(frozen=True)
class Title:
    kind: Kind
    text: str
    # The line says this and nothing else, unlike "Limit line: EN 302 065".
    plain: bool = True
    # It is the value of a key such as "Trace Name".
    keyed: bool = False


@labels.remembered
def title_of(line: str, layout: Layout) -> Title | None:
    row = layout.filled(line[:200])
    if not row:
        return None
    text = " ".join(row).strip("[]<>*=-: ")
    if layout.is_heading(line):
        return Title("list of markers", row[0], plain=False) if _MARKERS.fullmatch(_words(row[0])) else None
    words = _words(text).removeprefix("begin ")
    keyed = _NAME_KEY.match(words)
    words = words[keyed.end() :] if keyed else words
    name = row[-1] if keyed else text
    if labels.is_limit(words if keyed else row[0]) and not re.match(r"end\b", words):
        plain = bool(_LIMIT_ALONE.fullmatch(words))
        if _STATEMENT.search(line[:200]) or not (plain or labels.is_limit(" ".join(words.split()[:2]))):
            return None
        return Title("limit line", name, plain, bool(keyed))
    if _MARKERS.fullmatch(words) and (len(row) == 1 or keyed) and not re.match(r"(?:end|no)\b", words):
        return Title("list of markers", name)
    is_side = len(words.split()) < 4 and len(row) <= 2 and labels.polarisation(words) and len(words) > 1
    if _TRACE.fullmatch(words) or is_side or re.fullmatch(r"\s*(?:\[.*\]|<.*>)\W*", line[:200]):
        return Title("trace", name, plain=not is_side, keyed=bool(keyed))
    return None


def aside_in(line: str, layout: Layout) -> Kind | None:
    """What it is, if the line says nothing but that a limit line or markers follow."""
    title = title_of(line, layout)
    return title.kind if title and title.plain and title.kind != "trace" else None


def _words(text: str) -> str:
    """In lower case, without punctuation and without what stands in round brackets."""
    return " ".join(re.sub(r"\(.*?\)|[\W_]", " ", text.casefold()).split())
