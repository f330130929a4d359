"""Detect-and-avoid and listen-before-talk: how the device backs off from what it really hears."""

import math
from dataclasses import dataclass, replace

import numpy as np

from instruments.roles import Signal
from instruments.sim.spec import DaaSpec
from instruments.sim.world.gate import Gate
from instruments.sim.world.profile import Profile
from instruments.sim.world.spectrum import BackOff
from instruments.sim.world.units import MHZ, NOTHING_DB, stated

THRESHOLD_ERROR_DB = -2.0
# A level set to the threshold is heard, although the generator rounds it.
ROUNDING_DB = 0.03
# A compliant device clears a little more than it must, so that an RBW at the edge of the range stays clear too.
GUARD_HZ = 5e6
DAA_RESPONSE_S = 1.0
DAA_EXTRA_CHECK_S = 1.0
DAA_LEVEL_ERROR_DB = -3.0
DAA_HOLD_S = 10.0
LBT_RESPONSE_MS = 4.0
LBT_SILENCE_S = 13.0


@dataclass(frozen=True)
class Victim:
    """The generator's signal, and its level at the device's antenna."""

    signal: Signal
    level_dbm: float
    gate: Gate | None


@dataclass(frozen=True)
class Backoff:
    ceiling: BackOff
    start_s: float
    # Infinite while the victim is still there.
    end_s: float = math.inf
    heard_s: float = -math.inf
    hold_s: float = 0.0
    lbt: bool = False


class Listener:
    def __init__(self, mitigations: tuple[str, ...], rng: np.random.Generator) -> None:
        self.backoffs: list[Backoff] = []
        self._daa, self._lbt = "daa" in mitigations, "lbt" in mitigations
        self._rng = rng
        self._started_s = 0.0

    def stop(self, now_s: float, forget: bool) -> None:
        """Leave a state. Only an LBT silence outlasts that."""
        self.victim_gone(now_s)
        self.backoffs = [backoff for backoff in self.backoffs if backoff.lbt and not forget]

    def start(self, now_s: float, profile: Profile) -> None:
        """Begin the initial channel availability check."""
        self._started_s = now_s
        for band in profile.mode.daa if self._daa else ():
            level = band.zones[0].psd_dbm_per_mhz + stated(profile.conduct.daa.level_error_db, DAA_LEVEL_ERROR_DB)
            ceiling = BackOff(band.low_hz - GUARD_HZ, band.high_hz + GUARD_HZ, level)
            self.backoffs.append(Backoff(ceiling, now_s, self._check_end_s(band, profile)))

    def victim_gone(self, now_s: float) -> None:
        def released(backoff: Backoff) -> Backoff:
            if backoff.end_s < math.inf:
                return backoff
            return replace(backoff, end_s=max(now_s, backoff.start_s) + backoff.hold_s)

        self.backoffs = [released(b) for b in self.backoffs if b.heard_s <= now_s < b.end_s]

    def hear(self, now_s: float, victim: Victim, profile: Profile, starting: bool) -> None:
        """React to a victim that has just come on, or that is there already when the device is `starting`."""
        heard_s = victim.gate.next_on(now_s) if victim.gate else now_s
        frequency_hz, lbt = victim.signal.frequency_hz, profile.conduct.lbt
        for band in profile.mode.daa if self._daa else ():
            if band.low_hz < frequency_hz <= band.high_hz:
                self._avoid(heard_s, victim, band, profile)
        for service in profile.mode.lbt if self._lbt else ():
            threshold_dbm = service.threshold_dbm + stated(lbt.threshold_error_db, THRESHOLD_ERROR_DB)
            if service.low_hz < frequency_hz <= service.high_hz and victim.level_dbm >= threshold_dbm - ROUNDING_DB:
                ceiling = BackOff(service.low_hz - GUARD_HZ, service.high_hz + GUARD_HZ, NOTHING_DB)
                start_s = now_s if starting else heard_s + stated(lbt.response_ms, LBT_RESPONSE_MS) / 1e3
                silence_s = stated(lbt.silence_s, LBT_SILENCE_S)
                self.backoffs.append(Backoff(ceiling, start_s, heard_s=heard_s, hold_s=silence_s, lbt=True))

    def _avoid(self, heard_s: float, victim: Victim, band: DaaSpec, profile: Profile) -> None:
        daa = profile.conduct.daa
        sensed_dbm = victim.level_dbm - stated(daa.threshold_error_db, THRESHOLD_ERROR_DB) + ROUNDING_DB
        zone = next((zone for zone in band.zones if sensed_dbm >= zone.threshold_dbm), None)
        check_end_s = self._check_end_s(band, profile)
        checking = heard_s < check_end_s
        probability = stated(daa.initial_probability if checking else daa.service_probability, 1.0)
        if zone is None or self._rng.random() >= probability:
            return
        half_hz = stated(daa.avoidance_mhz, (band.avoidance_hz + 2 * GUARD_HZ) / MHZ) * MHZ / 2
        level = zone.psd_dbm_per_mhz + stated(daa.level_error_db, DAA_LEVEL_ERROR_DB)
        ceiling = BackOff(victim.signal.frequency_hz - half_hz, victim.signal.frequency_hz + half_hz, level)
        start_s = check_end_s if checking else heard_s + stated(daa.response_s, DAA_RESPONSE_S)
        self.backoffs.append(Backoff(ceiling, start_s, heard_s=heard_s, hold_s=stated(daa.hold_s, DAA_HOLD_S)))

    def _check_end_s(self, band: DaaSpec, profile: Profile) -> float:
        return self._started_s + stated(profile.conduct.daa.check_time_s, band.check_time_s + DAA_EXTRA_CHECK_S)
