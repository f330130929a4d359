"""What the terminal shows of a run: what is being measured, and each verdict as it comes."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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
    channels_of,
    is_unjudged,
    margin_words,
    name_of,
    remarks,
    standing_of,
    worst_margin,
)
from bench.run.summary import styled, text_console
from reports import numbers
from reports.model import Finding, Result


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
        run, console = self._run, text_console(text := io.StringIO(), width, colour)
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
            self._trouble = [styled(remark.verdict) + f": {remark.tests}: {remark.text.rstrip('.')}. {remark.remedy}"]
        own = standing_of(finding.results)
        names = (name_of(self._run.course.place(test), self._several) for test in self._run.planned)
        name = name_of(finding, self._several).ljust(max(map(len, names), default=0))
        line = Text(f"{name}  ") + styled(own.verdict)
        if own.value:
            line += " " * (len("inconclusive") - len(own.verdict)) + f" {own.value:>20}  margin {own.margin}"
        text_console(text := io.StringIO(), width, colour).print(line, soft_wrap=True)
        return text.getvalue()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """After Ctrl-C at a prompt it stays away, as it would be drawn into the prompt's line."""
        self._stop()
        yield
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

    def _drawn(self) -> RenderableType:
        """Nothing that goes wrong with it may reach the run."""
        with suppress(Exception):
            return Group(*self._lines())
        return ""

    def _lines(self) -> Iterator[RenderableType]:
        status = self._run.course.status()
        left_s = status.left_s or 0.0
        left = f"about {numbers.duration(left_s)} left" + " (simulated)" * self._run.simulated
        head = Table.grid(padding=(0, 1))
        head.add_row(
            self._spinner,
            Text(name_of(status.step, self._several) if status.step else "", "bold", no_wrap=True, overflow="ellipsis"),
            ProgressBar(status.elapsed_s + left_s + 1, status.elapsed_s, width=20),
            Text(status.pause or left, no_wrap=True),
        )
        yield head
        results = self._results
        lines = [Text(f"Now: {status.activity}")] * bool(status.activity)
        if status.step and is_unjudged(status.step, results) and (top := self._strongest_in(status.step)):
            lines.append(Text("Strongest so far: ") + Text(top.level, "yellow" * top.over) + f", {top.details}")
        if closest := worst_margin(results):
            words = Text(margin_words(closest, self._several), styled(closest.verdict).style)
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
