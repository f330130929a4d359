"""One case of the hunt, and the four files that describe it to the product. Field names are the files' keys."""

import json
import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

Table = dict[str, Any]
Gain = tuple[tuple[float, float], ...]  # in MHz and dBi

HORN_GAIN = ((1000, 7.0), (3000, 10.0), (8000, 12.0), (18000, 14.0))
HORN_LOSS_DB, HORN_LOSS_AFTER_DB, CABLE_LOSS_DB = 0.3, 3.0, 1.0
DEVICE_HEIGHT_M, MAST_M = 1.5, (1.0, 4.0)
CLIMATE = {"resource": "GPIB0::3::INSTR", "set": ["TEMP {value}"], "read": "TEMP?", "low": -40, "high": 100}


@dataclass(frozen=True)
class Sector:
    """A range of directions."""

    azimuth_deg: tuple[float, float] = (0.0, 360.0)
    elevation_deg: tuple[float, float] = (-90.0, 90.0)


SPHERE = Sector()
ANTENNAS = "several antennas"
NORMAL = "normal"  # the condition that every case has


def mast_reach(distance_m: float) -> Sector:
    """With the device upright."""
    low, high = (math.degrees(math.atan((height_m - DEVICE_HEIGHT_M) / distance_m)) for height_m in MAST_M)
    return Sector(elevation_deg=(low, high))


@dataclass(frozen=True)
class RfPath:
    name: str
    low_mhz: float
    high_mhz: float
    amplifier_gain: float
    noise_figure_db: float
    distance_m: float | None = None  # None for a cable
    extra_gain_db: float = 0.0  # of an antenna, over `gain`
    filtered: bool = False
    gain: Gain = HORN_GAIN
    dual_polarised: bool = False


@dataclass(frozen=True)
class Bench:
    rig: str
    layout: str
    reach: Sector  # of the first path, with the device upright
    analyzer: Table
    top_mhz: float  # of the analyzer
    paths: tuple[RfPath, ...]
    fixture: bool = False
    climate: bool = False  # a climatic chamber that the run drives, in place of the operator

    @property
    def switched(self) -> bool:
        """Otherwise the operator changes the antennas."""
        return self.layout != ANTENNAS or any(path.dual_polarised for path in self.paths)


@dataclass(frozen=True)
class Lab:
    rule: str = "simple"
    guard_band_factor: float = 1.0
    uncertainty_db: dict[str, float] = field(default_factory=dict)  # expanded, by path
    parameters: Table = field(default_factory=dict)
    floor: str | None = None

    @property
    def highest_mhz(self) -> float:
        return float(self.parameters.get("spectrum.highest", 40000))


@dataclass(frozen=True)
class DeclaredMode:
    name: str
    centre_mhz: float
    bandwidth_mhz: float
    channel: int | None = None
    antenna_gain_dbi: float | None = None


@dataclass(frozen=True)
class Condition:
    name: str
    temperature_c: float
    supply_v: float | None
    requirements: tuple[str, ...]


@dataclass(frozen=True)
class Declaration:
    category: str
    modes: tuple[DeclaredMode, ...]
    mitigations: tuple[str, ...] = ()
    antenna_gain_dbi: float = 3.0
    size_m: float | None = None
    installation: Table = field(default_factory=dict)
    receiver: bool = True
    upright_only: bool = False
    also: tuple[str, ...] = ()
    supply_v: float | None = None
    conditions: tuple[Condition, ...] = ()

    @property
    def categories(self) -> tuple[str, ...]:
        return self.category, *self.also

    def gain_dbi(self, mode: str) -> float:
        own = next(each.antenna_gain_dbi for each in self.modes if each.name == mode)
        return self.antenna_gain_dbi if own is None else own


@dataclass(frozen=True)
class Lobe:
    azimuth_deg: float
    elevation_deg: float
    width_deg: float
    level_db: float = 0.0
    polarisation: str | None = None


@dataclass(frozen=True)
class Pattern:
    floor_db: float = 0.0
    lobe: tuple[Lobe, ...] = ()
    polarisation: str = "vertical"
    slant_deg: float | None = None


@dataclass(frozen=True)
class Spur:
    frequency_mhz: float
    level_dbm: float
    when: str = "transmitting"
    peak_dbm: float | None = None
    beam: Lobe | None = None
    floor_db: float = -20.0  # beside the beam, if there is one
    bandwidth_mhz: float | None = None  # makes it a flat band, whose level is per MHz


@dataclass(frozen=True)
class Bursts:
    on_ms: float = 0.2
    period_ms: float = 100.0


@dataclass(frozen=True)
class Emission:
    """What the device really does in one mode."""

    mode: str
    centre_mhz: float
    bandwidth_mhz: float
    mean_psd_dbm_per_mhz: float
    peak_dbm: float
    antenna_gain_dbi: float = 3.0
    pattern: Pattern = Pattern()
    spurs: tuple[Spur, ...] = ()
    timing: Bursts = Bursts()
    # The same on-time as ranging traffic, in place of even bursts.
    traffic: Table | None = None
    # From crest to trough, as the chamber shows its spectrum. Only the oracle sets it.
    ripple_db: float = 0.0


@dataclass(frozen=True)
class Scene:
    emissions: tuple[Emission, ...]
    circuitry: tuple[Spur, ...] = ()  # spurs that do not come from the UWB transmitter
    ambients: tuple[tuple[float, float], ...] = ()
    open_paths: tuple[str, ...] = ()
    test_mode: Bursts | None = None
    # Further tables of the scene file: frames, drift, and what is not ideal in the bench.
    rough: Table = field(default_factory=dict)
    stop_s: float | None = None  # after its companion has been silenced
    extremes: Table = field(default_factory=dict)

    @property
    def warming_db(self) -> float:
        """How far the level in the test modes drifts."""
        drift = self.rough.get("drift")
        return float(drift["level_db"]) if drift and drift["during"] != "normal" else 0.0


@dataclass(frozen=True)
class Part:
    """One run of a job, by its options."""

    only: tuple[str, ...] = ()
    condition: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " ".join(f"--{option} {name}" for option, names in asdict(self).items() for name in names)


@dataclass(frozen=True)
class Case:
    seed: int
    bench: Bench
    lab: Lab
    declaration: Declaration
    scene: Scene
    claim: str = "honest"  # how the declaration differs from the scene
    aim: str = ""  # what was put near its limit
    parts: tuple[Part, ...] = ()  # with none it is one run

    @property
    def honest(self) -> bool:
        """The declaration is true and every path works."""
        return self.claim == "honest" and not self.scene.open_paths and "amplifier" not in self.scene.rough

    @property
    def judged(self) -> Sector:
        """The directions that a pass speaks of."""
        stated = self.lab.parameters if self.declaration.upright_only else {}
        return Sector(
            elevation_deg=(stated.get("scan.upright-lowest", -90.0), stated.get("scan.upright-highest", 90.0))
        )

    def __str__(self) -> str:
        opened = [f"{name} open" for name in self.scene.open_paths]
        field_kind = self.scene.emissions[0].pattern.polarisation
        features = {
            "dual-polarised": any(path.dual_polarised for path in self.bench.paths),
            "floor accepted": self.lab.floor == "accept",
            "upright only": self.declaration.upright_only,
            "elevations stated": self.judged != SPHERE,
            field_kind: field_kind in ("slant", "circular"),
            "bursts in test mode": self.scene.test_mode,
            "warms up": self.scene.warming_db,
            "fixture": self.bench.fixture,
            "a job": self.parts,
        }
        words = (
            self.bench.layout,
            self.bench.rig,
            self.lab.rule,
            " and ".join(self.declaration.categories),
            self.claim,
            *opened,
            *(name for name, drawn in features.items() if drawn),
            *self.scene.rough,
            *(each.name for each in self.declaration.conditions),
        )
        return f"{', '.join(words)}; aimed at {self.aim}"

    def files(self) -> dict[str, str]:
        tables = _bench(self.bench), _lab(self.lab), _device(self.declaration), _scene(self)
        return {name: _toml(table) for name, table in zip(("bench", "lab", "dut", "scene"), tables, strict=True)}

    def write(self, folder: Path) -> dict[str, Path]:
        folder.mkdir(parents=True, exist_ok=True)
        paths = {}
        for name, text in self.files().items():
            paths[name] = folder / f"{name}.toml"
            paths[name].write_text(text, encoding="utf-8")
        return paths


def _bench(bench: Bench) -> Table:
    positioner: Table = {"driver": "ets-2090", "resource": "GPIB0::9::INSTR"}
    positioner["azimuth"] = dict(zip(("low", "high"), bench.reach.azimuth_deg, strict=True))
    if bench.rig == "mast":
        positioner["height"] = {"low": MAST_M[0], "high": MAST_M[1], "resource": "GPIB0::10::INSTR"}
        positioner["device_height_m"] = DEVICE_HEIGHT_M
    else:
        positioner["polarisation"] = {"resource": "GPIB0::8::INSTR"}
        if bench.rig != "turntable":
            low, high = bench.reach.elevation_deg
            positioner["elevation"] = {"low": low, "high": high, "resource": "GPIB0::10::INSTR"}
    if any(path.name == "cable" for path in bench.paths):
        stimulus = {"kind": "conducted", "path": "cable", "cable_loss": 1.0, "attenuator_loss": 10.0}
    else:
        stimulus = {"kind": "radiated", "path": "horn", "cable_loss": 1.0, "distance_m": 1.0, "antenna_gain": 10.0}
    paths = [_path(path) | {"select": _select(bench, path, port)} for port, path in enumerate(bench.paths, 1)]
    if bench.fixture:
        select = {"commands": ["ROUT:CLOS (@9)"] * bench.switched, "prompt": "Put the device into the fixture."}
        paths.append({"name": "fixture", "kind": "fixture", "low_mhz": 2000, "high_mhz": 12000, "select": select})
    return {
        "name": "Drawn bench",
        "analyzer": bench.analyzer | {"resource": "GPIB0::20::INSTR"},
        "generator": {"driver": "rs", "resource": "GPIB0::28::INSTR"},
        "switch": {"resource": "GPIB0::7::INSTR"} if bench.switched else None,
        "positioner": None if bench.rig == "no rig" else positioner,
        "climate": CLIMATE if bench.climate else None,
        "path": paths,
        "stimulus": stimulus,
    }


def _select(bench: Bench, path: RfPath, port: int) -> Table:
    table: Table = {"commands": [f"ROUT:CLOS (@{port})"]} if bench.switched else {}
    if bench.layout == ANTENNAS:
        table["prompt"] = f"Put the {path.name} {path.distance_m} m from the device."
    if path.dual_polarised:
        table |= {"vertical": [f"ROUT:CLOS (@{port}01)"], "horizontal": [f"ROUT:CLOS (@{port}02)"]}
    return table


def _path(path: RfPath) -> Table:
    table = asdict(path) | dict.fromkeys(("extra_gain_db", "gain", "dual_polarised"))
    if path.distance_m is None:
        return table | {"kind": "conducted", "cable_loss": CABLE_LOSS_DB}
    return table | {
        "kind": "radiated",
        "preamp": False,
        "antenna_gain": {"points": [(mhz, dbi + path.extra_gain_db) for mhz, dbi in path.gain]},
        "cable_loss": HORN_LOSS_DB,
        "cable_loss_after": HORN_LOSS_AFTER_DB,
    }


def _lab(lab: Lab) -> Table:
    factor = lab.guard_band_factor if lab.rule == "guard-band" else None
    return {
        "decision": {"rule": lab.rule, "guard_band_factor": factor, "floor": lab.floor},
        "parameters": {key: {"value": value, "source": "Drawn"} for key, value in lab.parameters.items()},
        "budget": [
            {"path": path, "contribution": [{"name": "All", "value": value, "distribution": "normal", "k": 2}]}
            for path, value in lab.uncertainty_db.items()
        ],
    }


def _device(declaration: Declaration) -> Table:
    by_channel = {"centre_mhz": None, "bandwidth_mhz": None}
    return {
        "name": "Drawn device",
        "manufacturer": "Example",
        "model": "H1",
        "serial": "1",
        "category": declaration.category,
        "also": declaration.also,
        "mitigations": declaration.mitigations,
        "antenna_gain_dbi": declaration.antenna_gain_dbi,
        "supply_v": declaration.supply_v,
        "condition": [asdict(each) for each in declaration.conditions],
        "size_m": declaration.size_m,
        "upright_only": declaration.upright_only or None,
        "installation": declaration.installation,
        "receiver": {"present": declaration.receiver},
        "mode": [asdict(mode) | ({} if mode.channel is None else by_channel) for mode in declaration.modes],
    }


def _scene(case: Case) -> Table:
    scene = case.scene
    modes = [
        {
            "name": emission.mode,
            "emission": {
                "mean_psd_dbm_per_mhz": emission.mean_psd_dbm_per_mhz,
                "peak_dbm": emission.peak_dbm,
                "centre_offset_mhz": round(emission.centre_mhz - declared.centre_mhz, 3),
                "bandwidth_mhz": emission.bandwidth_mhz,
                "antenna_gain_dbi": emission.antenna_gain_dbi,
            },
            "pattern": asdict(emission.pattern),
            "spur": [_spur(spur) for spur in emission.spurs],
            "timing": None if emission.traffic else asdict(emission.timing),
            "traffic": emission.traffic,
        }
        for emission, declared in zip(scene.emissions, case.declaration.modes, strict=True)
    ]
    return {
        "seed": case.seed,
        "tpc": {"range_db": 16.0},
        "cessation": scene.stop_s and {"stop_s": scene.stop_s},
        "extremes": scene.extremes,
        "bench": {"open_paths": scene.open_paths},
        "test_mode": scene.test_mode and asdict(scene.test_mode),
        "spur": [_spur(spur) for spur in scene.circuitry],
        "ambient": [{"frequency_mhz": mhz, "level_dbm": dbm} for mhz, dbm in scene.ambients]
        + scene.rough.get("ambient", []),
        "mode": modes,
    } | {key: table for key, table in scene.rough.items() if key != "ambient"}


def _spur(spur: Spur) -> Table:
    table = asdict(spur) | {"beam": None}
    return table | (asdict(spur.beam) | {"level_db": None} if spur.beam else {"floor_db": None})


def _toml(document: Table) -> str:
    """Tables at the top get headers, and all below them is inline. What is None or empty is left out."""
    plain, tables = [], []
    for key, value in _stated(document).items():
        if isinstance(value, dict):
            tables += ["", f"[{key}]", *_pairs(value)]
        elif isinstance(value, list):
            tables += [line for each in value for line in ("", f"[[{key}]]", *_pairs(each))]
        else:
            plain += _pairs({key: value})
    return "\n".join(plain + tables).lstrip() + "\n"


def _stated(table: Table) -> Table:
    return {key: value for key, value in table.items() if value not in (None, (), [], {})}


def _pairs(table: Table) -> list[str]:
    return [f"{json.dumps(key) if '.' in key else key} = {_inline(value)}" for key, value in _stated(table).items()]


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value)
