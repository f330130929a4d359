"""What the page says of a run folder at one moment."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from bench.errors import InputError
from bench.regulation import Band
from bench.run import progress
from bench.run.inputs import BASIS
from bench.run.progress import Place, Status
from bench.run.standings import (
    Standing,
    by_test,
    in_order,
    is_unjudged,
    margin_words,
    remarks,
    standing_of,
    stored_channels,
    worst_margin,
)
from bench.run.stored import read_basis
from bench.run.summary import quoted
from bench.watch.following import Tail, Whole, signature
from bench.watch.plots import Choice, Plot, Window
from bench.watch.sweeps import Sweeps
from reports import layout, numbers, stored
from reports.errors import RecordError
from reports.job import history
from reports.markets import markets_of, of_market
from reports.model import Figure, Finding, Outcome, Result, RunInfo
from reports.rows import configuration_of
from reports.store import RunFolder

# A run is taken to have died after so long without a sign of life: its progress file, or failing that its traffic log.
SILENT_S, SILENT_WITHOUT_PROGRESS_S = 10.0, 120.0
JUDGED = "As judged"

Json = dict[str, Any]


class Watcher:
    """It takes no lock and writes nothing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._info = Whole(folder / layout.INFO, partial(stored.info, folder))
        self._outcome = Whole(folder / layout.RESULTS, partial(stored.outcome, folder))
        self._status: Status | None = None
        self._heard: tuple[object, float] | None = None
        self._generation = 0
        self._begin(None)

    def state(self) -> Json:
        self._problems: list[str] = []
        with self._noting_problems():
            if info := self._info.now():
                return self._state(info) | {"problems": self._problems}
        self._begin(None)
        return {"phase": "waiting", "folder": str(self._folder), "problems": self._problems}

    def plot(self, key: str, window: Window) -> Plot | None:
        return self._choices[key].plot(window) if key in self._choices else None

    def _begin(self, run: object) -> None:
        """With nothing read."""
        self._run, self._generation = run, self._generation + 1
        self._tail = Tail(self._folder / layout.FINDINGS)
        self._findings: dict[tuple[str, ...], tuple[int, Finding]] = {}
        self._sweeps: Sweeps | None = None
        self._channels: dict[str, Band] = {}
        self._choices: dict[str, Choice] = {}

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        """Whatever a folder holds, what can still be read is still shown."""
        try:
            yield
        except Exception as error:
            said = isinstance(error, RecordError | InputError)
            self._problems.append(str(error) if said else f"{self._folder}: cannot be read in full ({error!r:.200}).")

    def _follow(self, info: RunInfo) -> None:
        # A resumption may cut the files back, and write other records where those were.
        run = info.report_id, info.started, info.sittings[-1:]
        if run != self._run or self._tail.was_cut() or (self._sweeps and self._sweeps.tail.was_cut()):
            self._begin(run)
        with self._noting_problems():
            for record, _ in self._tail.new():
                finding = layout.validated(record.get("finding"), Finding, str(self._folder / layout.FINDINGS))
                self._findings[finding.category or info.item.category, *finding.test] = record["id"], finding
        with self._noting_problems():
            if self._sweeps is None and (self._folder / BASIS).exists():
                self._sweeps = Sweeps(self._folder, read_basis(RunFolder(self._folder)))
            if self._sweeps:
                self._sweeps.follow()
            self._channels = self._channels or stored_channels(self._folder, info)
        self._choices = (self._sweeps.choices() if self._sweeps else {}) | dict(self._judged_choices(info))

    def _judged_choices(self, info: RunInfo) -> Iterator[tuple[str, Choice]]:
        several = len(markets_of(info)) > 1
        for test, (number, finding) in self._findings.items():
            name = " ".join([test[1], configuration_of(*test[2:]), *[test[0]] * several])
            for place, figure in enumerate(finding.figures):
                plot = partial(_judged, figure, name)
                yield _key(test, place), Choice(figure.kind, JUDGED, f"{name}: {figure.title}", number, plot)

    def _state(self, info: RunInfo) -> Json:
        # Results count only once they are sealed. Every finding is on the disk by then.
        outcome = None
        with self._noting_problems():
            outcome = self._outcome.now() if (self._folder / layout.MANIFEST).exists() else None
        self._follow(info)
        status, silent_since = (None, "") if outcome else self._listen()
        findings = [finding for _, finding in self._findings.values()]
        results = outcome.results if outcome else [result for finding in findings for result in finding.results]
        closest, item = worst_margin(results), info.item
        live = None if silent_since else status
        return {
            "phase": "finished" if outcome else "silent" if silent_since else "running",
            "folder": str(self._folder),
            "title": item.name,
            "subject": f"{item.manufacturer} {item.model}, serial {item.serial} · {item.category} · {info.report_id}",
            "simulated": info.simulated or bool(outcome and outcome.simulated),
            "verdict": outcome and outcome.verdict,
            "headline": self._headline(info, outcome, live, silent_since),
            "clock": _clock(info, outcome, live),
            "prompt": live.prompt if live else "",
            "worst": closest and {"text": margin_words(closest, len(markets_of(info)) > 1), "verdict": closest.verdict},
            "strongest": self._strongest(live.step) if live and live.step and is_unjudged(live.step, results) else None,
            "notices": [*history(info, outcome)] if outcome else [*status.notices] if status else [],
            "markets": list(self._markets(info, results, outcome, status, bool(live))),
            "choices": [self._offer(key, choice) for key, choice in self._choices.items()],
            "first": self._first(info, closest) if outcome else {},
        }

    def _strongest(self, step: Place) -> Json | None:
        top = self._sweeps.strongest(step) if self._sweeps else None
        return {"text": top.level, "detail": top.details, "over": top.over} if top else None

    def _offer(self, key: str, choice: Choice) -> Json:
        named = {"key": key, "panel": choice.panel, "group": choice.group, "label": choice.label}
        return named | {"version": f"{self._generation} {choice.version}", "judged": choice.group == JUDGED}

    def _listen(self) -> tuple[Status | None, str]:
        """With the time of the last sign of life, if that was long ago. A change counts by this computer's clock."""
        told = signature(self._folder / progress.FILE)
        self._status = (progress.read_status(self._folder) or self._status) if told else None
        files = [told, *(signature(self._folder / name) for name in (layout.TRAFFIC, layout.INFO))]
        signs, now_s = (files, self._status and self._status.written_s), time.time()
        if self._heard is None:
            self._heard = signs, min(now_s, max((each[2] / 1e9 for each in files if each), default=now_s))
        elif self._heard[0] != signs:
            self._heard = signs, now_s
        silent = now_s - self._heard[1] > (SILENT_S if told else SILENT_WITHOUT_PROGRESS_S)
        return self._status, f"{datetime.fromtimestamp(self._heard[1]):%Y-%m-%d %H:%M:%S}" * silent

    def _headline(self, info: RunInfo, outcome: Outcome | None, status: Status | None, silent_since: str) -> list[str]:
        """A few words, and a line under them."""
        go_on = f"To go on: uwb-bench run --resume {quoted(self._folder)}" * (info.origin == "bench")
        if outcome and outcome.stopped:
            return [f"Stopped: {outcome.stopped}", go_on]
        if outcome:
            kind = {"bench": "The run has ended", "traces": "A check of exported traces", "job": "A job"}[info.origin]
            runs = f" of {len(info.members)} run{'s' * (len(info.members) > 1)}" * bool(info.members)
            return [kind + runs, f"Report: {self._folder / layout.HTML}"]
        if silent_since:
            return [f"No sign of life since {silent_since}", f"The run has not ended, and may have crashed. {go_on}"]
        if status and (step := status.step):
            market = f", {step.category}" * (len(markets_of(info)) > 1)
            name = f"{step.requirement} in mode {configuration_of(step.mode, step.condition)}{market}"
            return [f"Measuring {name}", status.activity]
        return [(status and status.pause) or "Measuring", ""]

    def _markets(
        self, info: RunInfo, results: Sequence[Result], outcome: Outcome | None, status: Status | None, alive: bool
    ) -> Iterator[Json]:
        markets, verdicts = markets_of(info), outcome.verdicts if outcome else {}
        ahead = dict.fromkeys(status.waiting, "waiting" if alive else "not-run") if status else {}
        ahead |= {status.step: "measuring" if alive else "not-run"} if status and status.step else {}
        for market in markets:
            own = of_market(info, market.category, results)
            rows = {
                (p.requirement, p.mode, p.condition): asdict(
                    Standing(p.requirement, configuration_of(p.mode, p.condition), "not-run")
                )
                | {"verdict": word}
                for p, word in ahead.items()
                if p.category == market.category
            }
            rows |= {
                test: asdict(standing_of(found)) | {"plots": self._plots((market.category, *test))}
                for test, found in by_test(info, market, own).items()
            }
            ordered = [rows[test] for test in in_order(info, market, rows)]
            applying = [row for row in ordered if row["verdict"] != "not-applicable"]
            names = {row["requirement"] for row in applying}
            yield {
                "name": f"{market.name}, {market.category}" * (len(markets) > 1),
                "verdict": verdicts.get(market.category),
                "rows": applying,
                "exempt": list(dict.fromkeys(row["requirement"] for row in ordered if row["requirement"] not in names)),
                "remarks": list(map(asdict, remarks(own, self._channels))),
            }

    def _plots(self, test: tuple[str, ...]) -> dict[str, str]:
        """By panel, the first figure of its finding."""
        figures = self._findings[test][1].figures if test in self._findings else ()
        return {figure.kind: _key(test, place) for place, figure in reversed(list(enumerate(figures)))}

    def _first(self, info: RunInfo, closest: Result | None) -> dict[str, str]:
        """What a review begins with: the figures of the worst result, and in other panels the first judged."""
        tests = [(closest.category or info.item.category, *closest.test)] if closest else []
        return {panel: key for test in reversed([*tests, *self._findings]) for panel, key in self._plots(test).items()}


def _key(test: tuple[str, ...], place: int) -> str:
    return repr((*test, place))


def _judged(figure: Figure, name: str, window: Window) -> Plot:
    return Plot(figure=figure, caption=f"As judged for {name}.")


def _clock(info: RunInfo, outcome: Outcome | None, status: Status | None) -> Json | None:
    if outcome and info.origin != "traces":
        return {"label": "Chamber time", "text": numbers.duration(outcome.chamber_time_s), "detail": "", "share": None}
    if status is None or status.left_s is None:
        return None
    return {
        "label": "Time left",
        "text": f"about {numbers.duration(status.left_s)}",
        "detail": f"{numbers.duration(status.elapsed_s)} of chamber time so far",
        "share": status.elapsed_s / (status.elapsed_s + status.left_s + 1),
    }
