"""Reads what version 0.1.0 stored in today's terms. The folder itself is never changed.

That version kept the declaration only in words, gave its sweeps no purpose, and stored opinions in its readings.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from bench.judge.basis import Basis
from bench.measure.acquisition import Acquisition, Exported, Purpose
from bench.regulation import Band, Installation, example_installation, load_parameters
from bench.requirements.findings import Reading
from reports.model import Finding, RunInfo

Stored = dict[str, Any]


def declaration(info: RunInfo, basis: Stored) -> Stored:
    """The keys that its basis.json lacks."""
    item, said = info.item, info.item.declarations
    own = {"category": item.category, "antenna_gain_dbi": said["Antenna gain"].split()[0], "sample": item.serial}
    pairs = (pair.split(" = ") for pair in said.get("Installation", "").split(", ") if pair)
    facts = {key: value == "true" if value in ("true", "false") else float(value) for key, value in pairs}
    installation = Installation.model_validate(facts)
    return {
        "configurations": {mode: own | {"mode": mode} for mode in info.modes},
        "mitigations": [name.lower() for name in said["Mitigations"].split(", ") if name != "none"],
        "installation": example_installation(item.category, installation, load_parameters())
        if basis.get("assumed")
        else installation,
        "has_receiver": said.get("Receiver") != "none",
        "size_m": said["Size"].split()[0] if "Size" in said else None,
    }


def evidence(
    basis: Basis, acquisitions: list[Acquisition], findings: list[Finding]
) -> tuple[list[Acquisition], list[Finding]]:
    readings = [(finding, finding.reading) for finding in findings if finding.reading]
    scans = [scan for _, reading in readings for scan in _each(reading, "lines")]
    scanned = {_tuning(acquisitions[number]) for scan in scans for number in scan["lines"][0]["acquisitions"]}
    dwell_s = basis.parameters.number("spectrum.max-dwell") / 1e3
    labelled = [_with(each, _purpose(each, scanned, dwell_s)) for each in acquisitions]
    for finding, reading in readings:
        for number, exported in _exports(reading):
            if labelled[number].conditions.exported is None or finding.requirement == "peak-power":
                settings = labelled[number].settings
                purpose: Purpose = "" if settings.zero_span else "peak" if settings.detector == "peak" else "mean"
                labelled[number] = _with(labelled[number], purpose, exported)
        if any("stopped transmitting" in doubt["text"] for doubt in _each(reading, "text")):
            own = [
                a
                for a in labelled
                if a.conditions.requirement == finding.requirement and a.request.mode == finding.mode
            ]
            for last in [a for a in own if (a.request.purpose, a.request.state) == ("presence", "test")][-1:]:
                labelled[last.number] = _with(last, "check")
    return labelled, [
        each.model_copy(update={"reading": _reading(each.reading)}) if each.reading else each for each in findings
    ]


def _purpose(sweep: Acquisition, scanned: set[object], dwell_s: float) -> Purpose:
    """Each purpose had settings of its own."""
    request = sweep.request
    if (wanted := request.settings) is None:
        return ""
    if wanted.zero_span and (wanted.points, wanted.rbw_hz) == (4001, 100e3):
        return "marker"
    if request.signal or request.events:
        return ""
    if (
        not wanted.zero_span
        and wanted.detector == "rms"
        and 0.98 < wanted.dwell_s / dwell_s < 0.999
        and not request.towards
    ):
        return "mean"
    if request.state != "off" and _tuning(sweep) in scanned and (not wanted.zero_span or wanted.points < 201):
        return "scan"
    if wanted.detector != "peak" or request.state not in ("test", "off"):
        return ""
    if wanted.zero_span:
        return "peak" if wanted.points == 201 else "bursts" if wanted.points == 30_001 else ""
    return "screen" if wanted.rbw_hz <= 1e6 else "presence" if wanted.points == 1001 else ""


def _tuning(sweep: Acquisition) -> object:
    own = sweep.wanted
    return sweep.request.view.path, own.start_hz, own.stop_hz, own.rbw_hz, own.detector


def _with(sweep: Acquisition, purpose: Purpose, exported: Exported | None = None) -> Acquisition:
    conditions = replace(sweep.conditions, request=replace(sweep.request, purpose=purpose), exported=exported)
    return replace(sweep, conditions=conditions)


def _exports(reading: Stored) -> Iterator[tuple[int, Exported]]:
    for look in (look for look in _each(reading, "scope") if look["scope"] == "exported"):
        holes = tuple(Band(**hole) for hole in look.get("holes", ()))
        recorded = tuple(look.get("faults", ())), float(look.get("overread_db", 0.0))
        yield look["sweeps"][0], Exported(look.get("stated", {}), holes=holes, recorded=recorded)
    for number in reading["fine"] if reading["kind"] == "bursts" and reading.get("stated") else ():
        recorded = tuple(reading.get("faults", ())), math.inf if reading.get("overreads") else 0.0
        yield number, Exported(reading["stated"], recorded=recorded)


def _reading(old: Stored) -> Stored:
    new, kind = _renamed(old), old["kind"]
    parts: list[Stored] = []
    if kind == "bursts":
        parts = [new]
    elif kind == "total-psd":
        parts = [each | {"kind": "integral", "final": each["spectrum"]} for each in new["integrals"]]
    elif kind in ("daa", "lbt"):
        parts = [
            each | {"kind": "untried" if "reason" in each else kind} for each in new.get("bands") or new["services"]
        ]
    elif kind == "triggering":
        parts = [{"kind": kind, "monitor": new["monitor"], "watch": new[key]} for key in ("untriggered", "triggered")]
    elif kind == "interference":
        under = {"kind": "packets", "counts": new["trials"], "marker": new["marker"]}
        parts = [{"kind": "packets", "counts": [new["baseline"]]}, under]
    reading = Reading.model_validate(
        {"parts": parts, "scans": list(_each(old, "lines")), "ended": old.get("reason", "")}
    )
    return reading.model_dump(mode="json")


def _renamed(old: Any) -> Any:
    if isinstance(old, list):
        return list(map(_renamed, old))
    if not isinstance(old, dict):
        return old
    if "scope" in old:
        return {
            "sweeps": old["sweeps"],
            "floors": [old["floor"]] if "floor" in old else [],
            "quiet": old.get("quiet", [])[:1],
        }
    return {"spectrum" if key == "look" else key: _renamed(value) for key, value in old.items()}


def _each(stored: Any, key: str) -> Iterator[Stored]:
    """Every table within it that has the key."""
    if isinstance(stored, dict) and key in stored:
        yield stored
    elif isinstance(stored, dict | list):
        for value in stored.values() if isinstance(stored, dict) else stored:
            yield from _each(value, key)
