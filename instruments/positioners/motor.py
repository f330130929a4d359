"""One motor-driven axis: where it is, and whether its move is over, however often or seldom it is asked."""

from dataclasses import dataclass
from math import copysign

from instruments.clock import Clock
from instruments.errors import BenchError, LinkError
from instruments.positioners.controller import Controller
from instruments.positioners.wiring import AxisSetup, Port

POLL_S = 0.1
# Controllers may read idle for a moment after a command, and pause before they reverse.
_EARLY_IDLE_S = 1.0
_PATIENCE_S = 10.0
# A move that keeps advancing may take this many times as long as its nominal speed says.
_SLOWEST = 10.0
# How far an axis may coast beyond its path, in steps of its resolution: 5 degrees, or 5 cm.
_COASTING_STEPS = 50
# On a table that wraps, a move within this of a full turn ends where it began, as far as the read-back shows.
_SEAM_DEG = 2.0
_SHORT_MOVE_DEG = 90.0


class MotionError(BenchError):
    """An axis did not go where it was sent."""


@dataclass
class _Move:
    target: float
    aim: float
    origin: float
    started_s: float
    closest: float
    progress_s: float
    seen_busy: bool = False


class Motor:
    def __init__(self, setup: AxisSetup, port: Port, controller: Controller, clock: Clock) -> None:
        self.setup, self.port, self.controller, self._clock = setup, port, controller, clock
        self._speed_per_s = setup.travel.speed_per_s
        self._coasting = _COASTING_STEPS * setup.resolution
        self._last: float | None = None
        self._last_s = 0.0
        # Where it was last sent. It outlives a stop, because the axis then lies between there and `_last`.
        self._heading: float | None = None
        self._move: _Move | None = None
        self._reached: float | None = None

    @property
    def target(self) -> float | None:
        """Of the move under way."""
        return self._move.target if self._move else None

    def time_left_s(self) -> float:
        return self._move.closest / self._speed_per_s if self._move else 0.0

    def busy(self) -> bool:
        return self.controller.busy(self.port)

    def position(self) -> float:
        """One message, unless the reading is a surprise.

        Then the busy flag is asked for, and the position again. Were the replies out of step, the flag's query would
        get a position; were the first reading garbled, the second would differ.
        """
        reading = self._read()
        if not self._expected(reading):
            first, first_s = reading, self._clock.now()
            self.busy()
            reading = self._read()
            apart = abs(reading - first) if not self.setup.wraps else abs((reading - first + 180) % 360 - 180)
            if apart > self._reach(first_s) + self._coasting / 5:
                shown = f"{self.setup.show(first)} and then {self.setup.show(reading)}"
                raise LinkError(f"positioner: {self.setup.name} read {shown}, so one of the replies is wrong")
        self._last, self._last_s = reading, self._clock.now()
        return reading

    def plan(self, target: float) -> bool:
        """Note a move of the standing axis, before anything is sent. False if it is there already."""
        origin, aim = self.position(), self._aim(target)
        distance = abs(aim - origin)
        if distance < self.setup.resolution / 2 or (target == self._reached and distance <= self.setup.tolerance):
            self._move, self._heading, self._reached = None, None, target
            return False
        now_s = self._clock.now()
        self._move, self._reached = _Move(target, aim, origin, now_s, distance, now_s), None
        return True

    def set_off(self) -> None:
        move = self._move
        assert move is not None
        if not self._at_seam(move):
            self._seek(move.aim, move.origin)
            return
        # A continuous table would see next to no distance in a full turn, so it is first sent half way.
        half_way = (move.origin + move.aim) / 2
        self._seek(half_way if self.setup.options.continuous else move.aim, move.origin)
        self._heading = half_way

    def leave_seam(self) -> None:
        """Watch a full turn begin, so that a later reading of 0 can only mean that it is over."""
        move = self._move
        if move is None or not self._at_seam(move):
            return
        try:
            while abs(move.aim - (position := self.position())) > 360 - _SEAM_DEG:
                self._check_progress(move, position)
                self._clock.sleep(POLL_S / 2)
        except LinkError:
            if not self.setup.options.continuous:
                self._last = None  # it may make the whole turn unseen: take its next reading as it comes
            raise
        if self.setup.options.continuous:
            self._seek(move.aim, position)
        self._heading = move.aim

    def arrived(self) -> bool:
        move = self._move
        if move is None:
            return True
        busy, position = self.busy(), self.position()
        move.seen_busy |= busy
        off = abs(position - move.aim)
        begun = move.seen_busy or off < self.setup.resolution / 2 or self._clock.now() - move.started_s > _EARLY_IDLE_S
        if begun and not busy and off <= self.setup.tolerance:
            self._move, self._heading, self._reached = None, None, move.target
            return True
        self._check_progress(move, position)
        return False

    def confirm(self) -> None:
        """Check that an axis which arrived has stayed."""
        if self._reached is not None and abs((position := self.position()) - self._aim(self._reached)) > self._slack:
            raise MotionError(self._describe("did not stay in place", self._reached, position))

    def forget_move(self) -> None:
        self._move = None

    def wait_for_rest(self) -> None:
        deadline_s = self._clock.now() + _PATIENCE_S
        while self.busy():
            if self._clock.now() > deadline_s:
                where = self.setup.show(self.position())
                raise MotionError(f"positioner: {self.setup.name} does not stop; it is at {where}. Stop it by hand.")
            self._clock.sleep(POLL_S)

    @property
    def _slack(self) -> float:
        return self.setup.tolerance + self.setup.resolution

    def _aim(self, target: float) -> float:
        """Stay off the seam of a table that wraps, so that even a new run can tell which end it is at."""
        axis = self.setup.options
        if axis.continuous and axis.high - axis.low > 360 - _SEAM_DEG:
            return min(max(target, axis.low + 0.2), axis.high - 0.2)
        if self.setup.wraps and self.setup.to_controller(target) > 359.9 and not axis.continuous:
            return self.setup.from_controller(359.9)
        return target

    def _at_seam(self, move: _Move) -> bool:
        return self.setup.wraps and abs(move.aim - move.origin) > 360 - _SEAM_DEG

    def _seek(self, aim: float, origin: float) -> None:
        value = self.setup.to_controller(aim)
        distance = value - self.setup.to_controller(origin)
        forced = not self.setup.linear and abs(distance) > _SHORT_MOVE_DEG
        self._heading = aim
        value = round(value, 1) % 360 if self.setup.options.continuous else round(value, 1) + 0.0
        self.controller.seek(self.port, value, int(copysign(1, distance)) if forced else 0)

    def _read(self) -> float:
        reading = self.setup.from_controller(self.controller.position(self.port))
        if not self.setup.wraps:
            return reading
        axis = self.setup.options
        turns = [round(reading + 360 * turn, 6) for turn in (0, -1, 1, -2, 2)]
        allowed = [angle for angle in turns if axis.low - self._coasting <= angle <= axis.high + self._coasting]
        if self._last is None:
            low, high = axis.low, axis.high
        else:
            low, high = sorted((self._last, self._last if self._heading is None else self._heading))
        if not allowed and not axis.continuous:
            return reading
        return min(allowed or turns, key=lambda angle: max(low - angle, angle - high, 0))

    def _reach(self, since_s: float) -> float:
        return 2 * self._speed_per_s * (self._clock.now() - since_s) + self.setup.resolution

    def _expected(self, reading: float) -> bool:
        if self._last is None:
            return False
        if self._heading is None or abs(self._heading - self._last) < self.setup.resolution:
            return abs(reading - self._last) < self.setup.resolution
        advance = (reading - self._last) * copysign(1, self._heading - self._last)
        return 0 < advance <= min(self._reach(self._last_s), abs(self._heading - self._last) + self._slack)

    def _check_progress(self, move: _Move, position: float) -> None:
        now_s, off = self._clock.now(), abs(position - move.aim)
        if off < move.closest - self.setup.resolution:
            move.closest, move.progress_s = off, now_s
        low, high = sorted((move.origin, move.aim))
        if not low - self._coasting <= position <= high + self._coasting:
            what = "ran the wrong way or past its target"
        elif now_s - move.progress_s > _PATIENCE_S:
            what = "never reported that it had finished" if off <= self.setup.tolerance else "stalled"
        elif now_s - move.started_s > _SLOWEST * (high - low) / self._speed_per_s + 3 * _PATIENCE_S:
            what = f"is far slower than its speed_per_s of {self._speed_per_s:g}"
        else:
            return
        raise MotionError(self._describe(what, move.target, position))

    def _describe(self, what: str, target: float, position: float) -> str:
        show = self.setup.show
        advice = "Check for an obstruction, a limit switch, the controller's own limits and the axis's tolerance"
        if self.setup.can_wrap and not self.setup.linear and not self.setup.options.continuous:
            advice += "; a table in continuous mode needs continuous = true"
        return f"positioner: {self.setup.name} {what}: sent to {show(target)}, it is at {show(position)}. {advice}."
