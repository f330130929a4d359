"""The instruments of one bench, and the state that they are known to be in."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from bench.measure.acquisition import Event, Fix, Request, View
from bench.measure.environment import Environment
from bench.measure.geometry import Geometry, geometry_of
from bench.measure.laying import AFTERWARDS, laying, table_deg
from bench.measure.orientation import Up
from bench.rf.path import RfPath, Stimulus
from instruments.clock import Clock
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.operator import Asker
from instruments.roles import (
    Analyzer,
    AntennaSwitch,
    Axis,
    Channel,
    Device,
    DeviceState,
    Generator,
    Identity,
    Instrument,
    Polarisation,
    PortSwitch,
    Positioner,
    PowerReader,
    Prompt,
    Signal,
    Switch,
)

_HAZARDS = {
    "generator": "The generator may still be on: switch it off by hand.",
    "positioner": "The positioner may still be moving: stop it by hand.",
    "device": "The device may still be transmitting: switch it off by hand.",
    "climate": "The climatic chamber may still be hot or cold: set it back by hand.",
    "supply": "The supply may still be at an extreme voltage: set it back by hand.",
}

# No orientation is this one, so the operator is asked for whichever comes next.
_UNKNOWN = (-1.0, -1.0)


@dataclass
class _Known:
    path: str | None = None
    device: tuple[DeviceState, str] | None = None
    polarisation: Polarisation | None = None
    port: Polarisation | None = None
    targets: dict[Axis, float] = field(default_factory=dict)
    positions: dict[Axis, float] = field(default_factory=dict)
    signal: tuple[Signal, Signal] | None = None  # as the generator was set, and as it read back
    signal_on: bool = False


@dataclass
class Rack:
    clock: Clock
    analyzer: Analyzer
    device: Device
    paths: Mapping[str, RfPath]
    channels: Mapping[str, Channel]
    positioner: Positioner | None = None
    generator: Generator | None = None
    switch: Switch | None = None
    # By mode, as each has its own antenna gain.
    stimuli: Mapping[str, Stimulus] = field(default_factory=dict)
    device_height_m: float = 0.8
    recabled_by_hand: bool = False
    # The paths whose antenna has a port for each polarisation, behind the switch.
    dual_polarised: frozenset[str] = frozenset()
    operator: Asker | None = None
    environment: Environment | None = None
    # By mode, where the device has more than one antenna; and the cables whose switch can choose among their ports.
    antennas: Mapping[str, str] = field(default_factory=dict)
    switched_antennas: frozenset[str] = frozenset()
    note: Callable[[str], None] = lambda text: None
    # Told a mode's name, and what the device says that its power is set to there.
    note_power: Callable[[str, str], None] = lambda mode, setting: None
    # By role, as each first answered.
    identities: dict[str, Identity] = field(default_factory=dict)
    # False from a failed exchange until every link has been opened again.
    connected: bool = False
    _device_answers: bool = False
    # The modes in which the device has been asked for its power setting.
    _power_read: set[str] = field(default_factory=set)
    # The name of the last that the device was set to.
    _channel: str | None = None
    # The path in front of whose amplifier the operator has put a pad, and its loss.
    _pad: tuple[str, float] | None = None
    # By cable, the device's antenna whose port it is on.
    _ports: dict[str, str] = field(default_factory=dict)
    # How the operator has laid the device under a mast.
    _up: Up = None
    _known: _Known = field(default_factory=_Known)

    @property
    def instruments(self) -> dict[str, Instrument]:
        """In the order in which they are made safe."""
        roles: dict[str, Instrument | None] = {
            "generator": self.generator,
            "positioner": self.positioner,
            "device": self.device,
            "analyzer": self.analyzer,
            "switch": self.switch,
        }
        roles |= {role: driver for role, (driver, _) in self.environment.drivers.items()} if self.environment else {}
        return {role: instrument for role, instrument in roles.items() if instrument}

    def connect(self) -> dict[str, Identity]:
        """Also after a lost link. No setting is then taken to be as it was, so each is applied and verified again.

        The device's link is opened again only if it was the one that failed, and the device is left to itself only in
        normal operation: a restart would break the hour that is being watched, where its silence shows anyway.
        """
        known = self._known
        undisturbed = known.device if known.device and known.device[0] == "normal" else None
        self._ports = {path: antenna for path, antenna in self._ports.items() if path not in self.switched_antennas}
        self._known, self.connected = _Known(device=undisturbed, signal_on=known.signal_on), False
        for role, instrument in self.instruments.items():
            if role != "device" or not self._device_answers:
                self._identify(role, instrument)
        self.connected = True
        return self.identities

    def left_by(self, request: Request, laid: bool) -> None:
        """What the operator did for an earlier sitting's last acquisition, or just after it, may still be so."""
        self._pad = (request.view.path, request.pad_db) if request.pad_db else None
        self._up = _UNKNOWN if laid else None
        if self.environment:
            self.environment.forget()

    def halt(self) -> None:
        """Abandon the acquisition: generator off, axes and sweep stopped. If that fails, the next one reconnects."""
        with suppress(BenchError):
            self._output(False)
        self._known.targets.clear()
        roles = ("positioner", "analyzer", *["generator"] * self._known.signal_on)
        if self._make_safe(roles, BenchError):
            self.connected = False

    def shut_down(self) -> list[str]:
        """Make each instrument safe, whatever the others do, even under a second Ctrl-C. Returns warnings."""
        failed = self._make_safe(self.instruments, (Exception, KeyboardInterrupt))
        for instrument in self.instruments.values():
            with suppress(Exception):
                instrument.close()
        padded = [f'A pad may still be in path "{self._pad[0]}": take it out.'] if self._pad else []
        if self.environment:
            self.environment.leave()
        if self._up and self.operator:
            with suppress(Exception):
                self.operator.tell(AFTERWARDS)
        return [_HAZARDS[role] for role in failed if role in _HAZARDS] + padded

    def geometry(self, path: str) -> Geometry:
        distance_m = self.paths[path].distance_m
        assert self.positioner is not None and distance_m is not None
        return geometry_of(self.positioner.axes(), distance_m, self.device_height_m)

    @property
    def has_operator(self) -> bool:
        return bool(self.operator and self.operator.present())

    @property
    def antenna_polarisation(self) -> Polarisation:
        return self._known.port or self._known.polarisation or "vertical"

    def prepare(self, request: Request, settle: bool = True) -> tuple[bool, Signal | None]:
        """Bring all but the analyzer into the request's state.

        Returns whether the device's state had to be entered, and the generator's read-back.
        """
        self._output(False)
        if self.environment and not self.environment.is_at(request.mode):
            self._enter("off", request.mode)
        if self.environment:
            self.environment.establish(request.mode)
        if self.switch and self._known.path != request.view.path:
            self._known.path = self._known.port = None
            self.switch.select(request.view.path)
            self._known.path = request.view.path
        self._set_pad((request.view.path, request.pad_db) if request.pad_db else None)
        self._connect_antenna(request)
        entered = self._known.device != (request.state, request.mode)
        if entered:
            # Going idle names no mode, so a device that switches its antennas itself would stay on the last one.
            by_cable = request.state == "idle" and self.paths[request.view.path].kind == "conducted"
            if by_cable and self._channel not in (None, self.channels[request.mode].name):
                self._enter("test", request.mode)
            self._enter(request.state, request.mode)
        if request.state == "test":
            self._read_power(self.channels[request.mode])
        self.point(request.view, settle)
        return entered, request.signal and self._prepare_signal(request.signal, request.mode)

    def point(self, view: View, settle: bool = True) -> None:
        if view.direction is None or view.polarisation is None:
            return
        assert self.positioner is not None
        self.set_off(view, view.direction)
        dual = view.path in self.dual_polarised
        # A dual-polarised antenna stays upright on a boom that turns for the others.
        wanted = "vertical" if dual else self.geometry(view.path).antenna(view.polarisation)
        turns = any(path.kind == "radiated" and name not in self.dual_polarised for name, path in self.paths.items())
        if turns and wanted != self._known.polarisation:
            # Axes and antenna may share a controller, which then takes one job at a time.
            self.positioner.wait(settle=False)
            self.positioner.polarise(wanted)
            self._known.polarisation = wanted
        if dual:
            self.select_port(view)
        self.positioner.wait(settle=settle)

    def select_port(self, view: View) -> None:
        assert view.polarisation
        if not isinstance(self.switch, PortSwitch):
            raise BenchError(f'The switch\'s driver has no select_port, which path "{view.path}" needs.')
        if (port := self.geometry(view.path).antenna(view.polarisation)) != self._known.port:
            self._known.port = None
            self.switch.select_port(view.path, port)
            self._known.port = port

    def set_off(self, view: View, direction: tuple[float, float]) -> list[Axis]:
        """Start the axes that are not at that direction yet, and name them."""
        assert self.positioner is not None
        targets = self.geometry(view.path).targets(*direction)
        self._lay(view)
        changed = {axis: target for axis, target in targets.items() if self._known.targets.get(axis) != target}
        if changed:
            self.positioner.start(changed)
            self._known.targets |= changed
        return list(changed)

    def fix(self, view: View, axes: list[Axis] | None = None) -> Fix:
        """Read the position back: all axes, or only those that move."""
        assert self.positioner is not None and view.azimuth_deg is not None
        for axis in axes or self._known.targets:
            self._known.positions[axis] = self.positioner.position(axis)
        seen = self.geometry(view.path).seen_from(self._known.positions, view.azimuth_deg)
        return Fix(self.clock.now(), *(round(value, 3) for value in seen))

    def perform(self, event: Event, mode: str) -> tuple[float, float]:
        """Returns the earliest and the latest clock time at which it can have taken effect."""
        before_s = self.clock.now()
        if event.action in ("signal-on", "signal-off"):
            switched_s = self._output(event.action == "signal-on")
            by_hand_s = float(getattr(self.generator, "timing_uncertainty_s", 0.0))
            return (before_s, max(self.clock.now(), switched_s)) if by_hand_s else (switched_s, switched_s)
        if event.state is not None:
            self._enter(event.state, mode)
        else:
            with self._driving_device():
                self.device.trigger()
        return before_s, self.clock.now()

    def count_packets(self, count: int, mode: str) -> int:
        with self._driving_device():
            return self.device.receive_packets(count, self.channels[mode])

    def release(self) -> None:
        """After an acquisition with a signal: the generator is never left on."""
        self._output(False)

    def _connect_antenna(self, request: Request) -> None:
        """For the cable that measures, or else for one that brings a signal."""
        antenna, path, stimulus = self.antennas.get(request.mode), request.view.path, self.stimuli.get(request.mode)
        cabled = self.paths[path].kind == "conducted" or (request.signal and stimulus and not stimulus.antenna_gain)
        if not antenna or not cabled or self._ports == {path: antenna}:
            return
        self._ports = {}
        if path in self.switched_antennas and isinstance(self.switch, AntennaSwitch):
            self.switch.select_antenna(path, antenna)
        else:
            assert self.operator is not None
            text = f'Connect the cable to the port of the device\'s antenna "{antenna}", and terminate the others.'
            self.operator.ask(Prompt("antenna", text, {"antenna": antenna}))
        self._ports = {path: antenna}

    def _lay(self, view: View) -> None:
        if view.up == self._up:
            return
        if not (self.operator and self.positioner and (self._up or self.operator.present())):
            raise UnsupportedError("There is no operator to lay the device on another side.")
        # The operator's words hold for one angle of the table, and nothing turns while someone is at the rig.
        azimuth_deg = self.geometry(view.path).nearest((table_deg(view.up), 0.0))[0]
        self.positioner.start({"azimuth": azimuth_deg})
        self._known.targets["azimuth"] = azimuth_deg
        self.positioner.wait(settle=False)
        self._up = _UNKNOWN
        self.operator.ask(laying(view.up))
        self._up = view.up

    def _set_pad(self, pad: tuple[str, float] | None) -> None:
        if pad == self._pad:
            return
        if not (self.operator and (self._pad or self.operator.present())):
            raise UnsupportedError("There is no operator to put a pad in.")
        if self._pad:
            text = f'Take the pad out of path "{self._pad[0]}" again.'
            self.operator.ask(Prompt("pad", text, {"path": self._pad[0], "loss_db": 0}))
        self._pad = pad
        if pad:
            text = f'Put a {pad[1]:g} dB pad in front of the amplifier of path "{pad[0]}", to check its linearity.'
            self.operator.ask(Prompt("pad", text, {"path": pad[0], "loss_db": pad[1]}))

    def _identify(self, role: str, instrument: Instrument) -> None:
        try:
            identity = instrument.connect()
        except UnsupportedError as error:  # here it is no single measurement that cannot be made
            raise BenchError(str(error)) from error
        check_same(role, self.identities.setdefault(role, identity), identity)
        self._device_answers |= role == "device"

    def _make_safe(
        self, roles: Collection[str], caught: type[Exception] | tuple[type[BaseException], ...]
    ) -> list[str]:
        """Returns the roles that failed. Their causes go to the log."""
        failed = []
        for role in (role for role in self.instruments if role in roles):
            try:
                self.instruments[role].make_safe()
            except caught as error:
                failed.append(role)
                self.note(f"the {role} could not be made safe: {error}")
        return failed

    @contextmanager
    def _driving_device(self) -> Iterator[None]:
        """Unless this ends well, the device's state is no longer known."""
        state, self._known.device = self._known.device, None
        try:
            yield
        except LinkError:
            self._device_answers = False
            raise
        self._known.device = state

    def _enter(self, state: DeviceState, mode: str) -> None:
        if not self.device.supports(state):
            raise UnsupportedError(
                f'The device cannot be put in the state "{state}". '
                "In the device file's [control], give a command for it or list it under by_hand."
            )
        with self._driving_device():
            self.device.enter(state, self.channels[mode])
        self._known.device = (state, mode)
        if state not in ("off", "idle"):
            self._channel = self.channels[mode].name

    def _read_power(self, channel: Channel) -> None:
        if channel.name in self._power_read or not isinstance(self.device, PowerReader):
            return
        with self._driving_device():
            setting = self.device.read_power(channel)
        self._power_read.add(channel.name)
        if setting:
            self.note_power(channel.name, setting)

    def _output(self, on: bool) -> float:
        if self.generator is None or on == self._known.signal_on:
            return self.clock.now()
        self._known.signal_on = True
        switched_s = self.generator.output(on)
        self._known.signal_on = on
        return switched_s

    def _prepare_signal(self, signal: Signal, mode: str) -> Signal:
        assert self.generator is not None
        gain_db = self.stimuli[mode].gain_db(signal.frequency_hz)
        if math.isnan(gain_db):
            raise UnsupportedError(f"A table of [stimulus] does not reach {signal.frequency_hz / 1e6:.0f} MHz.")
        wanted = replace(signal, level_dbm=round(signal.level_dbm - gain_db, 2))
        if self._known.signal is None or self._known.signal[0] != wanted:
            self._known.signal = None
            played = self.generator.prepare(wanted)
            if abs(played.level_dbm - wanted.level_dbm) > 0.1:
                raise BenchError(f"The generator was set to {wanted.level_dbm} dBm but reads {played.level_dbm} dBm.")
            self._known.signal = (wanted, played)
        return self._known.signal[1]


def check_same(role: str, first: Identity, now: Identity) -> None:
    """Not of a switch, which need not give its name. New firmware makes another device, but not another instrument."""
    was, is_now = (
        " ".join(filter(None, (each.model, each.serial, each.firmware * (role == "device")))) for each in (first, now)
    )
    if was != is_now and role != "switch":
        raise BenchError(f'The {role} was "{was}" and is now "{is_now}". Put the first one back, or start a new run.')
