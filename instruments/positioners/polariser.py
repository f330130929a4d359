"""Turning the measuring antenna by motor or air."""

from instruments.clock import Clock
from instruments.positioners.controller import Controller
from instruments.positioners.motor import POLL_S, MotionError
from instruments.positioners.wiring import Port
from instruments.roles import Polarisation

_PATIENCE_S = 10.0


class Polariser:
    def __init__(self, port: Port, controller: Controller, clock: Clock, time_s: float) -> None:
        self.port, self.controller, self._clock, self._time_s = port, controller, clock, time_s
        self._commanded = False
        self._confirmed: Polarisation | None = None

    def turn(self, wanted: Polarisation) -> None:
        """An air-driven boom reports its new state at once, so the turning time is always waited out."""
        there = self._reads(wanted)
        if there and self._confirmed == wanted:
            return
        # The first time, the command is sent even so: a read-back of the opposite sense then shows itself.
        untouched, self._commanded, self._confirmed = not self._commanded, True, None
        self.controller.turn(self.port, wanted)
        if not (there and untouched and self._reads(wanted)):
            self._clock.sleep(self._time_s)
            self._await(wanted)
        self._confirmed = wanted

    def _reads(self, wanted: Polarisation) -> bool:
        return self.controller.polarisation(self.port) == wanted

    def _await(self, wanted: Polarisation) -> None:
        deadline_s = self._clock.now() + _PATIENCE_S
        # Twice, since one reply could be a stale one.
        while not (self._reads(wanted) and self._reads(wanted)):
            if self._clock.now() > deadline_s:
                found = self.controller.polarisation(self.port) or "between the two"
                raise MotionError(
                    f"positioner: the antenna was turned to {wanted} but reads {found}. "
                    "Check the air supply and the mast's polarisation limits."
                )
            self._clock.sleep(POLL_S)
