"""Tells a device's refusal from the other lines of its console."""

import re

from instruments.devices.script import as_lines
from instruments.options import DeviceOptions

_USUAL_WORDS = ("error", "err", "ko", "not ok", "fail", "failed", "failure", "invalid", "unknown")
# A word ends where its letters do, as in ERR5, ERROR_POWER and ErrorPower.
_WORD_END = r"(?:(?<![a-z])|(?![a-z])|(?-i:(?<=[a-z])(?=[A-Z])))"
# Time stamps, tags in brackets and prompts.
_LEAD = re.compile(r"(?:\[[^\]]*\]|<\w+>|[\w:~/.-]*[>$#]|[^a-z])*+", re.IGNORECASE)
# What makes a word a counter or a field's value: no error; 0 failed; status="FAILED"; error count 3; error: 0.
_HARMLESS_BEFORE = re.compile(r'(?:\bno |(?:^|[,;] ?)0 |=")$', re.IGNORECASE)
_HARMLESS_AFTER = re.compile(
    r'[ _]?(?:rate|count|counter|cnt)"?[\s:=]+\d|"?\s*[:=]\s*(?:0(?:\.0+)?|none|null|false)\s*(?:$|[,;}]|\s\w+[:=])',
    re.IGNORECASE,
)


class Refusals:
    def __init__(self, options: DeviceOptions) -> None:
        words = _USUAL_WORDS * bool(options.reply.strip()) if options.error is None else as_lines(options.error)
        either = "|".join(map(re.escape, sorted(words, key=len, reverse=True))) or "(?!)"
        self._word = re.compile(rf"(?<!\w)(?:{either}){_WORD_END}", re.IGNORECASE)

    def holds(self, line: str, *, in_answer: bool) -> bool:
        """The answer to a query can say anything, so there the word must begin the line's own text."""
        return any(
            (not in_answer or _LEAD.fullmatch(line[: found.start()]))
            and not _HARMLESS_BEFORE.search(line[: found.start()])
            and not _HARMLESS_AFTER.match(line, found.end())
            for found in self._word.finditer(line)
        )
