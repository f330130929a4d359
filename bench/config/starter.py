"""The files that a lab starts from. Each bench is a built-in one, with its tables moved to files and marked."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path

from bench.config.placeholders import MARK
from bench.config.sources import EXAMPLES
from bench.errors import InputError

_WARNING = (
    f"# A line marked {MARK} is made up. A real run is refused until you have put it right and deleted that word."
)
# The keys whose values bear on a result or stand in the report.
_MADE_UP = ("distance_m", "device_height_m", "attenuator_loss", "# calibration_due")
_HEADINGS = {
    "antenna_gain": "Antenna gain (dBi)",
    "antenna_factor": "Antenna factor (dB/m)",
    "amplifier_gain": "Gain (dB)",
}
_COMMENT_COLUMN = 40


def starter_files(rig: str = "conducted") -> dict[str, str]:
    """The text of each file, by its place in the folder. A rig with no cable gets a device with no connector."""
    bench, tables = _bench(_read("bench.toml" if rig == "conducted" else f"rigs/{rig}.toml"))
    device = _read("starter/dut.toml")
    if rig == "conducted":
        bench += _read("starter/alternatives.toml")
    else:
        device = re.sub(
            r"^category = .*?^signal", _read("starter/no-connector.toml") + "signal", device, flags=re.M | re.S
        )
    return {"bench.toml": bench, "dut.toml": device, "lab.toml": _read("starter/lab.toml"), **tables}


def write_starter(folder: Path, rig: str = "conducted") -> list[Path]:
    """All of the files or none, and never over another."""
    files = {folder / name: text for name, text in starter_files(rig).items()}
    if there := [file.relative_to(folder).as_posix() for file in files if os.path.lexists(file)]:
        raise InputError(f"{folder}: holds {there[0]} already, so nothing was written. Name another folder.")
    written = []
    try:
        for file, text in files.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            with file.open("x", encoding="utf-8") as stream:
                written.append(file)
                stream.write(text)
    except OSError as error:
        for file in written:
            with suppress(OSError):
                file.unlink()
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}.") from None
    return written


def _read(name: str) -> str:
    return (EXAMPLES / name).read_text(encoding="utf-8")


def _bench(built_in: str) -> tuple[str, dict[str, str]]:
    lines, tables, owner = list[str](), {}, ""
    for line in built_in.splitlines():
        key, _, value = line.partition(" = ")
        if header := re.match(r"\[+(\w+)", line):
            owner = header[1]
        elif key == "name" and owner:
            owner = tomllib.loads(line)[key].replace(" ", "-")
        elif key == "name":
            line = f'{_WARNING}\nname = "{MARK} chamber"'
        elif key in _MADE_UP:
            value, _, comment = (part.strip() for part in value.partition("#"))
            line = f"{key} = {value} ".ljust(_COMMENT_COLUMN) + f"# {MARK}: {comment}".rstrip(": ")
        elif value.startswith("{ points"):
            name = f"tables/made-up-{owner}-{key.replace('_', '-')}.csv"
            tables[name] = _table(key, tomllib.loads(line)[key]["points"])
            line = f'{key} = "{name}"'
        lines.append(line)
    return "\n".join([*lines, ""]), tables


def _table(key: str, points: list[list[float]]) -> str:
    """A row at least every gigahertz, so that it has no gap that a reader would question."""
    import numpy as np

    known_mhz, known_db = np.transpose(points)
    rows_mhz = np.union1d(known_mhz, np.arange(1000, known_mhz[-1], 1000))
    rows = (f"{mhz:g},{np.interp(mhz, known_mhz, known_db):.2f}" for mhz in rows_mhz[rows_mhz >= known_mhz[0]])
    heading = f"Frequency (MHz),{_HEADINGS.get(key, 'Loss (dB)')}"
    return "\n".join([f"# {MARK}: made-up values for dry runs. This is no calibration.", heading, *rows, ""])
