"""Runs a plan's tests as one run: in the bench's order, with findings in place of tracebacks."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, NoReturn, Protocol

import pytest

from bench.errors import InputError
from bench.judge.masks import Mask
from bench.plugin.plans import complete, keys_for
from bench.requirements.model import Evidence
from bench.run.bench import Bench, Test
from bench.run.display import Display
from bench.run.options import HELP
from bench.run.run import Run
from bench.run.selection import selected
from bench.run.sequencer import Record, tests_of, turn_of
from bench.run.standings import channels_of, remarks
from bench.run.summary import summary
from instruments.errors import BenchError
from reports.errors import RecordError
from reports.model import Clause

USER_ERRORS = (InputError, BenchError, RecordError)


class Judge(Protocol):
    def judge(self, *measured: Evidence, at_most: Mask | None = None) -> None: ...


def _asked(item: pytest.Item) -> Test | None:
    """The requirement and mode of a plan's test."""
    marker, parameters = item.get_closest_marker("requirement"), getattr(item, "callspec", None)
    return (marker.args[0], parameters.params["mode"]) if marker and parameters else None


def _went_wrong(run: Run) -> bool:
    """Tests that were left out are no fault, though the run then cannot pass."""
    outcome = run.outcome
    return outcome.went_wrong or bool(outcome.stopped) or (run.had_finished and outcome.verdict != "pass")


@contextmanager
def _calling_off(run: Run) -> Iterator[None]:
    """Puts pytest's ways of ending early into words for the report."""
    try:
        yield
    except (pytest.Session.Failed, pytest.Session.Interrupted, pytest.exit.Exception) as error:
        run.stop(f"Ended early, as asked ({error}).")
        raise


class PlanSession:
    def __init__(self, config: pytest.Config) -> None:
        # Set by `uwb-bench run`: the folders of the lab's own tests, and the terminal that it has taken from pytest.
        self.tests: Sequence[Path] = ()
        self.writer: Any = None
        # How the last test was failed for what it found.
        self.failure: BaseException | None = None
        self._config = config
        self._run: Run | None = None
        self._plans: set[str | None] = set()
        self._own: list[Clause] = []
        self._refusal = ""
        self._record: Record | None = None
        self._display: Display | None = None
        self._began = False
        # Why there is no report.
        self._lost = ""
        if getattr(config.option, "dist", "no") != "no" and not config.option.help:
            self._stay_in_one_process()

    @property
    def bench(self) -> Bench:
        if self._run is None or not self._began:
            pytest.skip("no run is under way")
        return self._run.sequencer.bench

    @property
    def finished_folder(self) -> Path | None:
        return self._run.folder if self._run and self._began and not self._lost else None

    def judge(self, *measured: Evidence, at_most: Mask | None = None) -> None:
        assert self._record is not None
        self._record.judge(*measured, at_most=at_most)

    def say(self, text: str, **markup: bool) -> None:
        """A terminal or a pipe that has gone must not end a run."""
        if reporter := self._config.pluginmanager.get_plugin("terminalreporter"):
            with self._display.paused() if self._display else nullcontext(), suppress(OSError):
                reporter.ensure_newline()
                self._writer.write(text, flush=True, **markup)

    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if (marker := metafunc.definition.get_closest_marker("requirement")) is None:
            return
        self._plans.add(plan := getattr(metafunc.module, "PLAN", None))
        if own := marker.kwargs.get("own"):
            if any(each.requirement == own.requirement for each in self._own):
                self._refusal = f'Two tests are for the requirement "{own.requirement}". Give each a name of its own.'
            self._own.append(own)
        if self._run is None and not self._refusal:
            try:
                self._run = self._load(plan)
            except USER_ERRORS as error:
                self._refusal = str(error)
        basis = self._run and self._run.setup.basis
        metafunc.parametrize("mode", keys_for(basis, marker.args[0], plan) if basis else ["none"])

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        """So that `-k` knows a requirement by its name too."""
        if test := _asked(item):
            item.extra_keyword_matches.add(test[0])

    def pytest_collection_modifyitems(self, session: pytest.Session, items: list[pytest.Item]) -> None:
        if len(plans := sorted(filter(None, self._plans))) > 1:
            self._refusal = f"A run has one plan. Name the folder of one of {', '.join(plans)}."
        if self._run and not self._refusal:
            complete(session, items, self._run.setup.basis, set(self._plans))
            self._select(self._run, items)
        if self._refusal:
            items.clear()
            raise pytest.UsageError(self._refusal)

    @pytest.hookimpl(tryfirst=True)
    def pytest_collection_finish(self, session: pytest.Session) -> None:
        """Only now has every other plugin had its say on which tests run, and in what order."""
        if run := self._run:
            tests = {item: test for item in session.items if (test := _asked(item))}
            places = {test: place for place, test in enumerate(tests_of(run.setup))}
            # The lab's own come last in the normal condition.
            order = {
                item: (turn_of(run.setup.basis, test[1]), places.get(test, len(places))) for item, test in tests.items()
            }
            session.items.sort(key=lambda item: order.get(item, (-2, 0)))
            run.planned, run.own = [tests[item] for item in session.items if item in tests], self._own

    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        """What applies follows the band that has been measured, so it is known only when a test's turn comes."""
        if self._run and (test := _asked(item)) and (reason := self._run.why_not_applicable(*test)):
            self._run.course.drop(test)
            raise pytest.skip.Exception(f"not applicable: {reason}", _use_item_location=True)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        run, option = self._run, self._config.option
        if run is None or not run.planned or option.collectonly or option.setuponly or session.testsfailed:
            return (yield)
        self._display = Display(run)
        run.pause, run.tests = self._paused, self.tests
        if reporter := self._config.pluginmanager.get_plugin("terminalreporter"):
            reporter.showfspath = False
        try:
            # The bench is made safe before the display is taken down.
            with self._display, run:
                self._began = True
                if not run.had_finished:
                    self.say(self._display.begun(*self._terminal))
                if run.stopped or run.had_finished:
                    session.items = []
                with _calling_off(run):
                    return (yield)
        except KeyboardInterrupt:
            self._began = hasattr(run, "outcome")
            raise session.Interrupted("the run was stopped") from None
        except USER_ERRORS as error:
            if not self._began:
                raise pytest.UsageError(" ".join([str(error), *run.warnings])) from None
            self._lost = " ".join(dict.fromkeys(filter(None, [run.stopped, str(error), *run.warnings])))
            return True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        asked, run = _asked(item), self._run
        if asked is None or run is None or self._display is None:
            return (yield)
        with self._display.step(*asked), run.sequencer.test(*asked) as self._record:
            try:
                yield
            except InputError as error:
                self._record.give_up("error", str(error))
            except pytest.fail.Exception as failure:
                self._record.give_up("error", f"the test itself broke down, with {failure!r}")
                raise
        finding = self._record.finding
        if run.stopped:
            item.session.shouldfail = "the bench cannot go on"
            self._fail("The bench, not the device: see below.")
        if finding is None:
            pytest.fail("This test judged no reading.", pytrace=False)
        if any(result.verdict not in ("pass", "not-applicable") for result in finding.results):
            found = remarks(finding.results, channels_of(run.setup.basis))
            self._fail("\n".join(f"{each.verdict}: " * (each.verdict != "fail") + each.text for each in found))
        return None

    def pytest_runtest_logfinish(self) -> None:
        record, self._record = self._record, None
        if self._display and record and record.finding:
            self.say(self._display.finished(record.finding, *self._terminal))

    @pytest.hookimpl(wrapper=True)
    def pytest_report_teststatus(self) -> Generator[None, Any, Any]:
        """Each test has a line, which pytest's own dots would only break up."""
        category, letter, word = yield
        return category, "" if self._display else letter, word

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """The status is that of the whole run, with what it found before it was resumed."""
        if self._run and self._began and not session.exitstatus and (self._lost or _went_wrong(self._run)):
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self) -> None:
        if self._lost:
            self.say(f"There is no verdict. {self._lost}\n", red=True, bold=True)
        elif (run := self._run) and self.finished_folder:
            if run.had_finished:
                self.say("This run had finished already, so nothing was measured. It found:\n")
            self.say(summary(run.info, run.outcome, run.folder, *self._terminal))

    @property
    def _writer(self) -> Any:
        return self.writer or self._config.get_terminal_writer()

    @property
    def _terminal(self) -> tuple[int, bool]:
        """Its width, and whether it has colours."""
        return self._writer.fullwidth, self._writer.hasmarkup

    def _fail(self, text: str) -> NoReturn:
        self.failure = pytest.fail.Exception(text, pytrace=False)
        raise self.failure

    def _select(self, run: Run, items: list[pytest.Item]) -> None:
        tests = {item: test for item in items if (test := _asked(item))}
        try:
            known = [*tests_of(run.setup), *tests.values()]
            wanted = selected(run.setup.basis, known, run.only, run.conditions, self._own)
        except InputError as error:
            self._refusal = str(error)
            return
        self._config.hook.pytest_deselected(items=[item for item, test in tests.items() if test not in wanted])
        items[:] = [item for item in items if item not in tests or tests[item] in wanted]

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
