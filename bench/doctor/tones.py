"""Has the operator put a reference source on a path, and reads each of its tones."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from bench.assembly.rack import assemble
from bench.config.references import Reference
from bench.config.setup import Setup
from bench.doctor.transcript import Transcript
from bench.measure.acquisition import Event, Request, View
from bench.measure.journal import Journal
from bench.measure.retry import connect
from bench.measure.station import Station
from bench.rf.decibels import decibels, linear
from bench.rf.path import Floats, RfPath, Stimulus
from bench.rf.tables import Table
from bench.run.signals import uninterrupted
from instruments.errors import BenchError, OverloadError, UnsupportedError
from instruments.roles import (
    AntennaSwitch,
    Channel,
    DeviceState,
    Identity,
    Polarisation,
    PortSwitch,
    Prompt,
    Signal,
    SweepSettings,
)

# A tone is looked for within 2 MHz, which allows a comb 25 ppm at 40 GHz. Closer lines get a narrower span.
RBWS_HZ, RBWS_IN_SPAN = (100e3, 30e3, 10e3, 3e3, 1e3), 20
POINTS, SAMPLES = 201, 50
# A tone this far over the floor is read to about 0.2 dB.
CLEAR_DB = 15.0
# The generator is set so that the analyzer reads at most the first, far from compression, but never over the second.
READING_DBM, HIGHEST_DBM = -35.0, -10.0
# Below 500 MHz the generator's step is this share of the frequency.
STEP_SHARE = 0.1


@dataclass(frozen=True)
class Tone:
    frequency_hz: float
    polarisation: Polarisation
    # The device's antenna, where the switch has a port for each.
    antenna: str | None
    # From the level at the path's start to the analyzer's reading. NaN where the source or the analyzer does not reach.
    loss_db: float
    # It is lost in the noise, so the loss is at least that.
    lost: bool = False


class _NoDevice:
    """The source has taken its place."""

    def connect(self) -> Identity:
        return Identity("", "")

    def supports(self, state: DeviceState) -> bool:
        return state == "off"

    def enter(self, state: DeviceState, channel: Channel) -> None: ...
    def trigger(self) -> None: ...
    def make_safe(self) -> None: ...
    def close(self) -> None: ...

    def receive_packets(self, count: int, channel: Channel) -> int:
        return 0


class ToneReader:
    """It holds the bench until the stack closes. `path` has no gain of a device in it."""

    def __init__(
        self, setup: Setup, path: RfPath, reference: Reference, stack: ExitStack, transcript: Transcript
    ) -> None:
        self._path, self._reference, self._mode = path, reference, setup.basis.modes[0]
        self._route = setup.bench.routes()[path.name]
        rack = assemble(setup, stack, transcript.log)
        self.rack = replace(
            rack,
            device=_NoDevice(),
            identities=transcript.identities,
            positioner=rack.positioner if reference.radiates else None,
            generator=None if reference.lines else rack.generator,
            # The levels asked for are the generator's own.
            stimuli={self._mode: Stimulus(path=path.name)},
        )
        # The first reason why an instrument could not give or read a tone.
        self.refusal = ""
        # What could not be made safe, once the stack has closed.
        self.hazards: list[str] = []
        self._asked = False
        stack.callback(self._leave)

    def tones(self, begin: Callable[[str], None]) -> Iterator[Tone]:
        rack, path, reference = self.rack, self._path, self._reference
        connect(rack)
        station = Station(rack, Journal())
        frequency_hz, level_dbm = self._plan()
        rack.prepare(Request(self._mode, "off", View(path.name)))
        apart_hz = np.diff(frequency_hz).min(initial=math.inf) if reference.lines else math.inf
        rbw_hz = next((rbw for rbw in RBWS_HZ if RBWS_IN_SPAN * rbw <= apart_hz), RBWS_HZ[-1])
        both = reference.radiates or path.name in rack.dual_polarised
        sides: list[Polarisation] = ["vertical", "horizontal"] if both else ["vertical"]
        antennas: list[str | None] = [*self._route.antennas] or [None]
        for side, antenna in product(sides, antennas):
            if antenna and isinstance(rack.switch, AntennaSwitch):
                rack.switch.select_antenna(path.name, antenna)
            further_db = self._aim(side)
            self._ask(self._request(side, antenna), side)
            begin(f"Measuring {len(frequency_hz)} frequencies" + f", {side}" * both + f", {antenna}" * bool(antenna))
            sent_dbm = level_dbm + reference.gain_db(frequency_hz) - further_db
            for at_hz, set_dbm, known_dbm in zip(frequency_hz, level_dbm, sent_dbm, strict=True):
                reading = self._read(station, at_hz, set_dbm, rbw_hz) if math.isfinite(known_dbm) else None
                reading_dbm, lost = reading or (math.nan, False)
                yield Tone(float(at_hz), side, antenna, float(known_dbm - reading_dbm), lost)

    def _leave(self) -> None:
        """However the check ends."""
        with uninterrupted():
            self.hazards = self.rack.shut_down()
            if self._asked and self.rack.operator:
                text = f'Take the source away, and put path "{self._path.name}" back as it was.'
                with suppress(BenchError):
                    self.rack.operator.tell(Prompt("reference", " ".join([*self.hazards, text]), {"source": ""}))

    def _plan(self) -> tuple[Floats, Floats]:
        """Each tone in the path's range, with the level of the comb or the generator."""
        path, entry = self._path, self._reference.entry
        if self._reference.lines:
            frequency_hz, level_dbm = np.array(self._reference.lines).T
            inside = (path.low_hz <= frequency_hz) & (frequency_hz <= path.high_hz)
            return frequency_hz[inside], level_dbm[inside]
        step_hz = entry.step_mhz * 1e6
        even = np.arange(math.ceil(path.low_hz / step_hz), path.high_hz / step_hz) * step_hz
        count = math.log(max(min(step_hz / STEP_SHARE, path.high_hz) / path.low_hz, 1), 1 + STEP_SHARE)
        low = np.round(path.low_hz * (1 + STEP_SHARE) ** np.arange(1, count), -3)
        ends = [path.low_hz, *np.clip(path.reach_hz, path.low_hz, path.high_hz), path.high_hz]
        frequency_hz = np.unique(np.rint([*ends, *low, *even[even >= step_hz / STEP_SHARE]]))
        loss_db = path.correction_db(frequency_hz, "vertical", None) - self._reference.gain_db(frequency_hz)
        loss_db -= antenna_db(path, self._reference, frequency_hz, "vertical")
        chosen_dbm = math.floor(min([HIGHEST_DBM, *(READING_DBM + loss_db[np.isfinite(loss_db)])]))
        return frequency_hz, np.full_like(frequency_hz, chosen_dbm if entry.level_dbm is None else entry.level_dbm)

    def _aim(self, side: Polarisation) -> float:
        """Level with the source and in its polarisation. Returns the loss of any distance beyond the path's own."""
        rack, path = self.rack, self._path
        if dual := path.name in rack.dual_polarised:
            assert isinstance(rack.switch, PortSwitch)
            rack.switch.select_port(path.name, side)
        if rack.positioner is None or path.distance_m is None:
            return 0.0
        rise_m = 0.0
        if mast := rack.positioner.axes().get("height"):
            rack.positioner.start({"height": min(max(rack.device_height_m, mast.low), mast.high)})
            rack.positioner.wait()
            rise_m = rack.positioner.position("height") - rack.device_height_m
        if any(each.distance_m and name not in rack.dual_polarised for name, each in rack.paths.items()):
            rack.positioner.polarise("vertical" if dual else side)
        return 20 * math.log10(math.hypot(path.distance_m, rise_m) / path.distance_m)

    def _request(self, side: Polarisation, antenna: str | None) -> str:
        path, reference = self._path, self._reference
        source = f'the reference "{reference.entry.name}"' if reference.lines else "the generator's output"
        if not reference.lines and (reference.losses or reference.radiates):
            source = (
                f'the generator\'s {"antenna" if reference.radiates else "cable"} of reference "{reference.entry.name}"'
            )
        on = ", and switch it on" * bool(reference.lines)
        if reference.radiates and side == "horizontal":
            return f"Turn {source} to horizontal polarisation."
        if reference.radiates:
            return (
                f"Take the device out. Put {source} in its place, {path.distance_m:g} m from the antenna of path "
                f'"{path.name}", facing it and in vertical polarisation{on}.'
            )
        port = f' (its port for "{antenna}")' if antenna else f" (its {side} port)" * bool(self._route.vertical)
        return (
            f'Connect {source} to path "{path.name}" in place of the '
            f"{'antenna' if path.distance_m else 'device'}{port}{on}."
        )

    def _ask(self, text: str, side: Polarisation) -> None:
        def curve(table: Table) -> dict[str, object]:
            return table.model_dump(exclude={"name"})

        reference = self._reference
        source = {
            "path": self._path.name,
            "polarisation": side if reference.radiates else None,
            "lines": reference.lines,
            "losses": list(map(curve, reference.losses)),
            "antenna_gain": reference.antenna_gain and curve(reference.antenna_gain),
        }
        assert self.rack.operator is not None
        self._asked = True
        self.rack.operator.ask(Prompt("reference", text, {"source": json.dumps(source)}))

    def _read(
        self, station: Station, frequency_hz: float, level_dbm: float, rbw_hz: float
    ) -> tuple[float, bool] | None:
        """The tone's level, and whether it is lost in the noise and so is at most that. None if it is out of reach."""
        limits, half_hz = station.limits, RBWS_IN_SPAN * rbw_hz / 2
        if frequency_hz > limits.max_frequency_hz:
            return None
        ends = max(frequency_hz - half_hz, 0.0), min(frequency_hz + half_hz, limits.max_frequency_hz)
        points = max(POINTS, limits.min_points)
        settings = SweepSettings(*ends, rbw_hz, 3 * rbw_hz, points, round(points * SAMPLES / rbw_hz, 4))
        request = Request(self._mode, "off", View(self._path.name), settings)
        if not self._reference.lines:
            signal = Signal(float(frequency_hz), float(level_dbm))
            request = replace(request, signal=signal, events=(Event(-0.02, "signal-on"),))
        try:
            trace_mw = linear(station.acquire(request).raw)
        except OverloadError:
            raise
        except UnsupportedError as error:
            self.refusal = self.refusal or str(error)
            return None
        top_mw, floor_mw = trace_mw.max(), np.median(trace_mw)
        lost = bool(top_mw < floor_mw * linear(CLEAR_DB))
        return float(decibels(top_mw if lost else top_mw - floor_mw)), lost


def antenna_db(path: RfPath, reference: Reference, frequency_hz: Floats, side: Polarisation) -> Floats:
    """By the tables, from e.i.r.p. to the port of an antenna whose place the source has taken."""
    if reference.radiates or path.kind != "radiated":
        return np.zeros_like(frequency_hz)
    alone = path.model_copy(update={"losses_before": (), "amplifiers": (), "losses_after": ()})
    return alone.correction_db(frequency_hz, side, None)
