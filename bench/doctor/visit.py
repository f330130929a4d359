"""Reaches each instrument by itself, so that a dead one hides no other. Only `exercise` moves anything."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace

from bench.assembly.rack import assemble, configured
from bench.config.placeholders import placeholders_in
from bench.config.setup import Setup
from bench.doctor.identity import analyzer_checks, identity_checks
from bench.doctor.model import Check
from bench.measure.envelope import widest_rbw_hz, zero_span
from instruments.errors import BenchError
from instruments.options import DeviceOptions, InstrumentOptions, PositionerOptions, Role
from instruments.positioners.wiring import axes_of, polariser_of
from instruments.roles import AnalyzerLimits, Axis, Generator, Identity, SweepSettings, Travel

_QUEUED_ERROR = re.compile(r'[+-]?[1-9]\d*\s*,\s*".*"')
_NUDGE_DEG, _NUDGE_M = 10.0, 0.1


class Visit:
    """It holds the bench's lock until the stack closes. What it learns is in its attributes once it has run."""

    def __init__(self, setup: Setup, stack: ExitStack) -> None:
        self._setup = setup
        self._queued: dict[str, str] = {}
        self._rig = assemble(_without_prompts(setup), stack, self._listen)
        for instrument in self._rig.instruments.values():
            stack.callback(instrument.close)
        self.identities: dict[Role, Identity] = {}
        self.analyzer: AnalyzerLimits | None = None

    @property
    def axes(self) -> Mapping[Axis, Travel]:
        return self._rig.positioner.axes() if self._rig.positioner else {}

    @property
    def generator(self) -> Generator | None:
        return self._rig.generator if "generator" in self.identities else None

    def reach(self) -> Iterator[Check]:
        for role, options in configured(self._setup).items():
            if _by_hand(options):
                yield Check(role, "not-checked", "The operator works it.")
            elif role == "device" and not self._setup.simulated and placeholders_in([self._setup.dut_file]):
                yield Check(role, "not-checked", "It is sent nothing while its file holds made-up values.")
            else:
                try:
                    yield from self._reach(role, options)
                except BenchError as error:
                    yield _unreached(role, options, error)

    def exercise(self) -> Iterator[Check]:
        """A short move of each axis and back, a turn of the antenna, and each position of the switch."""
        trials: dict[Role, Iterator[str]] = {"positioner": self._move(), "switch": self._switch()}
        for role in filter(self.identities.__contains__, trials):
            try:
                try:
                    yield from (Check(role, "ok", step) for step in trials[role])
                finally:
                    self._rig.instruments[role].make_safe()
            except BenchError as error:
                yield Check(role, "problem", str(error))

    def _listen(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        """Connecting reads the oldest entry of an error queue before it empties it."""
        if direction == "<" and _QUEUED_ERROR.fullmatch(text):
            self._queued.setdefault(instrument, text)

    def _reach(self, role: Role, options: InstrumentOptions) -> Iterator[Check]:
        identity = self.identities[role] = self._rig.instruments[role].connect()
        yield from identity_checks(role, options, identity)
        if queued := self._queued.get(role):
            message = f"Its error queue held {queued} from earlier use, and has been emptied."
            yield Check(role, "warning", message, "If it comes back at the next `doctor`, have it looked into.")
        if role == "analyzer":
            self.analyzer = self._rig.analyzer.limits()
            yield from analyzer_checks(self._setup, self.analyzer)
            yield self._sweep(self.analyzer)
        if role == "positioner":
            yield from self._positions()

    def _sweep(self, limits: AnalyzerLimits) -> Check:
        """Sends every kind of command that a run will, so that one which this model lacks is found now."""
        mean = SweepSettings(1e9, 1.1e9, 1e6, 3e6, max(101, limits.min_points), 0.1)
        peak = zero_span(limits, 1e9, 0.1, 201, "peak", widest_rbw_hz(limits, 50e6, zero_span=True))
        for settings in (replace(mean, sweeps=2), peak):
            # Whatever is connected, the input is safe.
            self._rig.analyzer.configure(replace(settings, attenuation_db=30.0, reference_dbm=10.0))
            self._rig.analyzer.start()
            if self._rig.analyzer.finish().overloaded:
                fix = "Find what is at its input before anything is damaged."
                return Check("analyzer", "problem", "It is overloaded even with 30 dB of attenuation.", fix)
        return Check("analyzer", "ok", "It made a mean and a peak sweep, and its error queue stayed empty.")

    def _positions(self) -> Iterator[Check]:
        assert self._rig.positioner is not None
        for axis, travel in self.axes.items():
            if not travel.by_hand:
                at = self._rig.positioner.position(axis)
                slack = (_NUDGE_M if axis == "height" else _NUDGE_DEG) / 10
                if travel.low - slack <= at <= travel.high + slack:
                    yield Check("positioner", "ok", f"The {axis} reads {at:g}.")
                else:
                    message = f"The {axis} reads {at:g}, outside its soft limits of {travel.low:g} to {travel.high:g}."
                    yield Check("positioner", "warning", message, "Check low, high, offset and reversed.")

    def _move(self) -> Iterator[str]:
        positioner, options = self._rig.positioner, self._setup.bench.positioner
        assert positioner is not None and options is not None
        for axis, travel in self.axes.items():
            if not travel.by_hand:
                home = min(max(positioner.position(axis), travel.low), travel.high)
                nudge = min(_NUDGE_M if axis == "height" else _NUDGE_DEG, (travel.high - travel.low) / 2)
                away = home + nudge if home + nudge <= travel.high else home - nudge
                for target in (away, home):
                    positioner.start({axis: target})
                    positioner.wait()
                yield f"The {axis} went to {away:g} and back to {home:g}."
        if polariser_of(options):
            positioner.polarise("horizontal")
            positioner.polarise("vertical")
            yield "The antenna turned to horizontal, and then to vertical."

    def _switch(self) -> Iterator[str]:
        assert self._rig.switch is not None
        for name, route in self._setup.bench.routes().items():
            if route.commands and not route.prompt:
                self._rig.switch.select(name)
                yield f'It selected path "{name}".'


def _without_prompts(setup: Setup) -> Setup:
    """A device that the operator switches off would be asked for. It is tried as it stands instead."""
    control = setup.device.control or DeviceOptions(driver="manual")
    device = setup.device.model_copy(update={"control": control.model_copy(update={"by_hand": ()})})
    return replace(setup, device=device)


def _by_hand(options: InstrumentOptions) -> bool:
    if isinstance(options, PositionerOptions):
        return not polariser_of(options) and not any(axis.port for axis in axes_of(options).values())
    return options.driver == "manual"


def _unreached(role: Role, options: InstrumentOptions, error: BenchError) -> Check:
    if isinstance(options, DeviceOptions) and "off" in options.by_hand:
        return Check(role, "warning", str(error), "If the operator has switched it off, switch it on and ask again.")
    return Check(role, "problem", str(error))
