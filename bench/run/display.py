"""What the terminal shows of a run: what is being measured, each verdict as it comes, and a summary."""

import io
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.padding import Padding
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from bench.run.glance import Glances, Strongest, stronger
from bench.run.progress import Place
from bench.run.run import Run
from bench.run.standings import (
    Standing,
    by_test,
    channels_of,
    is_left_out,
    is_unjudged,
    margin_words,
    remarks,
    standing_of,
    stored_channels,
    worst_margin,
)
from reports import layout, numbers
from reports.job import history
from reports.markets import markets_of, of_market
from reports.model import Finding, Market, Outcome, Result, RunInfo
from reports.rows import configuration_of

_STYLES = {"pass": "green", "fail": "bold red", "not-applicable": "dim"}


def _styled(verdict: str) -> Text:
    return Text(verdict, style=_STYLES.get(verdict, "yellow"))


def _console(file: io.StringIO, width: int, colour: bool) -> Console:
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


class Display:
    """It draws only on a terminal, and through its own handle, which pytest's capture does not reach."""

    def __init__(self, run: Run) -> None:
        self.testing = False
        self._run, self._basis = run, run.setup.basis
        self._several = len(self._basis.categories) > 1
        self._stack = ExitStack()
        self._terminal: Console | None = None
        self._live: Live | None = None
        self._spinner = Spinner("dots", style="green")
        self._glances, self._glanced = Glances(self._basis), 0
        # By mode and condition.
        self._strongest: dict[tuple[str, str], Strongest | None] = {}
        self._results: list[Result] = []
        # Why the last test that did not pass did not.
        self._trouble: list[Text] = []

    def __enter__(self) -> Self:
        if sys.stdout.isatty():
            sys.stdout.flush()
            handle = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding, errors="replace")
            width = os.get_terminal_size(handle.fileno()).columns or None
            self._terminal = Console(file=self._stack.enter_context(handle), width=width)
            self._start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._terminal = None
        with suppress(OSError):
            self._stack.close()

    @contextmanager
    def step(self, requirement: str, mode: str) -> Iterator[None]:
        self.testing = True
        try:
            with self._run.course.step((requirement, mode)):
                yield
        finally:
            self.testing = False

    def begun(self, width: int, colour: bool) -> str:
        """What is tested and where it is recorded, the forecast, and what stands in its way."""
        run, console = self._run, _console(text := io.StringIO(), width, colour)
        marks = Text(" (SIMULATED)" * run.simulated, "bold")
        console.print(Text(f"Testing {run.setup.device.name} into {run.folder}") + marks, soft_wrap=True)
        if run.forecast:
            console.print(run.forecast.summary)
        for notice in run.notices:
            console.print(notice, style="bold yellow")
        return text.getvalue()

    def finished(self, finding: Finding, width: int, colour: bool) -> str:
        """Its line, with the value and the margin."""
        self._results = [*self._results, *finding.results]
        for remark in remarks(finding.results, channels_of(self._basis))[:1]:
            self._trouble = [_styled(remark.verdict) + f": {remark.tests}: {remark.text.rstrip('.')}. {remark.remedy}"]
        own = standing_of(finding.results)
        names = (self._name(self._run.course.place(test)) for test in self._run.planned)
        name = self._name(finding).ljust(max(map(len, names), default=0))
        line = Text(f"{name}  ") + _styled(own.verdict)
        if own.value:
            line += " " * (len("inconclusive") - len(own.verdict)) + f" {own.value:>20}  margin {own.margin}"
        _console(text := io.StringIO(), width, colour).print(line, soft_wrap=True)
        return text.getvalue()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._stop()
        try:
            yield
        finally:
            self._start()

    def _start(self) -> None:
        """Always a new one: one that has run before would wipe out as many lines as it then had."""
        if self._terminal and not self._live:
            self._live = Live(
                console=self._terminal,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
                get_renderable=self._drawn,
            )
            with suppress(OSError):  # the terminal has gone
                self._live.start()

    def _stop(self) -> None:
        live, self._live = self._live, None
        if live:
            with suppress(OSError):
                live.stop()

    def _name(self, test: Place | Finding) -> str:
        return " ".join(
            [test.requirement, configuration_of(test.mode, test.condition), *[test.category] * self._several]
        )

    def _drawn(self) -> RenderableType:
        """Nothing that goes wrong with it may reach the run."""
        with suppress(Exception):
            return Group(*self._lines())
        return ""

    def _lines(self) -> Iterator[RenderableType]:
        status = self._run.course.status()
        left_s = status.left_s or 0.0
        head = Table.grid(padding=(0, 1))
        head.add_row(
            self._spinner,
            Text(self._name(status.step) if status.step else "", "bold", no_wrap=True, overflow="ellipsis"),
            ProgressBar(status.elapsed_s + left_s + 1, status.elapsed_s, width=20),
            Text(f"about {numbers.duration(left_s)} left" + " (simulated)" * self._run.simulated, no_wrap=True),
        )
        yield head
        results = self._results
        lines = [Text(f"Now: {status.activity}")] * bool(status.activity)
        if status.step and is_unjudged(status.step, results) and (top := self._strongest_in(status.step)):
            lines.append(Text("Strongest so far: ") + Text(top.level, "yellow" * top.over) + f", {top.details}")
        if closest := worst_margin(results):
            words = Text(margin_words(closest, self._several), _styled(closest.verdict).style)
            lines.append(Text("Worst margin so far: ") + words)
        yield from (Padding.indent(line, 2) for line in (*lines, *self._trouble))

    def _strongest_in(self, step: Place) -> Strongest | None:
        """In the channel, by the kind of sweep that was taken last."""
        station = self._run.course.station
        sweeps = station.journal.acquisitions[self._glanced :] if station else []
        self._glanced += len(sweeps)
        for sweep in sweeps:
            request = sweep.request
            if request.state == "test" and request.purpose in ("scan", "mean") and not sweep.conditions.overloaded:
                glance, own = self._glances.of(sweep), self._basis.configurations[request.mode]
                known = self._strongest.get(key := (own.mode, own.condition))
                if glance.in_channel:
                    self._strongest[key] = stronger(known if known and known.unit == glance.unit else None, glance)
        return self._strongest.get((step.mode, step.condition))


def summary(info: RunInfo, outcome: Outcome, folder: Path, width: int, colour: bool) -> str:
    """For each market a table and what to do about it, then the verdict and where the report is."""
    console = _console(text := io.StringIO(), width, colour)
    markets = markets_of(info)
    channels = stored_channels(folder, info) if outcome.verdict == "fail" else {}
    marks = Text(" (SIMULATED: no evidence of conformity)" * outcome.simulated, style="bold")
    for market in markets:
        results, name = of_market(info, market.category, outcome.results), f"{market.name}, {market.category}"
        console.print()
        if len(markets) > 1:
            console.print(name, style="bold underline")
        for line in _standings(info, market, results):
            console.print(line)
        # Why the run stopped is said once, below.
        found = remarks((each for each in results if not _stopped_by(each, outcome)), channels)
        for number, remark in enumerate(found):
            console.line(int(number == 0))
            console.print(_styled(remark.verdict) + f": {remark.tests}: {remark.text.rstrip('.')}.")
            if remark.remedy:
                console.print(f"  {remark.remedy}")
        if len(markets) > 1:
            report = f" ({folder / layout.of_category(layout.HTML, market.category)})"
            console.print(Text(f"{name}: ") + _styled(outcome.verdicts[market.category]) + report, soft_wrap=True)
    for sentence in history(info, outcome):
        console.print(sentence, style="yellow")
    console.print()
    if outcome.stopped:
        console.print(f"Stopped: {outcome.stopped}", style="yellow")
        console.print(f"To go on: uwb-bench run --resume {quoted(folder)}", soft_wrap=True)
    console.print(Text("Verdict: ") + _styled(outcome.verdict) + marks)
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
    table = Table("Requirement", "Mode", "Verdict", box=None, pad_edge=False)
    for name in ("Value", "Limit", "Margin"):
        table.add_column(name, justify="right", no_wrap=True)
    table.columns[0].no_wrap = table.columns[2].no_wrap = True
    table.columns[1].overflow = "fold"
    for row in rows:
        table.add_row(
            row.requirement, row.mode, _styled(row.verdict) + "*" * row.leans, row.value, row.limit, row.margin
        )
    return table


def _names(info: RunInfo, results: Sequence[Result]) -> Iterator[str]:
    """Each requirement, with its modes unless that is all of them."""
    for name in dict.fromkeys(result.requirement for result in results):
        modes = [configuration_of(each.mode, each.condition) for each in results if each.requirement == name]
        yield name + f" ({', '.join(modes)})" * (not set(modes) >= set(info.modes))
