"""What a run says about itself before it measures: run.json."""

import secrets
from collections.abc import Iterable, Mapping
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from bench.config.bench import BenchFile
from bench.config.device import DeviceFile
from bench.judge.basis import Basis
from bench.regulation import Band, Rules, around
from bench.requirements.registry import applicable
from bench.rf.path import RfPath
from reports.model import Equipment, Item, Lab, Parameter, RunInfo, Sitting, timestamp


def software() -> str:
    try:
        return f"uwb-bench {version('uwb-bench')}"
    except PackageNotFoundError:
        return "uwb-bench (not installed, so of no known version)"


def run_info(device: DeviceFile, basis: Basis, lab: Lab, **fields: Any) -> RunInfo:
    markets = tuple(map(basis.parameters.market, basis.categories))
    info = RunInfo(
        report_id=new_report_id(),
        started=timestamp(),
        software=software(),
        plan=basis.parameters.plan(device.category),
        standard=markets[0].standard,
        regulation=markets[0].regulation,
        item=_item(device, basis),
        modes=basis.modes,
        clauses=markets[0].clauses,
        markets=markets,
        lab=lab,
        rule=basis.decision.name,
        rule_statement=basis.decision.statement,
        budgets=basis.decision.budgets,
        conditions=basis.conditions,
        sittings=(sitting(lab, 0),),
        **fields,
    )
    return with_parameters(info, [(basis, basis.rules(key)) for key in basis.judged])


def new_report_id() -> str:
    return f"UWB-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2).upper()}"


def sitting(lab: Lab, first_acquisition: int) -> Sitting:
    """One that begins now."""
    return Sitting(
        started=datetime.now().astimezone(),
        first_acquisition=first_acquisition,
        operator=lab.operator,
        ambient=lab.ambient,
    )


def sittings_of(info: RunInfo) -> tuple[Sitting, ...]:
    """A run that was stored before they were kept had one, as far as is known."""
    return info.sittings or (Sitting(started=info.started, operator=info.lab.operator, ambient=info.lab.ambient),)


def with_parameters(info: RunInfo, judged_by: Iterable[tuple[Basis, Rules]]) -> RunInfo:
    """It lists the limits in these rules, and the method parameters of the requirements that apply under them.

    One that several runs have at different values stands with each.
    """
    found: dict[str, list[Parameter]] = {}
    for basis, rules in judged_by:
        own = basis.parameters.resting_on({*basis.decision.rests_on, *rules.rests_on}, applicable(rules))
        found.setdefault(rules.category, []).extend(own)
    every = {(each.key, each.value, each.status): each for own in found.values() for each in own}
    markets = tuple(
        market.model_copy(
            update={"parameters": tuple(dict.fromkeys(each.key for each in found.get(market.category, ())))}
        )
        for market in info.markets
    )
    return info.model_copy(update={"parameters": tuple(every.values()), "markets": markets})


def described(bench: BenchFile, paths: Mapping[str, RfPath]) -> dict[str, str]:
    """The set-up, in words."""
    lines = {"Bench": bench.name} if bench.name else {}
    if positioner := bench.positioner:
        second = positioner.elevation or positioner.height
        kind = "two axes" if positioner.elevation else "turntable and mast" if second else "turntable"
        lines["Positioner"] = f"{kind}; azimuth {positioner.azimuth.low:g} to {positioner.azimuth.high:g} degrees; " + (
            "the device lies on its side and is rolled by the operator"
            if second is None
            else f"elevation {second.low:g} to {second.high:g} degrees"
            if positioner.elevation
            else f"height {second.low:g} to {second.high:g} m, device at {positioner.device_height_m:g} m"
        )
    for name, path in paths.items():
        low_hz, high_hz = path.reach_hz
        how = f"radiated at {path.distance_m:g} m" if path.distance_m else "conducted, plus the declared antenna gain"
        how = "a fixture, only to compare conditions" if path.kind == "fixture" else how
        lines[f'RF path "{name}"'] = f"{how}; calibrated for {Band(round(low_hz), round(high_hz))}"
    if bench.stimulus:
        lines["Generator's path"] = f'{bench.stimulus.kind}; the device is watched on "{bench.stimulus.path}"'
    return lines


def table_equipment(bench: BenchFile) -> list[Equipment]:
    return [
        Equipment(
            role=place,
            description=source.description or source.file or "values in the bench file",
            serial=source.serial,
            calibration_due=source.calibration_due,
        )
        for place, source in bench.tables()
    ]


def _item(device: DeviceFile, basis: Basis) -> Item:
    rate = device.receiver.max_packet_error_rate
    declarations = {
        "Mitigations": ", ".join(name.upper() for name in device.mitigations) or "none",
        "Antenna gain": f"{device.antenna_gain_dbi:g} dBi",
        "Signal": device.signal,
        "Firmware": device.firmware,
        "Power setting": device.power_setting or "",
        "Modification": device.modification,
        "Supply": f"{device.supply_v:g} V" if device.supply_v else "",
        "Size": f"{device.size_m:g} m" if device.size_m else "",
        "Disregard time": f"{device.disregard_time_ms:g} ms" if device.disregard_time_ms else "",
        "Receiver": "none"
        if not device.receiver.present
        else f"at most {100 * rate:g} % packet errors"
        if rate
        else "",
        "Installation": ", ".join(
            f"{key} = {value}".lower() for key, value in device.installation if value is not None
        ),
    }
    for name in basis.modes:
        channel = basis.channels[name]
        number = "" if channel.number is None else f"HRP channel {channel.number}, "
        own = basis.configurations[name]
        antenna = f", antenna {own.antenna}" * bool(own.antenna)
        antenna += f", {own.antenna_gain_dbi:g} dBi" * (own.antenna_gain_dbi != device.antenna_gain_dbi)
        declarations[f"Mode {name}"] = f"{number}{around(channel)}{antenna}"
    declarations |= {f"Power setting, {mode.name}": mode.power_setting or "" for mode in device.mode}
    for each in basis.conditions:
        declarations[f"Condition {each.name}"] = f"{each.words}; repeats {', '.join(each.requirements)}"
    stated = {label: text for label, text in declarations.items() if text}
    return Item(
        **device.model_dump(include={"name", "manufacturer", "model", "serial", "category"}), declarations=stated
    )
