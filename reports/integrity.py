"""The hash manifest: what a finished run folder holds, and whether it still does."""

import hashlib
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from pydantic import Field

from reports import layout, stored
from reports.errors import RecordError
from reports.layout import LOCK, MANIFEST, PARTIAL, read_model, reading, write_file, write_model
from reports.model import FORMAT, Record

# Left by file managers and office programs that only look at the folder, or by an interrupted write.
_LITTER = (LOCK, f"*{PARTIAL}", ".DS_Store", "._*", "Thumbs.db", "desktop.ini", "~$*", ".~lock.*", "~WR*.tmp")
# Beside the report: its Word copies, which are there to be edited and saved under other names.
_COPIES = "*report*.docx"


class Manifest(Record):
    """SHA-256 by place within the folder."""

    format: int = FORMAT
    evidence: dict[str, str]  # fixed when the run ends
    issued: dict[str, str] = Field(default_factory=dict)  # added to by each issue, never changed
    renderings: dict[str, str] = Field(default_factory=dict)  # made from the above, and replaced by each rendering
    copies: dict[str, str] = Field(default_factory=dict)  # the Word copies as written, to tell one that was edited

    @property
    def fingerprint(self) -> str:
        """One hash of all the evidence. It is printed on the report, which leaves the lab and so pins the folder."""
        lines = "".join(f"{digest}  {place}\n" for place, digest in sorted(self.evidence.items()))
        return hashlib.sha256(lines.encode(errors="backslashreplace")).hexdigest()


def hashes(folder: Path, places: Iterable[str]) -> dict[str, str]:
    found = {}
    for place in places:
        with reading(folder / place), (folder / place).open("rb") as file:
            found[place] = hashlib.file_digest(file, "sha256").hexdigest()
    return found


def survey(folder: Path) -> Manifest:
    """A manifest of the evidence as it is now."""
    return Manifest(evidence=hashes(folder, sorted(set(_places(folder)) - rendering_places(folder))))


def rendering_places(folder: Path) -> set[str]:
    """Where its renderings are, or would be."""
    places = set(layout.RENDERINGS)
    with suppress(RecordError):  # a damaged run.json shows as changed evidence
        for market in stored.info(folder).markets:
            places |= {layout.of_category(name, market.category) for name in (layout.HTML, layout.PDF)}
    return places


def read_manifest(folder: Path) -> Manifest | None:
    return read_model(folder / MANIFEST, Manifest) if (folder / MANIFEST).exists() else None


def seal(folder: Path, manifest: Manifest, renderings: Iterable[str]) -> None:
    """Write the manifest, with these renderings as they are now. Evidence is never hashed anew here."""
    write_model(folder / MANIFEST, manifest.model_copy(update={"renderings": hashes(folder, renderings)}))


def keep_issued(folder: Path, manifest: Manifest, files: Mapping[str, bytes]) -> Manifest:
    """Add the files of an issued report, by place: all of them and their hashes, or nothing."""
    try:
        for place, data in files.items():
            write_file(folder / place, data)
        extended = manifest.model_copy(update={"issued": manifest.issued | hashes(folder, files)})
        write_model(folder / MANIFEST, extended)
    except BaseException:
        for place in files:
            with suppress(OSError):
                (folder / place).unlink()
        raise
    return extended


def differences(path: Path, *, renderings: bool = True) -> list[str]:
    """Each changed, missing and added file, as a line for the user. Empty if the folder is as it was sealed."""
    manifest = read_manifest(path)
    if manifest is None:
        return [f"{MANIFEST}: missing (the run did not finish, or the file was removed)"]
    expected = manifest.renderings | manifest.issued | manifest.evidence
    present = set(_places(path, expected))
    skipped = set() if renderings else rendering_places(path)
    found = []
    for place in sorted({*present, *expected} - skipped):
        if place not in present:
            found.append(f"{place}: missing")
        elif place not in expected:
            found.append(f"{place}: added")
        elif hashes(path, [place])[place] != expected[place]:
            found.append(f"{place}: changed")
    return found


def _places(folder: Path, listed: Container[str] = ()) -> list[str]:
    with reading(folder):
        places = [file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()]
    return sorted(place for place in places if place in listed or not _ignored(place))


def _ignored(place: str) -> bool:
    within, _, name = place.rpartition("/")
    beside_the_report = not within and (name == MANIFEST or fnmatch(name.lower(), _COPIES))
    return beside_the_report or any(fnmatch(name, pattern) for pattern in _LITTER)
