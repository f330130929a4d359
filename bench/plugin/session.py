"""Runs a plan's tests as one run: in the bench's order, with findings in place of tracebacks."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import pytest

from bench.campaign.campaign import ORDER, Campaign
from bench.errors import InputError
from bench.measure.readings import Reading
from bench.run.display import Display, summary
from bench.run.options import HELP
from bench.run.run import Run
from bench.run.sitting import Record
from instruments.errors import BenchError
from reports.errors import RecordError

USER_ERRORS = (InputError, BenchError, RecordError)


class Judge(Protocol):
    def judge(self, reading: Reading) -> None: ...


def _asked(item: pytest.Item) -> tuple[str, str] | None:
    """The requirement and mode of a plan's test."""
    marker, parameters = item.get_closest_marker("requirement"), getattr(item, "callspec", None)
    return (marker.args[0], parameters.params["mode"]) if marker and parameters else None


class PlanSession:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._run: Run | None = None
        self._refusal = ""
        self._record: Record | None = None
        self._display: Display | None = None
        self._began = False
        self._lost = ""
        if getattr(config.option, "dist", "no") != "no" and not config.option.help:
            self._stay_in_one_process()

    @property
    def campaign(self) -> Campaign:
        assert self._run is not None
        return self._run.sitting.campaign

    @property
    def finished_folder(self) -> Path | None:
        return self._run.folder if self._run and hasattr(self._run, "outcome") else None

    def judge(self, reading: Reading) -> None:
        assert self._record is not None
        self._record.judge(reading)

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if metafunc.definition.get_closest_marker("requirement") is None:
            return
        plan = getattr(metafunc.module, "PLAN", None)
        if self._run is None and not self._refusal:
            try:
                self._run = self._load(plan)
            except USER_ERRORS as error:
                self._refusal = str(error)
        elif self._run and plan not in (None, self._run.setup.plan):
            self._refusal = "A run has one plan. Name its folder, as in: pytest test_plans/vehicle"
        metafunc.parametrize("mode", self._run.modes if self._run else ["none"])

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        if self._refusal:
            raise pytest.UsageError(self._refusal)
        if run := self._run:
            asked = {item: pair for item in items if (pair := _asked(item))}
            items.sort(
                key=lambda i: (ORDER.index(asked[i][0]), run.modes.index(asked[i][1])) if i in asked else (-1, 0)
            )
            run.planned = tuple(dict.fromkeys(asked[item][0] for item in items if item in asked))
            for item, pair in asked.items():
                if reason := run.why_not_applicable(*pair):
                    item.add_marker(pytest.mark.skip(reason=f"not applicable: {reason}"))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        run, option = self._run, self._config.option
        if run is None or not run.planned or option.collectonly or option.setuponly or session.testsfailed:
            return (yield)
        self._display = Display(run, [pair for item in session.items if (pair := _asked(item))])
        run.pause, run.progress = self._paused, self._display.advance
        if self._display.live and (reporter := self._config.pluginmanager.get_plugin("terminalreporter")):
            reporter.showfspath = False
        try:
            with run, self._display:
                self._began = True
                if run.stopped:
                    session.items = []
                return (yield)
        except USER_ERRORS as error:
            if not self._began:
                raise pytest.UsageError(str(error)) from None
            self._lost = str(error)
            return True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        asked, run = _asked(item), self._run
        if asked is None or run is None or self._display is None:
            return (yield)
        self._display.begin(*asked)
        with run.sitting.step(*asked) as self._record:
            yield
        finding = self._record.finding
        self._display.end(finding)
        if run.stopped:
            item.session.shouldfail = "the bench cannot go on"
            pytest.fail("The bench, not the device: see below.", pytrace=False)
        if finding is None:
            pytest.fail("This test judged no reading.", pytrace=False)
        if bad := [result for result in finding.results if result.verdict != "pass"]:
            lines = (r.message if r.verdict == "fail" else f"{r.verdict}: {r.message}" for r in bad)
            pytest.fail("\n".join(dict.fromkeys(lines)), pytrace=False)
        return None

    @pytest.hookimpl(wrapper=True)
    def pytest_report_teststatus(self) -> Generator[None, Any, Any]:
        """The progress display has a line for each test, so pytest's own dots would only break it up."""
        category, letter, word = yield
        return category, "" if self._display and self._display.live else letter, word

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        if self._began and self._run and (self._lost or self._run.stopped) and not session.exitstatus:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self._lost:
            terminalreporter.write_line(f"There is no verdict. {self._lost}", red=True, bold=True)
        elif self._run and self.finished_folder:
            run, writer = self._run, self._config.get_terminal_writer()
            terminalreporter.write(summary(run.info, run.outcome, run.folder, writer.fullwidth, writer.hasmarkup))

    def _load(self, plan: str | None) -> Run:
        return Run(plan, **{name: self._config.getoption(name) for name in HELP})

    def _stay_in_one_process(self) -> None:
        """A run is one record from one bench. A dry run simply goes without the workers."""
        try:
            dry_run = self._load(None).setup.dry_run
        except USER_ERRORS as error:
            raise pytest.UsageError(str(error)) from None
        if not dry_run:
            raise pytest.UsageError("pytest-xdist (-n) would drive one bench from several processes. Run without it.")
        self._config.option.dist, self._config.option.numprocesses, self._config.option.tx = "no", 0, []

    @contextmanager
    def _paused(self) -> Iterator[None]:
        """Gives the terminal, standard input too, to a prompt."""
        capture = self._config.pluginmanager.get_plugin("capturemanager")
        assert self._display is not None
        if capture:
            capture.suspend(in_=True)
        try:
            with self._display.paused():
                yield
        finally:
            if capture and self._display.testing:
                capture.resume()
