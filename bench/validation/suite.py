"""All the checks of a validation, and how they are shared among processes."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial

from bench.validation import faults, judgement, link_budgets, measurements, whole_run
from reports.validation import Case

# Each worker loads the whole product, so more would cost memory and save only seconds.
MAX_WORKERS = 4


@dataclass(frozen=True)
class Check:
    """What one process does at a time. `cases` is a function of a module, so that it can be sent there."""

    name: str
    group: str
    cases: Callable[[], Iterable[Case]]

    def run(self) -> list[Case]:
        """A check that breaks down, or that has nothing to show, is a miss."""
        done: list[Case] = []
        try:
            for case in self.cases():
                done.append(case)
        except Exception as error:
            return [*done, self.missed(f"{type(error).__name__}: {error}")]
        return done or [self.missed("no case")]

    def missed(self, found: str) -> Case:
        return Case(name=self.name, group=self.group, expected="runs to its end", found=found, passed=False)


def all_checks() -> list[Check]:
    known_answers = (
        (link_budgets.LINKS, link_budgets.link_budgets),
        (link_budgets.FIELDS, link_budgets.field_strengths),
        (link_budgets.READERS, link_budgets.readers),
        (measurements.PEAKS, measurements.peak_corrections),
        (judgement.LIMITS, judgement.band_edges),
        (judgement.SPHERE, judgement.sphere_weights),
        (judgement.TRIALS, judgement.confidence_limits),
        (judgement.DECISIONS, judgement.decisions),
        (measurements.SILENCE, measurements.silence),
        (whole_run.RUN, whole_run.whole_run),
    )
    return [
        *(Check(cases.__name__.replace("_", "-"), group.title, cases) for group, cases in known_answers),
        *(Check(entry.name, entry.group, partial(faults.check, entry)) for entry in faults.entries()),
    ]


def usual_workers() -> int:
    return min(os.cpu_count() or 1, MAX_WORKERS)


def validate(checks: Sequence[Check], workers: int, done: Callable[[list[Case]], None] = lambda _: None) -> list[Case]:
    """The cases in the order of the checks. `done` hears of each check as it ends."""
    found: dict[int, list[Case]] = {}
    for index, cases in _in_processes(checks, workers) if workers > 1 else ():
        found[index] = cases
        done(cases)
    for index, check in enumerate(checks):
        if index not in found:
            found[index] = check.run()
            done(found[index])
    return [case for index in sorted(found) for case in found[index]]


def _in_processes(checks: Sequence[Check], workers: int) -> Iterator[tuple[int, list[Case]]]:
    """Ends early where processes cannot be started or one is killed, which says nothing about the software."""
    try:
        pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
        try:
            futures = {pool.submit(check.run): index for index, check in enumerate(checks)}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        finally:
            pool.shutdown(cancel_futures=True)
    except (BrokenExecutor, OSError, NotImplementedError):
        return


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
