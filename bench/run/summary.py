"""How a run or a job ended, for the terminal."""

import io
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from bench.run.standings import (
    Standing,
    by_test,
    is_left_out,
    remarks,
    standing_of,
    stored_channels,
)
from reports import layout, numbers
from reports.job import history
from reports.markets import markets_of, of_market
from reports.model import Market, Outcome, Result, RunInfo
from reports.rows import configuration_of

_STYLES = {"pass": "green", "fail": "bold red", "not-applicable": "dim"}


def styled(verdict: str) -> Text:
    return Text(verdict, style=_STYLES.get(verdict, "yellow"))


def text_console(file: io.StringIO, width: int, colour: bool) -> Console:
    """On a terminal, lines are broken between words. In a log they stay whole."""
    return Console(
        file=file,
        width=max(width, 80),
        force_terminal=colour,
        soft_wrap=not colour,
        highlight=False,
        markup=False,
        emoji=False,
    )


def summary(info: RunInfo, outcome: Outcome, folder: Path, width: int, colour: bool) -> str:
    """For each market a table and what to do about it, then the verdict and where the report is."""
    console = text_console(text := io.StringIO(), width, colour)
    markets = markets_of(info)
    channels = stored_channels(folder, info) if outcome.verdict == "fail" else {}
    marks = Text(" (SIMULATED: no evidence of conformity)" * outcome.simulated, style="bold")
    for market in markets:
        results, name = of_market(info, market.category, outcome.results), f"{market.name}, {market.category}"
        console.print()
        if len(markets) > 1:
            console.print(name, style="bold underline")
        for line in _standings(info, market, results):
            console.print(line, crop=False)
        # Why the run stopped is said once, below.
        found = remarks((each for each in results if not _stopped_by(each, outcome)), channels)
        for number, remark in enumerate(found):
            console.line(int(number == 0))
            console.print(styled(remark.verdict) + f": {remark.tests}: {remark.text.rstrip('.')}.")
            if remark.remedy:
                console.print(f"  {remark.remedy}")
        if len(markets) > 1:
            report = f" ({folder / layout.of_category(layout.HTML, market.category)})"
            console.print(Text(f"{name}: ") + styled(outcome.verdicts[market.category]) + report, soft_wrap=True)
    for sentence in history(info, outcome):
        console.print(sentence, style="yellow")
    console.print()
    if outcome.stopped:
        console.print(f"Stopped: {outcome.stopped}", style="yellow")
        console.print(f"To go on: uwb-bench run --resume {quoted(folder)}", soft_wrap=True)
    console.print(Text("Verdict: ") + styled(outcome.verdict) + marks)
    if info.origin != "traces":
        console.print(f"Chamber time: {numbers.duration(outcome.chamber_time_s)}")
    console.print(f"Report: {folder / layout.HTML}", soft_wrap=True)
    return text.getvalue()


def quoted(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)


def _stopped_by(result: Result, outcome: Outcome) -> bool:
    return result.verdict == "error" and result.message in outcome.stopped


def _standings(info: RunInfo, market: Market, results: Sequence[Result]) -> Iterator[RenderableType]:
    rows: list[Standing] = []
    unmeasured: dict[str, list[Result]] = {"Not run": [], "Not applicable": []}
    for own in by_test(info, market, results).values():
        standing = standing_of(own)
        if all(map(is_left_out, own)):
            unmeasured["Not run"].append(own[0])
        elif standing.verdict != "not-applicable":
            rows.append(standing)
        elif own[0].condition in ("", "normal"):
            unmeasured["Not applicable"].append(own[0])
    if rows:
        yield _table(rows)
    if any(result.unearned and result.verdict == "pass" for result in results):
        yield Text(f"* leans on a condition that did not pass in this {'job' if info.origin == 'job' else 'run'}")
    for sentence in dict.fromkeys(each.text for result in results for each in result.rests_on):
        yield Text(sentence, "dim")
    for label, own in unmeasured.items():
        if own:
            yield Text(f"{label}: {', '.join(_names(info, own))}", "yellow" if label == "Not run" else "dim")


def _table(rows: Iterable[Standing]) -> Table:
    """As wide as it needs, even on a narrow terminal, so that no digit is cut off."""
    table = Table("Requirement", "Mode", "Verdict", box=None, pad_edge=False)
    for name in ("Value", "Limit", "Margin"):
        table.add_column(name, justify="right")
    for row in rows:
        table.add_row(
            row.requirement, row.mode, styled(row.verdict) + "*" * row.leans, row.value, row.limit, row.margin
        )
    table.width = Console(width=10_000).measure(table).maximum
    return table


def _names(info: RunInfo, results: Sequence[Result]) -> Iterator[str]:
    """Each requirement, with its modes unless that is all of them."""
    for name in dict.fromkeys(result.requirement for result in results):
        modes = [configuration_of(each.mode, each.condition) for each in results if each.requirement == name]
        yield name + f" ({', '.join(modes)})" * (not set(modes) >= set(info.modes))
