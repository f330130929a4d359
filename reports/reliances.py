"""What the verdicts rest on that the run did not measure: each thing once, with the results that it concerns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from reports import numbers
from reports.chapters import Chapter
from reports.model import Parameter, Reliance, Result

# How the statement of conformity names each kind.
_NAMES = {
    "declared-gain": "a declared antenna gain",
    "declared-size": "the declared size of the item",
    "declared-signal": "the declared kind of signal",
    "part-of-sphere": "a scan of part of the sphere",
    "path": "a path that was not shown to be connected",
    "direction": "directions that were not measured",
    "circuitry": "emissions that were put down to other circuitry",
    "linearity": "an amplifier that was not shown to be linear",
    "confidence": "statistical bounds under the noise floor",
    "carried-over": "levels that were carried over to an extreme condition",
    "preselector": "a peak that was read behind a preselector",
    "free-space": "field strengths as in free space",
    "detector": "a bandwidth that was read with the RMS detector",
    "drift": "a level that drifted",
    "near-field": "a distance within the item's near field",
}
_WARNINGS = ("drift", "near-field")


@dataclass(frozen=True)
class Scope:
    """Requirements for which a reliance holds in the same modes and ranges."""

    chapters: tuple[Chapter, ...]
    modes: tuple[str, ...]
    ranges: str  # empty where the results have no frequency


@dataclass(frozen=True)
class Listed:
    reliance: Reliance
    scopes: tuple[Scope, ...]


@dataclass(frozen=True)
class Replaced:
    """The parameters of one kind that the laboratory replaced."""

    noun: str
    parameters: tuple[Parameter, ...]

    @property
    def count(self) -> str:
        return f"{len(self.parameters)} {self.noun}{'s' if len(self.parameters) > 1 else ''}"

    @property
    def by_source(self) -> dict[str, list[Parameter]]:
        found = defaultdict(list)
        for parameter in self.parameters:
            found[parameter.source].append(parameter)
        return dict(found)


@dataclass(frozen=True)
class Reliances:
    listed: tuple[Listed, ...]
    replaced: tuple[Replaced, ...]  # the limits first

    @property
    def named(self) -> str:
        """All of it in a phrase, for the statement of conformity."""
        counts = " and ".join(group.count for group in self.replaced)
        names = [f"{counts} that the laboratory replaced"] if counts else []
        names += dict.fromkeys(_name(each.reliance) for each in self.listed)
        return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def gather(chapters: Sequence[Chapter], parameters: Iterable[Parameter]) -> Reliances:
    distinct = dict.fromkeys(each for chapter in chapters for row in chapter.rows for each in _shown(row.result))
    replaced = [parameter for parameter in parameters if parameter.status == "replaced"]
    return Reliances(
        listed=tuple(Listed(reliance, _scopes(reliance, chapters)) for reliance in distinct),
        replaced=tuple(
            Replaced(noun, found)
            for method, noun in ((False, "limit"), (None, "parameter"), (True, "method parameter"))
            if (found := tuple(parameter for parameter in replaced if parameter.method is method))
        ),
    )


def _name(reliance: Reliance) -> str:
    """Each floor-limited range is named by itself."""
    if reliance.kind == "floor":
        quantity, _, finding = reliance.text.rstrip(".").partition(": ")
        return f"a {quantity[0].lower()}{quantity[1:]} ({finding})"
    return _NAMES[reliance.kind]


def _shown(result: Result) -> list[Reliance]:
    """A result that decides nothing rests on nothing, but its warnings stand."""
    return [each for each in result.rests_on if result.decided or each.kind in _WARNINGS]


def _scopes(reliance: Reliance, chapters: Sequence[Chapter]) -> tuple[Scope, ...]:
    alike: dict[tuple[tuple[str, ...], str], list[Chapter]] = defaultdict(list)
    for chapter in chapters:
        modes: dict[str, list[str]] = defaultdict(list)
        for part in chapter.parts:
            if resting := [row.result for row in part.rows if reliance in _shown(row.result)]:
                modes[_ranges(resting)].append(part.mode)
        for ranges, names in modes.items():
            alike[tuple(names), ranges].append(chapter)
    return tuple(Scope(tuple(found), names, ranges) for (names, ranges), found in alike.items())


def _ranges(results: Iterable[Result]) -> str:
    """The results' bands, joined where they touch. A result without a band gives its frequency."""
    joined: list[tuple[int, int]] = []
    for low_hz, high_hz in sorted(filter(None, map(_span_hz, results))):
        if joined and low_hz <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], high_hz))
        else:
            joined.append((low_hz, high_hz))
    return ", ".join(numbers.band(*span) for span in joined) + " MHz" if joined else ""


def _span_hz(result: Result) -> tuple[int, int] | None:
    if result.band_low_hz is not None and result.band_high_hz is not None:
        return result.band_low_hz, result.band_high_hz
    return None if result.frequency_hz is None else (result.frequency_hz, result.frequency_hz)
