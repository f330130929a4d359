"""Brings parsed TOML to the spelling that a pydantic model expects, guided by the model's own annotations."""

import math
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import Enum
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import AliasChoices, BaseModel, RootModel

from bench.config.dates import parse_date
from bench.config.syntax import Place


class Mistake(Exception):
    def __init__(self, place: Place, cause: str) -> None:
        super().__init__(cause)
        self.place = place
        self.cause = cause


@dataclass
class Speller:
    # The keys that each table may hold, kept to suggest one for an unknown key.
    known: dict[Place, tuple[str, ...]] = field(default_factory=dict)

    def respell(self, value: Any, annotation: Any, place: Place = ()) -> Any:
        options = _options(annotation)
        if isinstance(value, dict):
            return self._table(value, options, place)
        if isinstance(value, list):
            return [self.respell(item, _item(options, index), (*place, index)) for index, item in enumerate(value)]
        return _scalar(value, options, place)

    def _table(self, table: dict[str, Any], options: list[Any], place: Place) -> dict[str, Any]:
        models = [_fields(option) for option in options if _is(option, BaseModel)]
        mapping = next((get_args(option) for option in options if _is(option, Mapping)), None)
        fields = max(models, key=lambda fields: _fit(table, fields), default={})
        other: Any = Any
        if mapping and not (models and all(_match(key, fields) in fields for key in table)):
            other = mapping[-1]
            fields = dict.fromkeys(_choices(_options(mapping[0])), other)
        self.known[place] = tuple(fields)
        result: dict[str, Any] = {}
        for written, value in table.items():
            key = _match(written, fields)
            if key in result:
                raise Mistake((*place, key), "is given twice, in different letter case")
            result[key] = self.respell(value, fields.get(key, other), (*place, key))
        return result


def _options(annotation: Any) -> list[Any]:
    """The plain types that an annotation allows."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _options(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return [option for member in get_args(annotation) for option in _options(member)]
    if _is(annotation, RootModel):
        return _options(annotation.model_fields["root"].annotation)
    return [] if annotation is NoneType else [annotation]


def _is(option: Any, kind: Any) -> bool:
    option = get_origin(option) or option
    return isinstance(option, type) and issubclass(option, kind)


def _fields(model: type[BaseModel]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, info in model.model_fields.items():
        alias = info.validation_alias or info.alias or name
        names = list(alias.choices) if isinstance(alias, AliasChoices) else [alias]
        if model.model_config.get("populate_by_name") or model.model_config.get("validate_by_name"):
            names.append(name)
        fields |= {key: info.annotation for key in names if isinstance(key, str)}
    return fields


def _fit(table: dict[str, Any], fields: dict[str, Any]) -> tuple[int, int]:
    """How well a table suits one model of a union: by its fixed words first, then by its keys."""
    present = {key: value for written, value in table.items() if (key := _match(written, fields)) in fields}
    words = [(value, _choices(_options(fields[key]))) for key, value in present.items() if isinstance(value, str)]
    return -sum(_match(value, choices) not in choices for value, choices in words if choices), len(present)


def _item(options: list[Any], index: int) -> Any:
    for option in options:
        if _is(option, (Sequence, Set)) and (members := get_args(option)):
            fixed = get_origin(option) is tuple and members[-1] is not Ellipsis
            return members[min(index, len(members) - 1)] if fixed else members[0]
    return Any


def _choices(options: list[Any]) -> list[str]:
    words: list[Any] = []
    for option in options:
        if get_origin(option) is Literal:
            words += get_args(option)
        elif _is(option, Enum):
            words += [member.value for member in option]
    return [word for word in words if isinstance(word, str)]


def _match(written: str, names: Iterable[str]) -> str:
    same = [name for name in names if name.casefold() == written.strip().casefold()]
    return same[0] if len(same) == 1 else written


def _scalar(value: Any, options: list[Any], place: Place) -> Any:
    numeric = float in options or int in options
    if isinstance(value, float) and not math.isfinite(value):
        raise Mistake(place, f"must be a finite number, not {value}")
    if isinstance(value, bool):
        if numeric and bool not in options:
            raise Mistake(place, f"must be a number, not {str(value).lower()}")
        return value
    if isinstance(value, str) and (word := _match(value, _choices(options))) in _choices(options):
        return word
    if date in options and not (str in options and isinstance(value, str)):
        try:
            return value.date() if isinstance(value, datetime) else parse_date(str(value))
        except ValueError as error:
            if str not in options and not numeric:
                raise Mistake(place, str(error)) from None
    if options == [str] and isinstance(value, int | date):
        return str(value)
    if isinstance(value, str) and str not in options:
        if any(_is(option, PurePath) for option in options):
            return value.replace("\\", "/")
        if numeric and value.strip(" +-").casefold() in ("nan", "inf", "infinity"):
            raise Mistake(place, f"must be a finite number, not {value}")
    return value
