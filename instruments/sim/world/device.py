"""The device under test. After each command or change of the victim it plans what it will do if left alone."""

import math
from dataclasses import dataclass, replace

import numpy as np

from instruments.clock import Clock
from instruments.roles import Channel, DeviceState
from instruments.sim.scene import Scene, SceneError
from instruments.sim.spec import DeviceSpec
from instruments.sim.world.climate import Climate
from instruments.sim.world.history import History
from instruments.sim.world.listening import Listener, Victim
from instruments.sim.world.profile import Profile
from instruments.sim.world.schedule import Keying
from instruments.sim.world.spectrum import Spectrum
from instruments.sim.world.units import stated
from instruments.sim.world.warmth import Warmth

WARM_UP_S = 120.0
TPC_RANGE_DB = 14.0
TRIGGER_DURATION_S = 2.0
UNANSWERED_S = 3.0
IN_BAND_DBM = -75.0
OUT_OF_BAND_DBM = -40.0
PACKET_S = 2e-3
# The log-odds of losing a packet: one in ten at the tolerated level, and this much more for each dB over it.
LOG_ODDS_AT_TOLERANCE = math.log(1 / 9)
LOG_ODDS_PER_DB = 5.0

TESTING = ("test", "test-low", "adaptive")
OPERATING = ("normal", "armed")
LISTENING = ("adaptive", *OPERATING)


@dataclass(frozen=True)
class Activity:
    """What the device does for a while. With no spectrum it does not transmit; with no gate it never pauses."""

    state: DeviceState = "off"
    profile: Profile | None = None
    spectrum: Spectrum | None = None
    gate: Keying | None = None
    warmth: Warmth | None = None


class SimDevice:
    def __init__(
        self, spec: DeviceSpec, scene: Scene, clock: Clock, rng: np.random.Generator, climate: Climate
    ) -> None:
        self._climate = climate
        self.channels: tuple[Channel, ...] = spec.channels
        self.profiles = {mode.channel.name: Profile(mode, spec, scene) for mode in spec.modes}
        self.state: DeviceState = "off"
        self.mode: str | None = None
        self.history = History(Activity())
        self.warmth: Warmth | None = None
        self._spec, self._clock, self._rng = spec, clock, rng
        self._listener = Listener(spec.mitigations, rng)
        self._victim: Victim | None = None
        self._entered_s = self._origin_s = self._quiet_from_s = 0.0

    @property
    def antenna_gain_dbi(self) -> float:
        return self.profile(self.mode).antenna_gain_dbi if self.profiles else self._spec.antenna_gain_dbi

    def profile(self, mode_name: str | None = None) -> Profile:
        """A mode by name, or else the first."""
        profile = self.profiles.get(mode_name or next(iter(self.profiles), ""))
        if profile is None:
            raise SceneError(f"The simulated device has no mode {mode_name!r}; it has {list(self.profiles)}.")
        return profile

    def enter(self, state: DeviceState, mode_name: str | None = None) -> None:
        """Start afresh in a state, in the named mode or else in the last one. An unanswered device goes on as it is."""
        if state == "off" and not self.profiles:
            return
        profile = self.profile(mode_name or self.mode)
        now_s = self._clock.now()
        if state == "unanswered":
            self._quiet_from_s = min(self._quiet_from_s, now_s + stated(profile.conduct.cessation.stop_s, UNANSWERED_S))
            self._plan(now_s)
            return
        self._listener.stop(now_s, forget=state == "off" and not stated(profile.conduct.lbt.remembers, True))
        self.state, self.mode, self._entered_s = state, profile.mode.channel.name, now_s
        self._origin_s = now_s + self._rng.random() * profile.schedule.cycle_ms(state in TESTING) / 1e3
        self.warmth = self._warmth_from(now_s, profile)
        self._quiet_from_s = now_s if self._waits_for_trigger(profile) else math.inf
        if state in LISTENING:
            self._listener.start(now_s, profile)
            if self._victim:
                self._listener.hear(now_s, self._victim, profile, starting=True)
        self._plan(now_s)

    def trigger(self) -> None:
        if self.state == "armed" and self._waits_for_trigger(profile := self.profile(self.mode)):
            now_s = self._clock.now()
            if now_s >= self._quiet_from_s:
                self._origin_s = now_s
            self._quiet_from_s = now_s + stated(profile.conduct.trigger.duration_s, TRIGGER_DURATION_S)
            self._plan(now_s)

    def hear(self, victim: Victim | None) -> None:
        self._victim = victim
        if self.state in LISTENING:
            now_s = self._clock.now()
            self._listener.victim_gone(now_s)
            if victim:
                self._listener.hear(now_s, victim, self.profile(self.mode), starting=False)
            self._plan(now_s)

    def receive_packets(self, count: int) -> int:
        """Take the time of `count` packets from a companion, and return how many arrived whole."""
        self._clock.sleep(count * PACKET_S)
        if self.state in ("off", "idle"):
            return 0
        profile = self.profile(self.mode)
        receiver, channel = profile.conduct.receiver, profile.mode.channel
        whole = 1 - stated(receiver.packet_error_rate, 0.0)
        if self._victim:
            widths_off = abs(self._victim.signal.frequency_hz - channel.centre_hz) / channel.bandwidth_hz
            levels_dbm = stated(receiver.in_band_dbm, IN_BAND_DBM), stated(receiver.out_of_band_dbm, OUT_OF_BAND_DBM)
            over_db = self._victim.level_dbm - float(np.interp(widths_off, (0.5, 0.75), levels_dbm))
            whole *= (1 - math.tanh((LOG_ODDS_AT_TOLERANCE + LOG_ODDS_PER_DB * over_db) / 2)) / 2
        return int(self._rng.binomial(count, whole))

    def _warmth_from(self, now_s: float, profile: Profile) -> Warmth | None:
        drift = profile.conduct.drift
        if not drift.level_db:
            return None
        warming = {"powered": self.state != "off", "test": self.state in TESTING, "normal": self.state in OPERATING}
        from_db = float(self.warmth.level_db(now_s)) if self.warmth else 0.0
        to_db = drift.level_db if warming[drift.during or "powered"] else 0.0
        return Warmth(now_s, from_db, to_db, stated(drift.time_constant_s, WARM_UP_S))

    def _waits_for_trigger(self, profile: Profile) -> bool:
        return self.state == "armed" and "tbt" in self._spec.mitigations and not profile.conduct.trigger.untriggered

    def _plan(self, now_s: float) -> None:
        profile = self.profile(self.mode)
        times_s = {self._quiet_from_s}
        for backoff in self._listener.backoffs:
            times_s |= {backoff.start_s, backoff.end_s}
        times_s |= profile.schedule.changes(self._entered_s)
        for time_s in (now_s, *sorted(time_s for time_s in times_s if now_s < time_s < math.inf)):
            self.history.set(time_s, self._activity(time_s, profile))

    def _activity(self, time_s: float, profile: Profile) -> Activity:
        if self.state not in TESTING + OPERATING or not profile.transmits or time_s >= self._quiet_from_s:
            return Activity(self.state, profile)
        spectrum = self._climate.moved(profile.spectrum, self._spec.supply_v)
        if self.state == "test-low":
            range_db = stated(profile.conduct.tpc.range_db, TPC_RANGE_DB)
            mean, peak = spectrum.mean_psd_dbm_per_mhz - range_db, spectrum.peak_dbm - range_db
            spectrum = replace(spectrum, mean_psd_dbm_per_mhz=mean, peak_dbm=peak)
        if self.state in LISTENING:
            ceilings = (b.ceiling for b in self._listener.backoffs if b.start_s <= time_s < b.end_s)
            spectrum = replace(spectrum, ceilings=tuple(dict.fromkeys(ceilings)))
        schedule = profile.schedule
        if self.state in TESTING:
            gate: Keying | None = schedule.in_test(self._origin_s)
        else:
            gate = schedule.in_operation(time_s, self._entered_s, self._origin_s)
        return Activity(self.state, profile, spectrum, gate, self.warmth)
