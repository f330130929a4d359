"""Link budgets: from the device to the analyzer, and from the generator to the device."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from instruments.roles import Polarisation, Signal
from instruments.sim.scene import PathLoss
from instruments.sim.spec import Curve, PathSpec, StimulusSpec
from instruments.sim.world.filters import Tuning
from instruments.sim.world.units import LIGHT_M_PER_S, MHZ, Array, linear

THERMAL_MW_PER_HZ = 1.380649e-23 * 290 * 1e3
FREE_SPACE_OHM = 376.730313
LINE_OHM = 50.0
# A whole path that loses less than free space and a horn of this gain must have an amplifier in it.
PLAUSIBLE_ANTENNA_DBI = 12.0
# What a fixture loses beyond its tables. Nobody knows it, so no result may depend on it.
FIXTURE_DB = 17.0


@dataclass(frozen=True, eq=False)
class Budget:
    """At each point: the reading per unit of e.i.r.p. (or of port level), and the amplifier's noise at the analyzer."""

    vertical: Array
    horizontal: Array
    noise_mw_per_hz: Array
    # The share of the amplifier's output that reaches the analyzer.
    after: Array


@dataclass(frozen=True, eq=False)
class Path:
    spec: PathSpec
    is_open: bool = False
    # A loss that the operator has put in front of the amplifier.
    pad_db: float = 0.0
    # None for an amplifier that never compresses.
    output_p1db_dbm: float | None = None
    # A dual-polarised antenna is switched to its second port.
    horizontal_port: bool = False
    # What it loses beyond its tables.
    flaws: tuple[PathLoss, ...] = ()

    @cached_property
    def unbounded(self) -> "Path":
        """The same parts at any frequency: a signal beyond the path's range still drives its amplifier."""
        return replace(self, spec=self.spec.model_copy(update={"low_hz": 0.0, "high_hz": math.inf}))

    @cached_property
    def behind_antenna(self) -> "Path":
        """What is left with the antenna unplugged."""
        flaws = tuple(flaw for flaw in self.flaws if not flaw.in_antenna)
        return replace(self, spec=self.spec.model_copy(update={"kind": "conducted"}), flaws=flaws)

    @cached_property
    def other_port(self) -> "Path":
        """Going back and forth gives the same two objects, so that their budgets are worked out once."""
        other = replace(self, horizontal_port=not self.horizontal_port)
        vars(other)["other_port"] = self
        return other

    @property
    def distance_m(self) -> float:
        return self.spec.distance_m or 1.0


@lru_cache(maxsize=32)
def budget(path: Path, tuning: Tuning) -> Budget:
    spec = path.spec
    f = np.maximum(np.clip(tuning.frequency_hz, spec.low_hz, spec.high_hz), 1.0)
    radiated = spec.kind == "radiated"
    spreading_db = _free_space_db(f, path.distance_m) if radiated else np.zeros_like(f)
    amplifier_db, after_db = _total(spec.amplifiers, f), _total(spec.losses_after, f)

    def gain_db(polarisation: Polarisation) -> Array:
        if spec.path_loss:
            return -_polarised(spec.path_loss, polarisation, f)
        antenna_db = _antenna_dbi(spec, polarisation, f) if radiated else 0.0
        return antenna_db - spreading_db - _total(spec.losses_before, f) + amplifier_db - after_db

    vertical_db, horizontal_db = gain_db("vertical"), gain_db("horizontal")
    if spec.path_loss:
        passive_db = np.minimum(PLAUSIBLE_ANTENNA_DBI - spreading_db, 0.0)
        amplifier_db = np.maximum(amplifier_db, np.maximum(vertical_db, horizontal_db) - passive_db + after_db)
    # The analyzer's own floor includes kT, so only the amplifier's excess over that is counted here.
    excess = np.maximum(linear(amplifier_db + spec.noise_figure_db) - 1, 0.0) * (amplifier_db > 0)
    flaws_db = sum((_flaw_db(flaw, f) for flaw in path.flaws), np.zeros(1))
    closed = float(not path.is_open) * linear(-(path.pad_db + FIXTURE_DB * spec.fixture + flaws_db))
    noise_mw_per_hz = THERMAL_MW_PER_HZ * excess * linear(-after_db)
    return Budget(closed * linear(vertical_db), closed * linear(horizontal_db), noise_mw_per_hz, linear(-after_db))


def level_at_device_dbm(signal: Signal, stimulus: StimulusSpec | None, device_gain_dbi: float) -> float:
    """What an isotropic antenna in the device's place would receive."""
    stimulus = stimulus or StimulusSpec()
    if stimulus.kind == "conducted":
        return sent_dbm(signal, stimulus.losses, None) - device_gain_dbi
    spreading_db = _free_space_db(np.asarray(max(signal.frequency_hz, 1.0)), stimulus.distance_m or 1.0)
    return sent_dbm(signal, stimulus.losses, stimulus.antenna_gain) - float(spreading_db)


def sent_dbm(signal: Signal, losses: Iterable[Curve], antenna_gain: Curve | None) -> float:
    """The generator's level at the end of its cable, or as the e.i.r.p. of an antenna there."""
    f = np.asarray(max(signal.frequency_hz, 1.0))
    return signal.level_dbm - float(_total(losses, f)) + (float(_value(antenna_gain, f)) if antenna_gain else 0.0)


def _flaw_db(flaw: PathLoss, f: Array) -> Array:
    if flaw.centre_mhz is None or flaw.width_mhz is None:
        return np.full_like(f, flaw.loss_db)
    return np.asarray(flaw.loss_db * 0.5 ** np.minimum((2 * (f / MHZ - flaw.centre_mhz) / flaw.width_mhz) ** 2, 100))


def _free_space_db(f: Array, distance_m: float) -> Array:
    return np.asarray(20 * np.log10(4 * math.pi * distance_m * f / LIGHT_M_PER_S))


def _antenna_dbi(spec: PathSpec, polarisation: Polarisation, f: Array) -> Array:
    if spec.antenna_gain:
        return _polarised(spec.antenna_gain, polarisation, f)
    if spec.antenna_factor:
        # The aperture is (eta / R) / AF^2, and the gain is 4 pi times that over the wavelength squared.
        aperture_m2 = FREE_SPACE_OHM / LINE_OHM * linear(-_polarised(spec.antenna_factor, polarisation, f))
        return np.asarray(10 * np.log10(4 * math.pi * aperture_m2 * (f / LIGHT_M_PER_S) ** 2))
    return np.zeros_like(f)


def _polarised(curves: Mapping[Polarisation, Curve], polarisation: Polarisation, f: Array) -> Array:
    return _value(curves.get(polarisation) or next(iter(curves.values())), f)


def _total(curves: Iterable[Curve], f: Array) -> Array:
    return sum((_value(curve, f) for curve in curves), np.zeros_like(f))


def _value(curve: Curve, f: Array) -> Array:
    """Beyond its ends a curve holds its end values."""
    if curve.log_frequency:
        return np.asarray(np.interp(np.log(f), np.log(np.maximum(curve.frequency_hz, 1.0)), curve.value_db))
    return np.asarray(np.interp(f, curve.frequency_hz, curve.value_db))
