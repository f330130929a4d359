"""`uwb-bench parameters`: every figure that a lab can confirm or replace."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli.limit import LabOption, parameters_of
from bench.cli.run_options import JsonOption
from bench.errors import InputError

if TYPE_CHECKING:
    from reports.model import Parameter


def command(
    text: Annotated[str, typer.Argument(help="Only those whose key contains this, or whose status is this.")] = "",
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the limits and method parameters by key, with their values, status and sources."""
    wanted = text.casefold()
    found = [
        entry.as_parameter()
        for key, entry in parameters_of(lab).entries.items()
        if wanted in key.casefold() or wanted == entry.status
    ]
    if as_json:
        typer.echo(json.dumps([parameter.model_dump(mode="json") for parameter in found], indent=2))
    elif found:
        typer.echo("\n".join(map(_text, found)))
    else:
        raise InputError(f"no parameter has {text!r} in its key or as its status. Leave it out to list them all.")


def _text(parameter: "Parameter") -> str:
    value = f"{_as_toml(parameter.value)} {parameter.unit}".rstrip()
    was = "" if parameter.default is None else f", was {_as_toml(parameter.default)}"
    return f"{parameter.key} = {value} ({parameter.status}{was})\n  {parameter.meaning}\n  {parameter.source}"


def _as_toml(value: float | str | bool) -> str:
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value)
