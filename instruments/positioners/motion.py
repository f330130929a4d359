"""The positioner role, for every controller and rig: soft limits, axes moving together, settling and stopping."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import ClassVar

from instruments.errors import BenchError
from instruments.operator import Asker
from instruments.options import PositionerOptions
from instruments.positioners.controller import Controller, RefusalError
from instruments.positioners.motor import POLL_S, MotionError, Motor
from instruments.positioners.polariser import Polariser
from instruments.positioners.wiring import Port, axes_of, polariser_of
from instruments.registry import Context
from instruments.roles import Axis, Identity, Polarisation, Prompt, Travel

_LONGEST_NAP_S = 0.5
_REQUESTS: dict[Axis, str] = {
    "azimuth": "Turn the table to {}.",
    "elevation": "Set the elevation to {}.",
    "height": "Set the measuring antenna to a height of {}.",
    "roll": "With the device lying on its side, turn it about its own upright axis to {}.",
}


class PositionerDriver:
    """A driver is a subclass that names its controller's `dialect`."""

    dialect: ClassVar[type[Controller]]

    def __init__(self, options: PositionerOptions, context: Context) -> None:
        self._options, self._context, self._clock = options, context, context.clock
        self._operator = Asker("positioner", context)
        self._setups = axes_of(options)
        self._controllers: dict[str, Controller] = {}
        self._motors = {
            name: Motor(setup, setup.port, self._attach(name, setup.port), self._clock)
            for name, setup in self._setups.items()
            if setup.port
        }
        port, time_s = polariser_of(options), options.polarisation.time_s
        self._polariser = Polariser(port, self._attach("polariser", port), self._clock, time_s) if port else None
        self._placed: dict[Axis, float] = {}
        self._turned_to: Polarisation | None = None
        self._settled_s: float | None = None
        # Why the last moves will never arrive.
        self._abandoned = ""

    def connect(self) -> Identity:
        """Moves under way are remembered, so a reconnection cannot make one look finished."""
        identities = [controller.connect() for controller in self._controllers.values()]
        for motor in self._motors.values():
            if motor.setup.options.continuous:
                motor.controller.check_continuous()
        if not identities:
            return self._operator.identity(self._options)
        return next((identity for identity in identities if identity.simulated), identities[0])

    def axes(self) -> Mapping[Axis, Travel]:
        return {name: setup.travel for name, setup in self._setups.items()}

    def start(self, targets: Mapping[Axis, float]) -> None:
        for axis, target in targets.items():
            self._check_limits(axis, target)
        by_hand = {a: t for a, t in targets.items() if a not in self._motors and self._placed.get(a) != t}
        driven = {axis: target for axis, target in targets.items() if axis in self._motors}
        under_way = {axis: motor.target for axis, motor in self._motors.items() if motor.target is not None}
        self._abandoned = "positioner: the last move was never started"
        with self._stopping_on_failure():
            # Nothing turns while someone is at the rig, and a direction is only chosen for an axis at rest.
            if (by_hand and under_way) or any(self._motors[axis].busy() for axis in driven):
                driven = under_way | driven
                self._come_to_rest()
            for axis, target in by_hand.items():
                self._place(axis, target)
            moving = [self._motors[axis] for axis, target in driven.items() if self._motors[axis].plan(target)]
            self._abandoned = ""
            for motor in moving:
                motor.set_off()
            for motor in moving:
                motor.leave_seam()

    def position(self, axis: Axis) -> float:
        if axis in self._motors:
            return self._motors[axis].position()
        self._check_axis(axis)
        if axis not in self._placed:
            # Only the operator can see this axis, so it is put somewhere known and never guessed.
            travel = self._setups[axis].travel
            self.start({axis: min(max(0.0, travel.low), travel.high)})
        return self._placed[axis]

    def arrived(self) -> bool:
        if self._abandoned:
            raise BenchError(self._abandoned)
        moving = [motor for motor in self._motors.values() if motor.target is not None]
        with self._stopping_on_failure():
            there = [motor.arrived() for motor in moving]
        if any(there):
            self._unsettle()
        return all(there)

    def wait(self, settle: bool = True) -> None:
        while not self.arrived():
            bulk_s = 0.8 * max(motor.time_left_s() for motor in self._motors.values())
            self._clock.sleep(min(max(bulk_s, POLL_S), _LONGEST_NAP_S))
        if settle and self._settled_s is not None:
            self._clock.sleep(self._settled_s - self._clock.now())
            with self._stopping_on_failure():
                for motor in self._motors.values():
                    motor.confirm()
            self._settled_s = None

    def polarise(self, polarisation: Polarisation) -> None:
        if self._polariser:
            with self._stopping_on_failure():
                self._polariser.turn(polarisation)
        elif self._turned_to != polarisation:
            if not self._abandoned:
                self.wait(settle=False)
            self._turned_to = None
            text = f"Turn the measuring antenna to {polarisation} polarisation."
            self._operator.ask(Prompt("polarise", text, {"polarisation": polarisation}))
            self._turned_to = polarisation

    def make_safe(self) -> None:
        for axis, motor in self._motors.items():
            if motor.target is not None:
                self._abandoned = f"positioner: {axis} was stopped on its way to {motor.setup.show(motor.target)}"
                self._unsettle()
            motor.forget_move()
        # First without waiting for any reply, since a dead link must not keep the other axes turning.
        for controller in self._controllers.values():
            controller.stop_at_once()
        failures = [failure for controller in self._controllers.values() for failure in controller.stop_surely()]
        if failures:
            raise BenchError(f"the positioner may still be moving; stop it by hand. {'; '.join(failures)}")

    def close(self) -> None:
        for controller in self._controllers.values():
            controller.close()

    def _attach(self, part: str, port: Port) -> Controller:
        if port.resource not in self._controllers:
            name = "positioner" if port.resource == self._options.resource else f"positioner ({part})"
            connection = self._options.model_copy(update={"resource": port.resource})
            self._controllers[port.resource] = self.dialect(name, connection, self._context)
        self._controllers[port.resource].attach(port)
        return self._controllers[port.resource]

    def _check_axis(self, axis: Axis) -> None:
        if axis not in self._setups:
            raise BenchError(f"positioner: there is no {axis} axis, only {' and '.join(self._setups)}")

    def _check_limits(self, axis: Axis, target: float) -> None:
        self._check_axis(axis)
        setup = self._setups[axis]
        # The allowance is for rounding in the caller's arithmetic. A NaN fails the comparison.
        if not setup.options.low - 1e-6 <= target <= setup.options.high + 1e-6:
            limits = f"{setup.options.low:g} to {setup.show(setup.options.high)}"
            raise BenchError(f"positioner: {axis} cannot go to {setup.show(target)}; its soft limits are {limits}")

    def _place(self, axis: Axis, target: float) -> None:
        self._placed.pop(axis, None)
        text = _REQUESTS[axis].format(self._setups[axis].show(target))
        self._operator.ask(Prompt("move", text, {"axis": axis, "target": float(target)}))
        self._placed[axis] = target

    def _come_to_rest(self) -> None:
        """All of them, because some controllers cannot stop one axis alone."""
        for motor in self._motors.values():
            motor.controller.stop(motor.port)
        for motor in self._motors.values():
            motor.wait_for_rest()
        self._unsettle()

    def _unsettle(self) -> None:
        self._settled_s = self._clock.now() + self._options.settle_s

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (MotionError, RefusalError) as error:
            try:
                self.make_safe()
                outcome = "The axes were stopped."
            except BenchError as unsafe:
                outcome = f"Also, {unsafe}"
            self._abandoned = f"{error}{self._reported_faults()} {outcome}"
            raise BenchError(self._abandoned) from None

    def _reported_faults(self) -> str:
        faults: list[str] = []
        for controller in self._controllers.values():
            with suppress(BenchError):
                faults += controller.faults()
        return f" The controller reports: {', '.join(faults)}." if faults else ""
