"""The second device, which sends the packets that the simulated one counts."""

from collections.abc import Callable
from weakref import WeakKeyDictionary, WeakMethod

from instruments.sim.world import World

# The operator can start it too, and holds no twin. Weak both ways, so that no world is kept alive from here.
_counters: WeakKeyDictionary[World, WeakMethod[Callable[[int, int], None]]] = WeakKeyDictionary()


def count_with(world: World, counter: Callable[[int, int], None]) -> None:
    """Have a twin's method told how many packets were sent, and how many arrived whole."""
    _counters[world] = WeakMethod(counter)


def send_packets(world: World, count: int) -> None:
    received = world.device.receive_packets(count)
    if (reference := _counters.get(world)) and (counter := reference()):
        counter(count, received)
