"""`uwb-bench limit`: the limits at given frequencies, and what earns them."""

import json
import math
import re
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.run_options import JsonOption
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.regulation import Parameters, Rules

LabOption = Annotated[
    Path | None, typer.Option(help="A lab file whose entries apply. Default: lab.toml, if it is here.")
]

_FREQUENCY = re.compile(r"\+?((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*(?:([kmg]?)hz)?", re.IGNORECASE | re.ASCII)
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}
# A bare number below this is far more likely to be gigahertz or megahertz without its unit.
_LOWEST_BARE_HZ = 100_000


def command(
    category: Annotated[str, typer.Argument(help="The device's category, such as vehicle or us-hand-held.")],
    frequencies: Annotated[list[str], typer.Argument(metavar="FREQ...", help="6.5GHz, 6500MHz or hertz.")],
    mitigation: Annotated[list[str] | None, typer.Option(help="ldc, daa, tpc, lbt or tbt. May be repeated.")] = None,
    height_m: Annotated[float | None, typer.Option(help="Height above ground of the aircraft or antenna.")] = None,
    lab: LabOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the limits that the mitigations would earn at each frequency, with their conditions."""
    from bench.regulation import MITIGATIONS, Installation, rules_at
    from bench.regulation.band import frequency_text
    from bench.regulation.names import TESTED_BY

    if height_m is not None and not (math.isfinite(height_m) and height_m >= 0):
        raise InputError(f"--height-m must be a height above ground of 0 m or more, not {height_m:g}.")
    installation = Installation(aircraft_height_m=height_m, antenna_height_m=height_m)
    parameters = parameters_of(lab)
    short = {TESTED_BY[name]: name for name in MITIGATIONS}
    rows = []
    for frequency_hz in map(parse_frequency, frequencies):
        rules = rules_at(category, mitigation or (), frequency_hz, installation, parameters)
        limit, field, gps = (
            rules.limit_at(frequency_hz),
            *(rules.cap_at(caps, frequency_hz) for caps in (rules.field, rules.gps)),
        )
        if (source := limit or field) is None:
            raise InputError(
                f"Category {rules.category} has no limit here under "
                f"{frequency_text(rules.field[0].band.low_hz)}, as nothing is measured there."
            )
        peak = (
            rules.figures.get("peak") if any(rules.holds_at(band, frequency_hz) for band in rules.permitted) else None
        )
        rows.append(
            {
                "frequency_hz": frequency_hz,
                "mean_dbm_per_mhz": limit and limit.mean_dbm_per_mhz,
                "peak_dbm": peak.value if peak else limit and limit.peak_dbm,
                "conditions": [short.get(name, name) for name in source.conditions],
                "source": "; ".join(dict.fromkeys(each.source for each in (source, peak, gps) if each)),
                "notes": _notes(rules, frequency_hz),
            }
            | ({"field_dbuv_per_m": field and field.value, "gps_dbm": gps and gps.value} if rules.field else {})
        )
    typer.echo(json.dumps(rows, indent=2) if as_json else "\n".join(map(_text, rows)))


def parameters_of(lab: Path | None) -> "Parameters":
    from bench.regulation import load_parameters

    if lab is None and not (lab := Path("lab.toml")).is_file():
        return load_parameters()
    from bench.config.lab import load_lab

    return load_lab(lab).applied()


def parse_frequency(text: str) -> int:
    """In whole hertz, by decimal arithmetic, so that 4.8GHz is exactly the edge."""
    from bench.regulation import TOP_HZ

    match = _FREQUENCY.fullmatch(text.strip())
    if not match:
        raise InputError(f"{text!r} is not a frequency. Write it like 6.5GHz, 6500MHz or 6500000000.")
    frequency_hz = round(Decimal(match[1]).scaleb(_EXPONENTS[(match[2] or "").lower()]))
    if not 0 < frequency_hz <= TOP_HZ:
        raise InputError(f"{text!r} is not a radio frequency: it must be above 0 Hz and at most 3000 GHz.")
    if match[2] is None and frequency_hz < _LOWEST_BARE_HZ:
        raise InputError(f"{text!r} would be read as hertz. Add the unit, like {match[1]}GHz, MHz or Hz.")
    return frequency_hz


def _notes(rules: "Rules", frequency_hz: int) -> list[str]:
    """What else the rules demand of a device that works at this frequency."""
    notes = [
        f"{label} {'below' if cap.strict else 'at most'} {cap.value:g} {unit}."
        for label, caps, unit in (
            ("Exterior limit: mean PSD outside the vehicle", rules.exterior, "dBm/MHz"),
            ("Total PSD", rules.total_psd, "dBm/MHz"),
            ("Duty cycle", rules.duty_cycle, "% per second"),
        )
        for cap in caps
        if cap.band.contains(frequency_hz)
    ]
    return notes + [each.statement + (" NOT MET." if each.met is False else "") for each in rules.installation]


def _text(row: dict[str, Any]) -> str:
    from bench.regulation.band import frequency_text

    words = {
        "mean_dbm_per_mhz": "mean {:g} dBm/MHz",
        "peak_dbm": "peak {:g} dBm in 50 MHz",
        "gps_dbm": "{:g} dBm in an RBW of 1 kHz or more",
        "field_dbuv_per_m": "digital circuitry " * (row["mean_dbm_per_mhz"] is not None) + "{:g} dBuV/m at 3 m",
    }
    levels = ", ".join(text.format(round(row[key], 2)) for key, text in words.items() if row.get(key) is not None)
    conditions = f", with {' + '.join(row['conditions'])}" if row["conditions"] else ""
    return "\n  ".join([f"{frequency_text(row['frequency_hz'])}: {levels}{conditions}", *row["notes"], row["source"]])
