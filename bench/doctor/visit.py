"""Reaches each instrument by itself, so that a dead one hides no other. Only `move` moves anything."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace

from bench.assembly.rack import assemble, configured
from bench.config.placeholders import placeholders_in
from bench.config.setup import Setup
from bench.doctor.device_trial import DeviceTrial
from bench.doctor.identity import analyzer_checks, identity_checks
from bench.doctor.model import Check
from bench.doctor.rehearsal import Asked
from bench.doctor.sweeps import sweep_checks
from bench.doctor.transcript import Transcript
from instruments.errors import BenchError
from instruments.options import DeviceOptions, InstrumentOptions, PositionerOptions, Role, SetpointOptions
from instruments.positioners.wiring import axes_of, polariser_of
from instruments.roles import (
    AnalyzerLimits,
    AntennaSwitch,
    Axis,
    Device,
    Generator,
    PortSwitch,
    Travel,
)

_QUEUED_ERROR = re.compile(r'[+-]?[1-9]\d*\s*,\s*".*"')
_NUDGE_DEG, _NUDGE_M = 10.0, 0.1


class Visit:
    """It holds the bench's lock until the stack closes. What it learns is in its attributes once it has run."""

    def __init__(self, setup: Setup, stack: ExitStack, transcript: Transcript) -> None:
        self._setup, self._transcript = setup, transcript
        self._queued: dict[str, str] = {}
        self._rig = assemble(_without_prompts(setup), stack, self._listen)
        for instrument in self._rig.instruments.values():
            stack.callback(instrument.close)
        self.identities = transcript.identities
        self.analyzer: AnalyzerLimits | None = None

    @property
    def axes(self) -> Mapping[Axis, Travel]:
        return self._rig.positioner.axes() if self._rig.positioner else {}

    @property
    def generator(self) -> Generator | None:
        return self._rig.generator if "generator" in self.identities else None

    @property
    def device(self) -> Device | None:
        return self._rig.device if "device" in self.identities else None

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

    def sweep(self, asked: Asked) -> Iterator[Check]:
        if self.analyzer:
            yield from sweep_checks(self._rig, asked.sweeps)

    def switch(self) -> Iterator[Check]:
        yield from self._tried("switch", self._switch())

    def drive(self, asked: Asked, transmit: bool) -> Iterator[Check]:
        if (control := self._setup.device.control) and self.device:
            channel = next(iter(self._setup.basis.channels.values()))
            trial = DeviceTrial(self.device, control, transmit, [*asked.scripts], channel)
            yield from self._tried("device", trial.checks()) if trial.steps else ()
            yield from trial.left_out()

    def move(self, allowed: bool) -> Iterator[Check]:
        """A short move of each axis and back, and a turn of the antenna."""
        if allowed:
            yield from self._tried("positioner", self._move())
        elif "positioner" in self.identities:
            yield Check("positioner", "not-checked", "No command that moves it was sent.", "Give --move.")

    def _tried(self, role: Role, steps: Iterator[str | Check]) -> Iterator[Check]:
        if role not in self.identities:
            return
        try:
            try:
                yield from (Check(role, "ok", step) if isinstance(step, str) else step for step in steps)
            finally:
                self._rig.instruments[role].make_safe()
        except BenchError as error:
            yield Check(role, "problem", str(error))

    def _listen(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        """Connecting reads the oldest entry of an error queue before it empties it. Later ones are the driver's own."""
        self._transcript.log(clock_s, instrument, direction, text)
        if (direction, text) == (">", "*CLS"):
            self._queued.setdefault(instrument, "")
        elif direction == "<" and _QUEUED_ERROR.fullmatch(text):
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
        if role == "positioner":
            yield from self._positions()
        if isinstance(options, SetpointOptions):
            keys = "`set`" + " and `end`" * bool(options.end)
            message = f"It was only read. The commands of {keys} were not sent, since they act on the device."
            yield Check(role, "not-checked", message)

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

    def _switch(self) -> Iterator[str | Check]:
        switch = self._rig.switch
        assert switch is not None
        for name, route in self._setup.bench.routes().items():
            done = []
            if route.commands:
                switch.select(name)
                done.append(f'path "{name}"')
            elif route.query:
                yield Check("switch", "not-checked", f'The `query` of path "{name}", which the operator cables.')
            if route.vertical and isinstance(switch, PortSwitch):
                switch.select_port(name, "horizontal")
                switch.select_port(name, "vertical")
                done.append(f'both ports of path "{name}"')
            if route.antennas and isinstance(switch, AntennaSwitch):
                for antenna in route.antennas:
                    switch.select_antenna(name, antenna)
                done.append(f'the {len(route.antennas)} antenna ports of path "{name}"')
            if done:
                yield f"It selected {' and '.join(done)}."


def _without_prompts(setup: Setup) -> Setup:
    """A device that the operator switches off, or a path that they cable, would be asked for.

    Each is tried as it is.
    """
    control = setup.device.control or DeviceOptions(driver="manual")
    device = setup.device.model_copy(update={"control": control.model_copy(update={"by_hand": ()})})
    paths = [
        path.model_copy(update={"select": path.select.model_copy(update={"prompt": ""})}) for path in setup.bench.path
    ]
    return replace(setup, device=device, bench=setup.bench.model_copy(update={"path": tuple(paths)}))


def _by_hand(options: InstrumentOptions) -> bool:
    if isinstance(options, PositionerOptions):
        return not polariser_of(options) and not any(axis.port for axis in axes_of(options).values())
    return options.driver == "manual"


def _unreached(role: Role, options: InstrumentOptions, error: BenchError) -> Check:
    unplugged = isinstance(options, DeviceOptions) and "off" in options.by_hand
    return Check(role, "problem", str(error), "If it has been switched off, switch it on and ask again." * unplugged)
