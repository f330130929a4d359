"""Mistakes in VISA addresses that a dry run would let through, or that would send commands to the wrong instrument."""

import re
from collections.abc import Iterator
from pathlib import Path

from bench.config.bench import BenchFile
from bench.config.device import DeviceFile
from bench.config.syntax import Place
from bench.config.toml import error_at
from bench.errors import InputError
from instruments.options import AxisOptions, PolariserOptions

# One controller can hold a positioner's and a switch's cards. Nothing else shares an address.
_MAY_SHARE = {"positioner", "switch"}


def address_mistakes(bench: BenchFile, bench_file: Path, device: DeviceFile, dut_file: Path) -> Iterator[InputError]:
    owners: dict[str, str] = {}
    for place, resource in _addresses(bench, device):
        table = str(place[0])
        file = dut_file if table == "control" else bench_file
        owner = owners.setdefault(resource.strip().upper(), table)
        if re.fullmatch(r"[\w-]+(\.[\w-]+)+(:\d+)?", resource.strip()):
            host, _, port = resource.strip().partition(":")
            meant = f"TCPIP0::{host}::{port}::SOCKET" if port else f"TCPIP0::{host}::INSTR"
            yield error_at(file, (*place, "resource"), f'must be a VISA address, such as "{meant}"')
        elif owner != table and {owner, table} != _MAY_SHARE:
            yield error_at(file, (*place, "resource"), f"{resource} is the address of the {owner} too")
    if device.control and device.control.driver in ("commands", "uci") and not device.control.resource:
        yield error_at(dut_file, ("control",), 'resource is missing: give the VISA address, such as "ASRL3::INSTR"')


def _addresses(bench: BenchFile, device: DeviceFile) -> Iterator[tuple[Place, str]]:
    tables = {"analyzer": bench.analyzer, "positioner": bench.positioner, "generator": bench.generator}
    for name, options in (tables | {"switch": bench.switch, "control": device.control}).items():
        if options and options.driver != "manual":
            parts = [((name, key), part) for key, part in options if isinstance(part, AxisOptions | PolariserOptions)]
            yield from ((place, each.resource) for place, each in [((name,), options), *parts] if each.resource)
