"""Whether an emission is the device's: it goes with the device off, comes back, and is linear in attenuation."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from bench.judge.case import Case, remembered
from bench.measure.acquisition import Acquisition
from bench.measure.envelope import CISPR_HZ, runs
from bench.regulation import Band

# An emission has come back, or stays with the device off, if it reads within this of what it did.
SAME_DB = 3.0
# A watch with more attenuation counts if the emission is still this far over its floor.
CLEAR_DB = 10.0
# With the device off, what is this far over the rest of a sweep is an ambient.
AMBIENT_DB = 6.0
APART_HZ = 30e6
STEADY_DB = 0.3
NOISE_SIGMAS = 8.0
# A watch speaks for the points so many RBWs to each side of it.
SAME_RBWS = 0.5
# A swept peak detector reads in full a tone that a watch on the same point reads this much lower.
BESIDE_DB = 5.0


@dataclass(frozen=True)
class Confirmation:
    """Watches on one frequency, in the order taken."""

    on: Acquisition
    off: Acquisition
    attenuated: Acquisition | None = None
    attenuated_off: Acquisition | None = None
    # With UWB off, of an emission that comes and goes.
    quiet: Acquisition | None = None

    @property
    def frequency_hz(self) -> float:
        return self.on.settings.start_hz

    @property
    def ambient(self) -> bool:
        """Something comes and goes with the device off."""
        return self.off.settings.detector == "rms" and bool(self.off.raw.max() > _noise_dbm(self.off))

    @property
    def steady(self) -> bool:
        """The device adds something for most of the time."""
        return bool(np.quantile(self.on.raw, 0.25) > np.quantile(self.off.raw, 0.25) + SAME_DB / 2)

    def steady_at(self, raw_dbm: float) -> bool:
        """Whether the device alone gives that reading, between the times at which an ambient is there."""
        return self.steady and bool(np.quantile(self.on.raw, 0.25) > raw_dbm - STEADY_DB)

    def concerns(self, case: Case, sweep: Acquisition, frequency_hz: float) -> bool:
        own, other = self.on, sweep
        alike = (own.request.view.path, own.wanted.rbw_hz, own.wanted.detector)
        near = abs(frequency_hz - self.frequency_hz) <= 1e6 * case.number("ambient.reach")
        return near and alike == (other.request.view.path, other.wanted.rbw_hz, other.wanted.detector)

    def refutation(self, case: Case, raw_dbm: float) -> str:
        """Why a reading of that level at the analyzer is not shown to be the device's, if that is so."""
        on_dbm = float(self.on.raw.max())
        if self.off.raw.max() > raw_dbm - SAME_DB and not self.steady_at(raw_dbm):
            return "it is there with the device off too, and so is an ambient. Screen it out"
        if on_dbm < raw_dbm - SAME_DB - BESIDE_DB * (self.on.wanted.rbw_hz == CISPR_HZ):
            return f"it did not come back in {self.on.settings.sweep_time_s:.0f} s, and may have been an ambient"
        if self.quiet and self.quiet.raw.max() > on_dbm - case.number("spectrum.other-tolerance"):
            return "it comes and goes with UWB off too, so it may be other circuitry. Let that rest in the test mode"
        if self.attenuated and self.attenuated_off:
            fall_db, floor_dbm = on_dbm - float(self.attenuated.raw.max()), self.attenuated_off.raw.max()
            if on_dbm > floor_dbm + CLEAR_DB and fall_db > 2 * case.number("path.linearity"):
                return (
                    f"it falls by {fall_db:.1f} dB with more attenuation, so the analyzer makes it. Add an attenuator"
                )
        return ""

    def in_words(self) -> str:
        levels = {"device on": self.on, "off": self.off, "on with more attenuation": self.attenuated}
        return "; ".join(f"{name} {each.raw.max():.2f} dBm" for name, each in levels.items() if each)


@remembered
def confirmations(case: Case) -> list[Confirmation]:
    groups: dict[object, list[Acquisition]] = defaultdict(list)
    for each in case.acquisitions:
        if each.request.purpose == "confirm" and each.request.mode == case.mode and not each.conditions.overloaded:
            groups[each.request.view, each.wanted.start_hz, each.wanted.rbw_hz, each.wanted.detector].append(each)
    found = []
    for own in groups.values():
        for state in dict.fromkeys(each.request.state for each in own if each.request.state != "off"):
            on = [each for each in own if each.request.state == state]
            off = {each.wanted: each for each in own if each.request.state == "off"}
            first = [each for each in on if each.wanted.reference_dbm == on[0].wanted.reference_dbm][-1]
            later = next((each for each in on if each.number > first.number), None)
            if first.wanted in off:
                floors = [
                    each
                    for settings, each in off.items()
                    if later
                    and settings.attenuation_db == later.wanted.attenuation_db
                    and settings.preamp == later.wanted.preamp
                ]
                quiet = (
                    each for each in own if (state, each.request.state, each.wanted) == ("test", "idle", first.wanted)
                )
                found.append(
                    Confirmation(first, off[first.wanted], later, floors[-1] if floors else None, next(quiet, None))
                )
    return found


def confirmation_of(case: Case, sweep: Acquisition, frequency_hz: float) -> Confirmation | None:
    """The nearest from the sweep's own view, and in its state of the device."""
    own = [
        each
        for each in confirmations(case)
        if each.concerns(case, sweep, frequency_hz)
        and abs(each.frequency_hz - frequency_hz) <= SAME_RBWS * sweep.wanted.rbw_hz
        and (each.on.request.view, each.on.request.state) == (sweep.request.view, sweep.request.state)
    ]
    return min(own, key=lambda each: abs(each.frequency_hz - frequency_hz), default=None)


def ambient_near(case: Case, path: str, frequency_hz: float) -> bool:
    """Whether a watch on that path has shown one that comes and goes, and may reach so far."""
    own = (each for each in confirmations(case) if each.on.request.view.path == path and each.ambient)
    return any(abs(frequency_hz - each.frequency_hz) <= 1e6 * case.number("ambient.reach") for each in own)


def ambients_in(case: Case, band: Band) -> list[str]:
    """A sentence for each that the device's absence has shown, the strongest first."""
    found: list[tuple[float, float, str]] = []
    for level_dbm, frequency_hz, text in sorted(_ambients(case), reverse=True):
        if band.contains(frequency_hz) and all(abs(frequency_hz - each[1]) > APART_HZ for each in found):
            found.append((level_dbm, frequency_hz, text))
    return [text for _, _, text in found]


@remembered
def _ambients(case: Case) -> list[tuple[float, float, str]]:
    passing = {each.off.number for each in confirmations(case) if each.ambient}
    found = []
    for each in case.acquisitions:
        request = each.request
        floor = (
            request.state == "off"
            and request.purpose in ("mean", "survey")
            and not (request.signal or each.conditions.overloaded)
        )
        if floor or each.number in passing:
            found += case.lasts(("ambients", each.number), lambda each=each: _seen_in(case, each))  # type: ignore[misc]
    return found


def _seen_in(case: Case, sweep: Acquisition) -> list[tuple[float, float, str]]:
    path, settings, found = case.path(sweep.request.view.path), sweep.settings, []
    raw = sweep.point_dbm
    starts, ends = runs(raw > (_noise_dbm(sweep) if settings.zero_span else np.median(raw) + AMBIENT_DB))
    for start, end in zip(starts, ends, strict=True):
        top = start + int(raw[start:end].argmax())
        at_hz, level_dbm = float(sweep.frequency_hz[top]), float(sweep.eirp_dbm(path)[top])
        text = (
            f'Ambient at {at_hz / 1e6:.0f} MHz on path "{path.name}": {level_dbm:.1f} dBm as an e.i.r.p. with the '
            f"device off{', and it comes and goes' * settings.zero_span}. It is not the device's."
        )
        found += [(level_dbm, at_hz, text)] * bool(np.isfinite(level_dbm))
    return found


def _noise_dbm(watch: Acquisition) -> float:
    """The most that steady noise reads in it."""
    scatter = 1 / math.sqrt(watch.settings.rbw_hz * watch.settings.dwell_s)
    return float(np.median(watch.raw)) + 10 * math.log10(1.1 + NOISE_SIGMAS * scatter)
