"""Reads a TOML file into a pydantic model, or says in one message what is wrong and where."""

import re
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bench.config.messages import first_mistake
from bench.config.spelling import Mistake, Speller
from bench.config.syntax import WINDOWS_PATH, Place, line_of, parse
from bench.errors import InputError
from bench.rf.files.text import MEGABYTE, decode, read_bytes

M = TypeVar("M", bound=BaseModel)

SIZE_LIMIT_BYTES = 2 * MEGABYTE

# "C:\temp\new.csv" is valid TOML, with a tab and a line feed in it.
_ESCAPED = r"[\t\n\r\b\f]"
_DRIVE = re.compile(rf"(?:[A-Za-z]:|\.\.?){_ESCAPED}\w")
_FILE_NAME = re.compile(r"\.(csv|tsv|txt|dat|xls[xm]?|s\dp|toml|png|jpe?g|svg|gif|html?|j2|jinja|dll)\Z", re.IGNORECASE)


def load_model(path: Path, model: type[M]) -> M:
    return validate(read_toml(path), model, path)


def read_toml(path: Path) -> dict[str, Any]:
    data = parse(_text(path), path)
    try:
        _check_paths(data, ())
    except Mistake as mistake:
        raise error_at(path, mistake.place, mistake.cause) from None
    return data


def validate(data: dict[str, Any], model: type[M], path: Path) -> M:
    speller = Speller()
    try:
        data = speller.respell(data, model)
        return model.model_validate(data)
    except Mistake as error:
        mistake = error
    except ValidationError as error:
        mistake = first_mistake(error, data, speller.known)
    raise error_at(path, mistake.place, mistake.cause)


def error_at(path: Path, place: Place, cause: str) -> InputError:
    """An error that names the file, line and key. A place is like ("mode", 0, "channel"); users count from 1."""
    try:
        number = line_of(_text(path), place)
    except InputError:
        number = None
    where = f"{path}, line {number}" if number else str(path)
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    message = ": ".join(part for part in (where, key, cause.strip()) if part)
    return InputError(message if message.endswith((".", "?")) else f"{message}.")


def _text(path: Path) -> str:
    return decode(read_bytes(path, SIZE_LIMIT_BYTES), path, exact=True)


def _check_paths(value: Any, place: Place) -> None:
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check_paths(item, (*place, key))
    elif isinstance(value, str) and re.search(_ESCAPED, value):
        prose = "\n" in value and value.count(" ") > 3
        if _DRIVE.match(value) or (_FILE_NAME.search(value) and not prose):
            raise Mistake(place, WINDOWS_PATH)
