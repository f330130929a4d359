"""The results of a run, arranged by requirement and mode."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from reports import workings
from reports.model import Clause, Figure, Finding, Result, RunInfo
from reports.rows import Row, configuration_of

if TYPE_CHECKING:
    from reports.figures.canvas import Drawing

_WORST_FIRST = ("fail", "error", "inconclusive", "not-run", "conditional", "pass", "not-applicable")
_ALL_DRAWN = 4


def worst(rows: Iterable[Row]) -> Row:
    """Of those with the worst verdict, the one nearest to its limit or furthest past it."""
    return min(rows, key=lambda row: (_WORST_FIRST.index(row.status), row.closeness))


@dataclass(frozen=True)
class Part:
    """One requirement in one mode, which is named with its condition unless that is the normal one."""

    mode: str
    rows: tuple[Row, ...]
    drawings: Sequence["Drawing"]

    @property
    def status(self) -> str:
        return worst(self.rows).status

    @property
    def worst(self) -> Row:
        return _worst_case(self.rows)

    @cached_property
    def noise(self) -> list[Row]:
        """The passes that are only upper bounds, if there are several. One table has them and their arithmetic."""
        found = [row for row in self.rows if row.upper_bound and 1 < len(row.result.steps) <= workings.MOST_TERMS]
        return found if len(found) > 1 else []

    @cached_property
    def others(self) -> list[Row]:
        apart = {row.number for row in self.noise}
        return [row for row in self.rows if row.number not in apart]

    @property
    def noise_sums(self) -> list[workings.SumTable]:
        return workings.sum_tables(self.noise)

    @property
    def sums(self) -> list[workings.SumTable]:
        return workings.sum_tables([row for row in self.others if not row.as_read])

    @property
    def facts(self) -> tuple[list[workings.Remark], list[workings.FactTable]]:
        return workings.facts(self.rows)

    @property
    def grounds(self) -> list[workings.Remark]:
        return workings.grounds(self.rows)


@dataclass(frozen=True)
class Chapter:
    number: int
    clause: Clause
    parts: tuple[Part, ...]

    @property
    def rows(self) -> list[Row]:
        return [row for part in self.parts for row in part.rows]

    @property
    def worst(self) -> Row:
        return worst(self.rows)

    @property
    def applies(self) -> bool:
        return self.worst.status != "not-applicable"

    @property
    def bounded(self) -> bool:
        return any(row.at_least or row.at_most for row in self.rows)

    @property
    def verdicts(self) -> list[tuple[str, list[str]]]:
        """Each verdict with its modes, the worst first."""
        found = [(status, [part.mode for part in self.parts if part.status == status]) for status in _WORST_FIRST]
        return [(status, modes) for status, modes in found if modes]

    def part(self, mode: str) -> Part | None:
        return next((part for part in self.parts if part.mode == mode), None)

    @property
    def exemptions(self) -> list[str]:
        """Why it does not apply, in the modes where it does not."""
        parts = (part for part in self.parts if part.status == "not-applicable")
        return list(dict.fromkeys(row.result.message for part in parts for row in part.rows))


def arrange(
    info: RunInfo, results: Iterable[Result], findings: Iterable[Finding], first: int = 1, raster: bool = False
) -> list[Chapter]:
    """Of one market. In the order of the clauses, the lab's own last. A result of no clause or mode is still shown."""
    figures = {
        (finding.requirement, configuration_of(finding.mode, finding.condition)): finding.figures
        for finding in findings
    }
    clauses = {clause.requirement: clause for clause in info.clauses}
    grouped: dict[str, dict[str, list[Row]]] = {name: defaultdict(list) for name in clauses}
    for result in results:
        rows = grouped.setdefault(result.requirement, defaultdict(list))[
            configuration_of(result.mode, result.condition)
        ]
        rows.append(Row(result, len(rows) + 1))
    chapters: list[Chapter] = []
    own = {clause.requirement for clause in info.clauses if clause.own}
    for name, by_mode in sorted(grouped.items(), key=lambda group: group[0] in own):
        modes = [mode for mode in dict.fromkeys([*configurations(info), *by_mode]) if mode in by_mode]
        drawn = _drawn({mode: by_mode[mode] for mode in modes if figures.get((name, mode))})
        parts = tuple(
            Part(mode, tuple(by_mode[mode]), _drawings(figures[name, mode] if mode in drawn else (), raster))
            for mode in modes
        )
        bare = Clause(requirement=name, title=name, clause="", confirmed=False, annex="", statement="", method="")
        if parts:
            chapters.append(Chapter(first + len(chapters), clauses.get(name, bare), parts))
    return chapters


def configurations(info: RunInfo) -> list[str]:
    conditions = ("normal", *(each.name for each in info.conditions))
    return [configuration_of(mode, condition) for condition in conditions for mode in info.modes]


def _worst_case(rows: Sequence[Row]) -> Row:
    """Among passes, an emission goes before the bench's own noise."""
    return worst([row for row in rows if not row.at_floor or row.status != "pass"] or rows)


def _drawn(by_mode: Mapping[str, Sequence[Row]]) -> list[str]:
    """Of many configurations, those that fail and the worst case have their plots in the report."""
    if len(by_mode) <= _ALL_DRAWN:
        return list(by_mode)
    worst_case = _worst_case([row for rows in by_mode.values() for row in rows])
    return [worst_case.configuration, *(mode for mode, rows in by_mode.items() if worst(rows).status == "fail")]


@lru_cache(maxsize=256)  # the report of a market has the same figures as the whole report
def _drawings(figures: tuple[Figure, ...], raster: bool) -> Sequence["Drawing"]:
    if not figures:
        return ()
    from reports.figures.draw import draw

    return draw(figures, raster)
