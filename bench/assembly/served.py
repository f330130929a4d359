"""Serves the built-in bench over loopback TCP, and writes the bench file that reaches it."""

import json
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from bench.assembly.simulation import blamed, load_scene, rig_spec
from bench.config.bench import BenchFile
from bench.config.paths import load_paths, load_stimulus
from bench.config.sources import Sources
from bench.config.toml import load_model, read_toml
from bench.errors import InputError
from instruments.sim.server import Server
from instruments.sim.twins.positioners import example_options

HEADER = "# Written by `uwb-bench serve-sim`, which replaces it at its next start. The ports last as long as it runs."
_INSTRUMENTS = ("analyzer", "positioner", "generator", "switch")


@contextmanager
def served(bench_file: Path, analyzer: str, positioner: str, scene: Path | None = None) -> Iterator[Server]:
    """The server is listening, but not yet answering. The file appears whole, and only once that is so."""
    _remove_earlier(bench_file)
    sources = Sources(scene=scene)
    bench = load_model(sources.bench_file, BenchFile)
    assert bench.analyzer is not None
    chosen = {"analyzer": bench.analyzer.model_copy(update={"driver": analyzer})}
    bench = bench.model_copy(update={**chosen, "positioner": example_options(positioner)})
    # The device's antenna gain is no part of the rig: each run declares it.
    rig = rig_spec(bench, load_paths(bench, sources.bench_file, 0.0), load_stimulus(bench, sources.bench_file, 0.0))
    with blamed(sources):
        server = Server(rig, load_scene(scene))
    with closing(server):
        data = read_toml(sources.bench_file) | {"name": "Served simulator", "visa_library": "@py"}
        data |= {role: getattr(server.rig, role).model_dump(exclude_defaults=True) for role in _INSTRUMENTS}
        _write_whole(bench_file, _as_toml(data | {"simulator": {"control": server.control_resource}}))
        yield server


def _remove_earlier(file: Path) -> None:
    """At once, so that a script that waits for the file does not take the old ports."""
    if not os.path.lexists(file):
        return
    try:
        lines = file.read_text(encoding="utf-8-sig", errors="replace").splitlines() if file.is_file() else []
        if lines[:1] != [HEADER] or "[simulator]" not in lines:
            raise InputError(f"{file}: exists, and serve-sim did not write it. Give --write-bench another name.")
        file.unlink()
    except OSError as error:
        raise InputError(f"{file}: cannot be replaced: {error.strerror}.") from None


def _write_whole(file: Path, text: str) -> None:
    partial = file.with_name(f".{file.name}.{os.getpid()}.partial")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8")
        partial.replace(file)
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def _as_toml(data: dict[str, Any]) -> str:
    lines = [HEADER, *_pairs({key: value for key, value in data.items() if isinstance(value, str)})]
    for name, value in data.items():
        if isinstance(value, dict):
            lines += ["", f"[{name}]", *_pairs(value)]
        elif isinstance(value, list):
            lines += [line for table in value for line in ("", f"[[{name}]]", *_pairs(table))]
    return "\n".join([*lines, ""])


def _pairs(table: dict[str, Any]) -> list[str]:
    """JSON spells text, numbers, truth and lists of them as TOML does."""
    return [
        f"{key} = {{ {', '.join(_pairs(value))} }}" if isinstance(value, dict) else f"{key} = {json.dumps(value)}"
        for key, value in table.items()
    ]
