"""Which column of a file is the wanted correction, which way round its sign is, and whether it can be true.

A wrong sign or the wrong kind of table makes every level read low, so nothing here is guessed: a table whose
numbers do not fit its heading is refused, with the key that settles it.
"""

import re
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.rf.files import labels
from bench.rf.files.document import Document
from bench.rf.files.model import Trace, wide_steps
from bench.rf.files.series import Series, listing, quoted

TableKind = Literal["antenna-gain", "antenna-factor", "cable-loss", "amplifier-gain", "path-loss", "attenuator-loss"]
Holds = Literal["loss", "gain", "antenna-factor"]
Values = NDArray[np.float64]

_WANTED = {"antenna-gain": "gain", "antenna-factor": "antenna-factor", "amplifier-gain": "gain"}
_HOLDS_BY_UNIT = {"dB/m": "antenna-factor", "dBi": "gain", "dBd": "gain"}
_IN_WORDS = {
    "added": "what an analyzer adds to its reading",
    "antenna-factor": "an antenna factor",
    "gain": "a gain or S21",
    "loss": "a loss",
    "reflection": "a reflection",
}
# A measured passive part may show a trace of gain, from noise and mismatch.
_RANGE_DB = {
    "cable-loss": (-0.3, 60.0),
    "attenuator-loss": (-0.3, 130.0),
    "amplifier-gain": (0.0, 75.0),
    "path-loss": (-75.0, 150.0),
}
_LEAST_AMPLIFIER_DB = 5.0
_LOWEST_ANTENNA_DBI, _HIGHEST_ANTENNA_DBI = -45.0, 30.0
_DIPOLE_DBI = 2.15
_WAYS: dict[Holds, str] = {
    "loss": 'holds = "loss" if a positive one weakens the signal',
    "gain": 'holds = "gain" if a positive one strengthens the signal, as in S21',
    "antenna-factor": 'holds = "antenna-factor" if they are in dB/m',
}
_SIGNED_HEADING = "loss to add to the reading"
_S_PARAMETER = re.compile(r"(?i)(?<![a-z])s\d\d(?!\d)")
_NOT_MEASURED = re.compile(r"(?i)nominal|\btyp|\bspec|\bmax|\bmin|directiv|cross|deviat|drift")
_CONFIRM = "If the table is right, say confirmed = true."


def said_to_hold(series: Series) -> str | None:
    by_name = labels.holds(series.name)
    if by_name == "reflection" and series.holds in (None, "gain"):
        return by_name
    # On a loss, dB/m is per metre of cable.
    return series.holds or (by_name if by_name == "loss" else _HOLDS_BY_UNIT.get(series.unit or "", by_name))


def pick_column(document: Document, found: list[Series], kind: TableKind, polarisation: str | None) -> Series:
    """The one column that fits the kind and the polarisation."""
    fitting = [
        series for series in found if series.holds or not (labels.is_auxiliary(series.name) or series.is_limit())
    ]
    if not fitting:
        raise document.error(
            None,
            f"no column is headed as the {_words(kind)}: {listing(found)}. "
            f"If one is that all the same, choose it, like column = {quoted(found[0])}.",
        )
    # A column is passed over only for what it says it is. One that says nothing may be the one that is meant.
    fitting = [series for series in fitting if said_to_hold(series) != "reflection"] or fitting
    if not any(map(_may_be_decibels, fitting)):
        return fitting[0]
    fitting = list(filter(_may_be_decibels, fitting))
    fitting = [series for series in fitting if not series.unread] or fitting
    fitting = [series for series in fitting if _unit(series) in (None, "dB", *_HOLDS_BY_UNIT)] or fitting
    if any("S21" in series.name.upper() for series in fitting):
        fitting = [series for series in fitting if "S21" in series.name.upper() or not _S_PARAMETER.search(series.name)]
    if any(said_to_hold(series) == _WANTED.get(kind, "loss") for series in fitting):
        fitting = [series for series in fitting if _may_hold(series, kind)]
    if any(series.unit == "dBi" for series in fitting):
        fitting = [series for series in fitting if series.unit not in ("dBd", "dB/m")]
    if polarisation:
        sides = {labels.polarisation(series.name) for series in fitting}
        wanted = {labels.polarisation(polarisation)} | (set() if {"horizontal", "vertical"} <= sides else {None})
        own = [series for series in fitting if labels.polarisation(series.name) in wanted]
        if not own:
            raise document.error(
                None,
                f"no column is for {polarisation} polarisation: {listing(found)}. "
                f"To use one for both, say column = {quoted(fitting[0])}.",
            )
        fitting = own
    # Network analyzers add a second column of zeros.
    fitting = [series for series in fitting if np.any(series.values)] or fitting
    first = min(fitting, key=lambda series: (bool(_NOT_MEASURED.search(series.name)), not said_to_hold(series)))
    if not all(_is_same(first, other) for other in fitting):
        raise document.error(
            None,
            f"several columns could be the {_words(kind)}: {listing(found)}. Choose, like column = {quoted(first)}.",
        )
    if len(found) > 1 and not np.any(first.values):
        raise document.error(
            None,
            f'"{first.name}" is all zeros, so it was not measured. Choose one with column = ...: {listing(found)}.',
        )
    return first


def _unit(series: Series) -> str | None:
    """A column headed V is for vertical polarisation."""
    return None if series.unit == "V" and labels.polarisation(series.name) else series.unit


def _may_hold(series: Series, kind: TableKind) -> bool:
    is_transmission = "S21" in series.name.upper() and not kind.startswith("antenna")
    return is_transmission or said_to_hold(series) in (None, _WANTED.get(kind, "loss"))


def _is_same(one: Series, other: Series) -> bool:
    """A loss and an S21 of the opposite sign are the same table."""
    sign = -1 if {said_to_hold(one), said_to_hold(other)} == {"loss", "gain"} else 1
    return np.array_equal([one.x, one.values], [other.x, sign * other.values], equal_nan=True)


def _may_be_decibels(series: Series) -> bool:
    """Without a unit, they are taken to be unless the heading or the numbers point to another scale."""
    if unit := _unit(series):
        is_part = re.search(r"(?i)[(\[_]\s*(?:re|im|real|imag\w*)\s*(?:[)\]]|$)", series.name)
        return unit.startswith("dB") and unit != "dB/length" and not is_part
    values = series.values[~np.isnan(series.values)]
    is_magnitude = re.search(r"(?i)mag|\|", series.name) or (_S_PARAMETER.search(series.name) and np.all(values <= 1))
    is_linear = is_magnitude and np.all(values > 0) and "log" not in series.name.casefold()
    return not (is_linear or labels.may_be_linear(series.name))


def signed(
    name: str, series: Series, trace: Trace, kind: TableKind, holds: Holds | None, *, confirmed: bool, flat: bool
) -> Values:
    """The values with the sign of the kind. A refusal names only those keys with which the table is then accepted."""
    # Numbers typed into a bench file have no lines, and their key gives their sign.
    is_fixed = bool(series.holds) or series.lines is None or _SIGNED_HEADING in series.name.casefold()

    def attempt(holds: Holds | None, *, confirmed: bool) -> Values:
        values = _as_kind(name, series, trace.values, kind, holds)
        if not confirmed:
            _check_sign(
                name,
                values,
                kind,
                stated=bool(said_to_hold(series)),
                fixed=bool(holds) or is_fixed,
            )
            # A flat value claims nothing about frequency, so it is judged in the middle of the UWB bands.
            _check_size(name, np.full(2, 6e9) if flat else trace.x, values, kind)
        return values

    def is_accepted(holds: Holds | None, *, confirmed: bool) -> bool:
        try:
            attempt(holds, confirmed=confirmed)
        except InputError:
            return False
        return True

    try:
        return attempt(holds, confirmed=confirmed)
    except _DoubtError as doubt:
        # No antenna's table is a loss, and no Touchstone file's S21, however plausible the numbers would then be.
        barred = (holds, "loss" if kind == "antenna-gain" or series.holds == "gain" else None)
        ways = [way for word, way in _WAYS.items() if word not in barred and is_accepted(word, confirmed=confirmed)]
        advice = f" Otherwise say what the numbers are: {', or '.join(ways)}." if ways else ""
        # Of a path whose sign is open, to confirm it would be to guess.
        may_confirm = is_accepted(holds, confirmed=True) and not (ways and kind == "path-loss")
        raise InputError(f"{doubt}{f' {_CONFIRM}' if may_confirm else ''}{advice}") from None


class _DoubtError(InputError):
    """One that the key `holds` may settle."""


def _as_kind(name: str, series: Series, values: Values, kind: TableKind, holds: str | None) -> Values:
    """`holds` is the bench file's word, which outranks the heading."""
    wanted, said = _WANTED.get(kind, "loss"), said_to_hold(series)
    unit = _unit(series)
    if series.domain != "frequency":
        raise InputError(f"{name}: this is a record against time, not a table against frequency.")
    if not _may_be_decibels(series) or (unit == "dB/m" and said == "loss" and kind != "antenna-factor"):
        advice = "" if unit else ' If it is in dB already, head it "(dB)".'
        raise InputError(f'{name}: "{series.name}" is not in dB for the whole part. Convert it to that.{advice}')
    if holds is None and unit not in (None, "dB", *_HOLDS_BY_UNIT):
        raise _DoubtError(
            f'{name}: "{series.name}" is a level in {unit}, not a correction in dB. Is it the right file?'
        )
    meaning = holds or said or wanted
    allowed = {"antenna-factor": ("antenna-factor", "added"), "antenna-gain": ("gain",)}.get(kind)
    if holds == "loss" and kind == "antenna-gain":
        allowed = ("loss",)
    fits = meaning in (allowed or ("loss", "gain", "added"))
    if not fits or (holds is None and unit in ("dBi", "dBd") and kind != "antenna-gain"):
        what = "an antenna gain" if fits else _IN_WORDS[meaning]
        key = "antenna_gain" if unit in ("dBi", "dBd") else "antenna_factor" if meaning == "antenna-factor" else None
        advice = "Is it the right file?" if holds or not key else f"If that is so, give it as {key}."
        raise _DoubtError(
            f'{name}: "{series.name}" {"is set to hold" if holds else "holds"} {what}, '
            f"but it is given as the {_words(kind)}. {advice}"
        )
    if kind == "antenna-gain" and unit == "dBd":
        values = values + _DIPOLE_DBI
    return -values if (meaning == "gain") != (wanted == "gain") else values


def _check_sign(name: str, values: Values, kind: TableKind, *, stated: bool, fixed: bool) -> None:
    """`stated`: a heading says loss or gain. `fixed`: the file or the bench file leaves no doubt of the sign."""
    if kind.startswith("antenna"):
        return
    backwards = np.median(values) < 0
    if kind == "path-loss":
        if not fixed and (backwards or (not stated and values.min() < 0)):
            raise _DoubtError(
                f"{name}: read as a loss, this path amplifies by up to {-values.min():.4g} dB. Is it the right file?"
            )
    elif backwards:
        effect = "attenuates" if kind == "amplifier-gain" else "amplifies"
        raise _DoubtError(
            f"{name}: as read, the {kind.split('-')[0]} {effect} by {-np.median(values):.4g} dB, "
            "so the sign looks wrong."
        )


def _check_size(name: str, frequency_hz: Values, values: Values, kind: TableKind) -> None:
    if kind.startswith("antenna"):
        megahertz = np.maximum(frequency_hz, 1.0) / 1e6
        gain_dbi = values if kind == "antenna-gain" else 20 * np.log10(megahertz) - 29.78 - values
        # What an aperture of two square metres gives; no measuring antenna is larger.
        highest_dbi = np.clip(10 * np.log10(8 * np.pi * (megahertz / 300) ** 2), 10.0, _HIGHEST_ANTENNA_DBI)
        # Loops and rods, used below 30 MHz, have next to no gain.
        odd = (gain_dbi > highest_dbi) | ((gain_dbi < _LOWEST_ANTENNA_DBI) & (megahertz >= 30))
        hint = "Are gain and antenna factor mixed up, or is the frequency unit wrong?"
    else:
        low_db, high_db = _RANGE_DB[kind]
        odd = (values < low_db) | (values > high_db)
        hint = f"Expected are {low_db:g} to {high_db:g} dB."
        if kind == "amplifier-gain" and values.max() < _LEAST_AMPLIFIER_DB and not odd.any():
            odd, hint = values == values.max(), "Is this the table of a cable?"
    if odd.any():
        at = int(np.argmax(odd))
        where = f" at {frequency_hz[at] / 1e6:.10g} MHz" if frequency_hz[at] else ""
        raise InputError(f"{name}: {values[at]:.4g} dB{where} is implausible as {_words(kind)}. {hint} {_CONFIRM}")


def check_gaps(document: Document, series: Series, frequency_hz: Values) -> None:
    """A straight line across missing rows is as much a guess as one beyond the end."""
    if len(blank := series.blank_rows()):
        raise document.error(
            series.line(blank[0]),
            f'"{series.name}" is blank here. Fill it in, or to do without such rows, say confirmed = true.',
        )
    known = frequency_hz[frequency_hz > 0]
    for at in sorted(set(wide_steps(known, 8)) & set(wide_steps(np.log(known), 4))):
        if known[at + 1] > 1.2 * known[at] and known[at + 1] - known[at] > 500e6:
            raise document.error(
                None,
                f"there is a gap from {known[at] / 1e6:.10g} to {known[at + 1] / 1e6:.10g} MHz, far wider than "
                "the steps beside it. Are rows missing? To interpolate across it, say confirmed = true.",
            )


def _words(kind: TableKind) -> str:
    return kind.replace("-", " ")
