"""Reads the files of a run that is being written. Each is open only for a moment, and only if it has changed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, TypeVar

from reports import journal
from reports.layout import reading

T = TypeVar("T")


def signature(path: Path) -> tuple[int, int, int] | None:
    """None if there is no such file."""
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns


class Whole(Generic[T]):
    """A small file that is replaced as a whole."""

    def __init__(self, path: Path, read: Callable[[], T]) -> None:
        self._path, self._read = path, read
        self._known: tuple[object, T] | None = None

    def now(self) -> T | None:
        if (found := signature(self._path)) is None:
            self._known = None
        elif self._known is None or self._known[0] != found:
            self._known = found, self._read()
        return self._known[1] if self._known else None


class Tail:
    """A journal, from where it was left."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._end, self._last, self._count = 0, b"", 0

    def was_cut(self) -> bool:
        """Whether the last line that was read has gone, as after a power cut and a resumption."""
        if not self._last or signature(self._path) is None:
            return bool(self._last)
        with reading(self._path), self._path.open("rb") as file:
            file.seek(self._end - len(self._last))
            return file.read(len(self._last)) != self._last

    def new(self) -> Iterator[tuple[dict[str, Any], int]]:
        """Each record and where it ends. One that is half written is left for the next time."""
        if (found := signature(self._path)) is None or found[1] == self._end:
            return
        with reading(self._path), self._path.open("rb") as file:
            file.seek(self._end)
            for line in file:
                if (record := journal.decode(line)) is None or record.get("id") != self._count:
                    if line.endswith(b"\n") and any(map(journal.decode, file)):
                        raise journal.damaged(self._path, f"line {self._count + 1} is not as it was written")
                    return
                yield record, self._end + len(line)
                self._end, self._last, self._count = self._end + len(line), line, self._count + 1
