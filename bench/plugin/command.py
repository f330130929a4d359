"""Under `uwb-bench run`, the run speaks and pytest does not."""

import io
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

import pytest

from bench.errors import InputError
from bench.plugin.hooks import NAME
from bench.plugin.session import PlanSession

# Whoever gives one of these options of pytest wants to hear from it.
_SPEAKING = ("collectonly", "durations", "setupshow", "trace", "usepdb")


class RefusedError(InputError):
    """What pytest calls a usage error."""


class Command:
    def __init__(self, options: Sequence[str], tests: Sequence[Path]) -> None:
        self.session: PlanSession | None = None
        self._options, self._tests = options, tests
        self._quiet = False

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_parse(self) -> Generator[None, object, object]:
        with self._refusing():
            return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_main(self) -> Generator[None, object, object]:
        with self._refusing():
            return (yield)

    @pytest.hookimpl(trylast=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        plugins = config.pluginmanager
        self.session, reporter = plugins.get_plugin(NAME), plugins.get_plugin("terminalreporter")
        if self.session is None or reporter is None:
            return
        self.session.tests = self._tests
        given = (config.getoption(name, None) for name in _SPEAKING)
        self._quiet = config.option.verbose <= 0 and all(each is None or each is False for each in given)
        if self._quiet:
            self.session.writer = config.get_terminal_writer()
            plugins.unregister(reporter)
            plugins.register(pytest.TerminalReporter(config, io.StringIO()), "terminalreporter")

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._tell(f"Error: {Path(report.fspath).name} cannot be loaded.", report.longreprtext)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_makereport(
        self, call: pytest.CallInfo[None]
    ) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        """A finding needs no traceback, but a test that breaks down does."""
        report = yield
        if report.failed and self.session and not (call.excinfo and call.excinfo.value is self.session.failure):
            self._tell(f"The test {report.head_line} broke down.", report.longreprtext, report.capstdout)
        return report

    def pytest_internalerror(self, excrepr: object) -> None:
        self._tell("Error: uwb-bench broke down.", str(excrepr))

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        if exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED and not (self.session and self.session.finished_folder):
            chosen = f'-k "{session.config.option.keyword}"' if session.config.option.keyword else "The selection"
            self._tell(f"Error: {chosen} leaves no test. To choose a requirement by its name, use --only.")

    def _tell(self, headline: str, *details: str) -> None:
        if self._quiet and self.session:
            self.session.say(f"{headline}\n", red=True)
            self.session.say("".join(f"{each.rstrip()}\n" for each in details if each))

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except pytest.UsageError as error:
            raise RefusedError(self._in_our_words(str(error))) from None

    def _in_our_words(self, text: str) -> str:
        if found := re.search(r"unrecognized arguments: (\S+)", text):
            option = found[1].partition("=")[0]
            nearest = "".join(f" Did you mean {each}?" for each in get_close_matches(option, self._options, 1, 0.7))
            text = f"There is no option {option}.{nearest}"
        elif found := re.search(r"file or directory not found: (.*)", text):
            text = f'"{found[1]}" is neither an option nor the value of one.'
        elif found := re.search(r"Wrong expression passed to '(-.)': (.*)", text):
            text = f"{found[1]} cannot be understood: {found[2]}."
        elif found := re.search(r": error: (.*)", text):
            text = f"{found[1]}."
        else:
            return text
        return f"{text} See `uwb-bench run --help`."
