"""One device of a simulated positioner controller: the world's axis in the controller's own units and limits."""

from instruments.options import AxisOptions
from instruments.roles import Polarisation
from instruments.sim.world import SimAxis, World

# How long a busy flag still reads idle after a move command, on the controllers that do that.
EARLY_IDLE_S = 0.3


class Mechanism:
    """A table, a mast or a bare polariser. Its own limits are the bench file's, so any move beyond them shows."""

    def __init__(self, world: World, linear: bool) -> None:
        self.linear = linear
        self.polarises = False
        self.commanded_s = float("-inf")
        self._world = world
        self._axis: SimAxis | None = None
        self._options = AxisOptions(low=1, high=4)
        self._jam_reported = False

    def drive(self, axis: SimAxis, options: AxisOptions) -> None:
        self._axis, self._options = axis, options

    def count(self, decimals: int) -> float:
        count = round(self._counted(self._axis.position() if self._axis else self._options.low), decimals) + 0.0
        return count % 360 if self._options.continuous else count

    def seek(self, count: float, direction: int = 0) -> bool:
        """False if it is out of range."""
        if self._axis is None:
            return False
        options, here = self._options, self._counted(self._axis.position())
        low, high = (0, 359.9) if options.continuous else sorted(map(self._counted, (options.low, options.high)))
        if not low - 0.051 <= count <= high + 0.051:
            return False
        distance = count - here
        if options.continuous:
            distance = {0: (distance + 180) % 360 - 180, 1: distance % 360, -1: -(-distance % 360)}[direction]
        self.commanded_s, self._jam_reported = self._world.clock.now(), False
        if distance * direction >= 0:
            self._axis.seek(self._axis.position() + distance / self._scale)
        return True

    def stop(self) -> None:
        if self._axis:
            target = self._axis.target
            self._axis.stop()
            if self._axis.stalled:  # the controller still knows that it did not get there
                self._axis.target = target

    def direction(self, early_idle: bool = False) -> int:
        if not self._axis or not self._axis.moving() or (early_idle and self.since_command_s() < EARLY_IDLE_S):
            return 0
        return 1 if (self._axis.target - self._axis.position()) * self._scale > 0 else -1

    def since_command_s(self) -> float:
        return self._world.clock.now() - self.commanded_s

    def jammed(self) -> bool:
        """True once for each move that a stall has cut short."""
        axis = self._axis
        if not axis or not axis.stalled or self._jam_reported or abs(axis.target - axis.position()) < 0.05:
            return False
        self._jam_reported = True
        return True

    def turn(self, command: str) -> bool:
        """PH or PV. False if there is no polariser here."""
        wanted: Polarisation = "horizontal" if command == "PH" else "vertical"
        if self.polarises and wanted != self._world.polarisation:
            self._world.set_polarisation(wanted)
        return self.polarises

    @property
    def horizontal(self) -> bool:
        """As commanded: an air-driven boom has no sensor."""
        return self._world.polarisation == "horizontal"

    @property
    def turning(self) -> bool:
        return self.polarises and self._world.polarising()

    @property
    def _scale(self) -> float:
        return (100 if self.linear else 1) * (-1 if self._options.reversed else 1)

    def _counted(self, value: float) -> float:
        return self._options.offset * abs(self._scale) + value * self._scale
