"""The acquisitions of a run: an index line each, and their levels end to end in one file."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from reports import journal
from reports.layout import INDEX, LEVELS, reading

Acquisition = tuple[dict[str, Any], NDArray[np.float32]]

LEVEL = np.dtype("<f4")


class Ends(NamedTuple):
    """Where an acquisition ends in each file, in bytes."""

    line: int
    levels: int


def encode(number: int, start: Ends, meta: Mapping[str, object], levels: NDArray[np.float32]) -> tuple[bytes, bytes]:
    data = np.asarray(levels, dtype=LEVEL).tobytes()
    record = {
        "id": number,
        "start": start.levels // LEVEL.itemsize,
        "points": len(data) // LEVEL.itemsize,
        "levels_crc": f"{zlib.crc32(data):08x}",
        "meta": meta,
    }
    return journal.encode(record), data


def scan(folder: Path) -> list[Ends]:
    """The start of the files, then the ends of each whole acquisition. Only the tail may be torn."""
    ends = [Ends(0, 0)]
    path = folder / LEVELS
    if not (folder / INDEX).exists() and not path.exists():
        return ends
    first_bad = None
    with reading(path), path.open("rb") as file:
        for record, line_end in journal.scan(folder / INDEX):
            if not _whole(record, file.read(record["points"] * LEVEL.itemsize)):
                first_bad = record["id"] if first_bad is None else first_bad
            elif first_bad is not None:
                raise journal.damaged(path, f"acquisition {first_bad} fails its checksum")
            else:
                ends.append(Ends(line_end, file.tell()))
    return ends


def _whole(record: Mapping[str, Any], data: bytes) -> bool:
    return bool(len(data) == record["points"] * LEVEL.itemsize and f"{zlib.crc32(data):08x}" == record["levels_crc"])


class Acquisitions(Sequence[Acquisition]):
    """Those stored when it was made, each read from disk when asked for: a run can be larger than memory."""

    def __init__(self, folder: Path, ends: Sequence[Ends]) -> None:
        self._index, self._levels = folder / INDEX, folder / LEVELS
        self._ends = ends
        self._numbers = range(len(ends) - 1)

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, key: int) -> Acquisition: ...

    @overload
    def __getitem__(self, key: slice) -> list[Acquisition]: ...

    def __getitem__(self, key: int | slice) -> Acquisition | list[Acquisition]:
        if isinstance(key, slice):
            return list(self._read(self._numbers[key]))
        (acquisition,) = self._read([self._numbers[key]])
        return acquisition

    def __iter__(self) -> Iterator[Acquisition]:
        return self._read(self._numbers)

    def _read(self, numbers: Sequence[int]) -> Iterator[Acquisition]:
        if not numbers:
            return
        with reading(self._index.parent), self._index.open("rb") as index, self._levels.open("rb") as levels:
            for number in numbers:
                start, end = self._ends[number], self._ends[number + 1]
                index.seek(start.line)
                levels.seek(start.levels)
                record = journal.decode(index.readline())
                data = levels.read(end.levels - start.levels)
                if record is None or not _whole(record, data):
                    raise journal.damaged(self._levels, f"acquisition {number} fails its checksum")
                yield record["meta"], np.frombuffer(data, dtype=LEVEL).astype(np.float32)
