"""The physical world behind the twins: a device, a chamber and what an analyzer makes of them."""

from instruments.sim.world.axes import SimAxis
from instruments.sim.world.world import World

__all__ = ["SimAxis", "World"]
