"""Reads a large trace in a second process, while this one loads the libraries that judging and the report need."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from bench.rf.traces import ReadOptions, Trace, read_traces

Reader = Callable[[Path, ReadOptions], tuple[Trace, ...]]

# A smaller file is read in less time than a process takes to start.
LARGE_BYTES = 12_000_000
_NEEDED_LATER = ("bench.exported.assess", "bench.exported.record", "pandas", "reports.figures.draw", "reports.render")


@contextmanager
def reader_for(files: Sequence[Path], options: ReadOptions) -> Iterator[Reader]:
    """Where no second process can be had, the file is simply read here."""
    ahead: dict[Path, Future[tuple[Trace, ...]]] = {}

    def read(file: Path, options: ReadOptions) -> tuple[Trace, ...]:
        with suppress(BrokenExecutor):
            if file in ahead:
                return ahead[file].result()
        return read_traces(file, options)

    with ExitStack() as stack:
        with suppress(OSError, NotImplementedError):
            if large := [file for file in files if file.stat().st_size > LARGE_BYTES][:1]:
                pool = stack.enter_context(ProcessPoolExecutor(1, get_context("spawn")))
                ahead = {large[0]: pool.submit(read_traces, large[0], options)}
        for name in _NEEDED_LATER if ahead else ():
            import_module(name)
        yield read
