"""The results in a few lines, for the terminal and the live page: a row for each test, and what to do about them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bench.judge.bands import band_of, joined_bands
from bench.judge.basis import Basis
from bench.regulation import Band, around
from bench.requirements.registry import requirements
from bench.run.progress import Place
from bench.run.stored import read_basis
from reports import layout, numbers
from reports.model import Finding, Market, Result, RunInfo, Verdict, worst_verdict
from reports.rows import Row, configuration_of
from reports.store import RunFolder

_NUMBER = re.compile(r"(?<![\w.])-?\d+(\.\d+)?( [kMG]Hz)?(?!\w)")
_BAND = "\0"
_ORDER = ("fail", "error", "inconclusive", "not-run")

# A test of one market: its requirement, mode and condition.
Named = tuple[str, str, str]


@dataclass(frozen=True)
class Standing:
    """A requirement in a mode and condition, by the result that the report, too, names as its closest."""

    requirement: str
    mode: str
    verdict: Verdict
    # It passes under a limit that is not earned.
    leans: bool = False
    value: str = ""
    limit: str = ""
    margin: str = ""
    where: str = ""


@dataclass(frozen=True)
class Remark:
    """Results that did not pass for a like reason."""

    verdict: Verdict
    tests: str
    text: str
    remedy: str


def standing_of(results: Sequence[Result]) -> Standing:
    """Of the results of one test."""
    first, verdict = results[0], worst_verdict(results)
    leans = verdict == "pass" and any(result.unearned for result in results)
    named = first.requirement, configuration_of(first.mode, first.condition), verdict, leans
    if (own := worst_margin(result for result in results if result.verdict == verdict)) is None:
        return Standing(*named)
    row = Row(own)
    assert own.value is not None and own.limit is not None and own.margin is not None
    only_a_bound = bool(own.emission and own.at_least is None and verdict != "fail" and own.at_most is not None)
    return Standing(
        *named,
        value="<" * only_a_bound + f"{numbers.against(own.value, own.limit)} {own.unit}",
        limit=numbers.plain(round(own.limit, 2)),
        margin=f"{numbers.margin(own.margin)} {row.margin_unit}".strip(),
        where=row.where if row.emission else own.quantity,
    )


def by_test(info: RunInfo, market: Market, results: Iterable[Result]) -> dict[Named, list[Result]]:
    """Those of one market, in the order of the report."""
    found = defaultdict(list)
    for result in results:
        found[result.test].append(result)
    return {test: found[test] for test in in_order(info, market, found)}


def in_order(info: RunInfo, market: Market, tests: Iterable[Named]) -> list[Named]:
    names = [clause.requirement for clause in sorted(market.clauses, key=lambda clause: clause.own)]
    conditions = ["normal", *(each.name for each in info.conditions)]

    def place(name: str, among: Sequence[str]) -> int:
        return among.index(name) if name in among else len(among)

    return sorted(
        tests, key=lambda test: (place(test[0], names), place(test[2], conditions), place(test[1], info.modes))
    )


def worst_margin(results: Iterable[Result]) -> Result | None:
    """Of those with the worst verdict, the closest."""
    valued = [result for result in results if None not in (result.value, result.limit, result.margin)]
    verdict = worst_verdict(valued)
    return min((each for each in valued if each.verdict == verdict), key=lambda each: Row(each).closeness, default=None)


def name_of(test: Place | Finding | Result, several_markets: bool) -> str:
    return " ".join([test.requirement, configuration_of(test.mode, test.condition), *[test.category] * several_markets])


def margin_words(result: Result, several_markets: bool) -> str:
    own = standing_of([result])
    test = name_of(result, several_markets)
    return f"{own.margin}, {test}" + f", {own.where}" * bool(own.where) + f" ({own.verdict})" * (own.verdict != "pass")


def is_unjudged(step: Place, results: Iterable[Result]) -> bool:
    """Whether no level of its mode has a result yet."""
    return not any(each.emission and (each.mode, each.condition) == (step.mode, step.condition) for each in results)


def is_left_out(result: Result) -> bool:
    return result.verdict == "not-run" and result.message.startswith("not run")


def channels_of(basis: Basis) -> dict[str, Band]:
    return {basis.configurations[key].mode: around(channel) for key, channel in basis.channels.items()}


def stored_channels(folder: Path, info: RunInfo) -> dict[str, Band]:
    """The runs of a job all declare the same."""
    return channels_of(read_basis(RunFolder(layout.inside(folder, info.members[0].place) if info.members else folder)))


def remarks(results: Iterable[Result], channels: Mapping[str, Band]) -> list[Remark]:
    """Of one market. `channels` are the declared ones, by mode."""
    alike: defaultdict[tuple[object, ...], list[Result]] = defaultdict(list)
    for result in results:
        if result.verdict == "fail":
            source = _source(result, channels)
            subject = None if source == "channel" else result.requirement if source else result.quantity
            alike["fail", source, subject, result.mode].append(result)
        elif result.verdict in _ORDER and not is_left_out(result):
            alike[result.verdict, _NUMBER.sub("#", _reason(result))].append(result)
    found = (_fail(own, channels) if key[0] == "fail" else _undecided(own) for key, own in alike.items())
    return sorted(found, key=lambda remark: _ORDER.index(remark.verdict))


def _source(result: Result, channels: Mapping[str, Band]) -> str:
    """Of a level that is too high: whether it is the `channel`, lies `outside` it or comes with the transmitter `off`.

    It is `unknown` for a lab's own limit, and empty for all that is no level of emission.
    """
    row, known = Row(result), requirements().get(result.requirement)
    if not (row.emission and row.in_db and "<" in result.comparison) or None in (result.value, result.limit):
        return ""
    if not (known and result.frequency_hz and result.mode in channels):
        return "unknown"
    if {"idle", "receive"} & set(known.states[:1]):
        return "off"
    return "channel" if channels[result.mode].contains(result.frequency_hz) else "outside"


def _excess_db(result: Result) -> float:
    """Over the limit as the decision rule moves it."""
    assert result.value is not None and result.accepted is not None
    return result.value - result.accepted


def _fail(results: Sequence[Result], channels: Mapping[str, Band]) -> Remark:
    source = _source(results[0], channels)
    first = max(results, key=_excess_db) if source else worst_margin(results) or results[0]
    remedy = ""
    if source:
        row = Row(first)
        what = (
            "transmit power" if source == "channel" else "emission" + f" at {row.frequency} MHz" * bool(row.frequency)
        )
        remedy = f"To pass, the {what} would have to drop by at least {row.shown(_excess_db(first))} dB"
        if first.acceptance_limit is not None:
            remedy += f", to the {row.shown(first.acceptance_limit)} {first.unit} that the decision rule accepts"
        remedy += {
            "outside": ". It lies outside the channel, so less transmit power may not lower it.",
            "off": ". It is there with the UWB transmitter off, so less transmit power will not lower it.",
        }.get(source, ".")
    return Remark("fail", _tests(results), first.message + _more(results), remedy)


def _undecided(results: Sequence[Result]) -> Remark:
    first = worst_margin(results) or results[0]
    reason = _reason(first)
    alone = len({_reason(each) for each in results}) == 1 and all(each.value is None for each in results)
    text, _, remedy = reason.replace(_BAND, _bands(results)).partition(". ")
    if first.value is not None:
        finding, but, _ = first.message.partition(", but ")
        text = (but or ". ").join(filter(None, [finding, text]))
    return Remark(first.verdict, _tests(results), text.rstrip(".") + _more(results) * (not alone), _sentence(remedy))


def why_withheld(result: Result) -> str:
    """Of an undecided result that has a value. With no reason of its own, it was the decision rule."""
    return result.message.partition(", but ")[2] or " ".join(result.notes[-1:])


def _reason(result: Result) -> str:
    """Why it is undecided, without its own figures and band."""
    if result.value is not None:
        return why_withheld(result)
    reason = result.message.removeprefix(f"{result.quantity}: ")
    return reason.replace(str(band), _BAND) if (band := band_of(result)) else reason


def _more(results: Sequence[Result]) -> str:
    if len(results) == 1:
        return ""
    bands = _bands(results) * all(Row(each).emission for each in results)
    which = "the worst" if worst_margin(results) else "one"
    return f" ({which} of {len(results)}{f' in {bands}' * bool(bands)})"


def _bands(results: Iterable[Result]) -> str:
    return ", ".join(map(str, joined_bands(results)))


def _tests(results: Sequence[Result]) -> str:
    """Requirements that share their modes are named together."""
    modes: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        modes[result.requirement][configuration_of(result.mode, result.condition)] = None
    names = defaultdict(list)
    for name, own in modes.items():
        names[", ".join(own)].append(name)
    return "; ".join(f"{', '.join(own)} in {mode}" for mode, own in names.items())


def _sentence(text: str) -> str:
    return text and text.rstrip(".") + "."
