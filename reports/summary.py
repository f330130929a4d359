"""The first page's answers: did it pass, by how much, and where is it closest?"""

from collections.abc import Sequence
from dataclasses import dataclass

from reports.chapters import Chapter, worst
from reports.rows import Row

_MOST_LINES = 5


@dataclass(frozen=True)
class Line:
    chapter: Chapter
    row: Row
    others: int = 0  # further results of this requirement that failed too


@dataclass(frozen=True)
class Tally:
    """Counts of requirements."""

    applicable: int
    passed: int
    failed: int

    @property
    def undecided(self) -> int:
        return self.applicable - self.passed - self.failed


@dataclass(frozen=True)
class Summary:
    failures: tuple[Line, ...]  # the worst of each requirement that failed: the legal ones first, then the worst first
    closest: tuple[Line, ...]  # among the passes of legal requirements
    undecided: tuple[Chapter, ...]
    legal: Tally
    own: Tally  # the requirements that the laboratory added


def summarise(chapters: Sequence[Chapter]) -> Summary:
    failures = []
    for chapter in chapters:
        if failed := [row for row in chapter.rows if row.status == "fail"]:
            failures.append(Line(chapter, worst(failed), len(failed) - 1))
    undecided = ("error", "inconclusive", "not-run", "conditional")
    legal = [chapter for chapter in chapters if not chapter.clause.own]
    return Summary(
        failures=tuple(sorted(failures, key=lambda line: (line.chapter.clause.own, line.row.closeness))),
        closest=tuple(_closest(legal)[: max(1, _MOST_LINES - len(failures))]),
        undecided=tuple(chapter for chapter in chapters if chapter.worst.status in undecided),
        legal=_tally(legal),
        own=_tally([chapter for chapter in chapters if chapter.clause.own]),
    )


def _tally(chapters: Sequence[Chapter]) -> Tally:
    statuses = [chapter.worst.status for chapter in chapters if chapter.applies]
    return Tally(len(statuses), statuses.count("pass"), statuses.count("fail"))


def _closest(chapters: Sequence[Chapter]) -> list[Line]:
    """The device's two closest emissions, the noise floor if that is closer still, and the closest other quantity."""
    passes = [
        Line(chapter, row)
        for chapter in chapters
        for row in chapter.rows
        if row.result.verdict == "pass" and row.result.margin is not None and not row.result.declared
    ]
    passes.sort(key=lambda line: line.row.closeness)
    emissions: dict[int, Line] = {}
    for line in passes:
        if line.row.emission and not line.row.at_floor:
            emissions.setdefault(line.chapter.number, line)
    floor = [line for line in passes[:1] if line.row.emission and line.row.at_floor]
    others = [line for line in passes if not line.row.emission]
    return floor + list(emissions.values())[:2] + others[:1]
