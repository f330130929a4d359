"""What the terminal shows of a run: progress with the time left, then the verdicts."""

import io
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import product
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn
from rich.table import Table
from rich.text import Text

from bench.requirements.model import USUAL_S
from bench.requirements.registry import requirements
from bench.run.run import Run
from reports import layout, numbers
from reports.job import history
from reports.model import Finding, Outcome, Result, RunInfo, worst_verdict
from reports.rows import Row, configuration_of

_STYLES = {"pass": "green", "fail": "bold red", "not-applicable": "dim"}
_REFRESH_S = 0.1


def _styled(verdict: str) -> Text:
    return Text(verdict, style=_STYLES.get(verdict, "yellow"))


class Display:
    """It draws only on a terminal, and through its own handle, which pytest's capture does not reach."""

    def __init__(self, run: Run) -> None:
        self.live = sys.stdout.isatty()
        self.testing = False
        self._run = run
        self._left = {
            (name, mode): known.expected_s(run.setup.basis, mode) if (known := requirements().get(name)) else USUAL_S
            for name, mode in run.planned
            if not run.why_not_applicable(name, mode)
        }
        self._step = ("", "")
        self._began_s = self._elapsed_s = self._shown_at = 0.0
        self._stack = ExitStack()
        self._progress: Progress | None = None

    def __enter__(self) -> Self:
        if self._run.forecast:
            self._left = dict(self._run.forecast.times_s)
        if self.live:
            sys.stdout.flush()
            handle = os.fdopen(os.dup(sys.stdout.fileno()), "w", encoding=sys.stdout.encoding, errors="replace")
            console = Console(
                file=self._stack.enter_context(handle), width=os.get_terminal_size(handle.fileno()).columns or None
            )
            columns = (
                SpinnerColumn(),
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TextColumn("{task.fields[left]}"),
            )
            self._progress = Progress(
                *columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False
            )
            self._task = self._stack.enter_context(self._progress).add_task("", left="")
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
        self._progress = None

    @contextmanager
    def step(self, requirement: str, mode: str) -> Iterator[None]:
        self._step, self._began_s, self._shown_at, self.testing = (requirement, mode), self._elapsed_s, 0.0, True
        self.advance(self._elapsed_s)
        try:
            yield
        finally:
            self._left.pop(self._step, None)
            self.testing = False

    def advance(self, elapsed_s: float) -> None:
        self._elapsed_s = elapsed_s
        if self._progress is None or time.monotonic() < self._shown_at + _REFRESH_S:
            return
        self._shown_at = time.monotonic()
        left_s = sum(self._left.values()) - min(elapsed_s - self._began_s, 0.95 * self._left.get(self._step, 0.0))
        left = f"about {numbers.duration(left_s)} left" + " (simulated)" * self._run.simulated
        self._progress.update(
            self._task, description=" ".join(self._step), completed=elapsed_s, total=elapsed_s + left_s + 1, left=left
        )

    def show(self, finding: Finding | None) -> None:
        if self._progress and finding:
            name = f"{finding.requirement} {configuration_of(finding.mode, finding.condition)}"
            self._progress.console.print(Text(f"{name:<40} ") + _styled(worst_verdict(finding.results)))

    @contextmanager
    def paused(self) -> Iterator[None]:
        if self._progress:
            self._progress.stop()
        try:
            yield
        finally:
            if self._progress:
                self._progress.start()


def summary(info: RunInfo, outcome: Outcome, folder: Path, width: int, colour: bool) -> str:
    """The result nearest its limit for each requirement and mode, then the verdict and where the report is."""
    console = Console(
        file=(text := io.StringIO()), width=max(width, 80), force_terminal=colour, highlight=False, markup=False
    )
    table = Table("Requirement", "Mode", "Verdict", box=None, pad_edge=False)
    for name in ("Value", "Limit", "Margin"):
        table.add_column(name, justify="right", no_wrap=True)
    table.columns[0].no_wrap = table.columns[2].no_wrap = True
    table.columns[1].overflow = "fold"
    skipped: dict[str, list[str]] = {}
    for clause in info.clauses:
        repeating = (each.name for each in info.conditions if clause.requirement in each.requirements)
        for condition, name in product(("normal", *repeating), info.modes):
            results = [r for r in outcome.results if r.test == (clause.requirement, name, condition)]
            verdict, mode = worst_verdict(results), configuration_of(name, condition)
            if verdict == "not-applicable":
                skipped.setdefault(clause.requirement, []).extend([mode] * (condition == "normal"))
                continue
            leans = "*" * (verdict == "pass" and any(result.unearned for result in results))
            figures = _figures([result for result in results if result.verdict == verdict])
            table.add_row(clause.requirement, mode, _styled(verdict) + leans, *figures)
    console.print()
    console.print(table)
    if any(result.unearned and result.verdict == "pass" for result in outcome.results):
        console.print(f"* leans on a condition that did not pass in this {'job' if info.origin == 'job' else 'run'}")
    for sentence in dict.fromkeys(each.text for result in outcome.results for each in result.rests_on):
        console.print(sentence, style="dim", soft_wrap=True)
    if skipped:
        names = (name + f" ({', '.join(modes)})" * (len(modes) < len(info.modes)) for name, modes in skipped.items())
        console.print(f"Not applicable: {', '.join(names)}", style="dim", soft_wrap=True)
    for sentence in history(info, outcome):
        console.print(sentence, style="yellow", soft_wrap=True)
    console.print()
    if outcome.stopped:
        console.print(f"Stopped: {outcome.stopped}", style="yellow", soft_wrap=True)
        console.print(f"To go on: uwb-bench run --resume {_quoted(folder)}", soft_wrap=True)
    marks = Text(" (SIMULATED: no evidence of conformity)" * outcome.simulated, style="bold")
    console.print(Text("Verdict: ") + _styled(outcome.verdict) + marks)
    if info.origin != "traces":
        console.print(f"Chamber time: {numbers.duration(outcome.chamber_time_s)}")
    console.print(f"Report: {folder / layout.HTML}", soft_wrap=True)
    return text.getvalue()


def _quoted(folder: Path) -> str:
    return f'"{folder}"' if " " in str(folder) else str(folder)


def _figures(results: Sequence[Result]) -> tuple[str, ...]:
    """Of the result that the report, too, names as the closest."""
    valued = [result for result in results if result.margin is not None]
    if not valued:
        return ()
    worst = min(valued, key=lambda result: Row(result).closeness)
    assert worst.value is not None and worst.limit is not None and worst.margin is not None
    # Only an upper bound.
    value = (
        "<" * bool(worst.emission and worst.at_least is None and worst.verdict == "pass" and worst.at_most is not None)
        + f"{numbers.against(worst.value, worst.limit)} {worst.unit}"
    )
    return value, numbers.plain(round(worst.limit, 2)), numbers.margin(worst.margin)
