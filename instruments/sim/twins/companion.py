"""The second device, which sends the packets that the simulated one counts."""

from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary, WeakMethod

from instruments.sim.world import World


@dataclass(frozen=True)
class Packets:
    """A companion that was told no interval or payload is taken to have been set up like the receiver."""

    sent: int
    whole: int
    interval_s: float | None
    psdu: bytes | None


# The operator can start it too, and holds no twin. Weak both ways, so that no world is kept alive from here.
_counters: WeakKeyDictionary[World, WeakMethod[Callable[[Packets], None]]] = WeakKeyDictionary()


def count_with(world: World, counter: Callable[[Packets], None]) -> None:
    """Have a twin's method told of the packets that come."""
    _counters[world] = WeakMethod(counter)


def send_packets(world: World, count: int, interval_s: float | None = None, psdu: bytes | None = None) -> None:
    whole = world.device.receive_packets(count)
    if (reference := _counters.get(world)) and (counter := reference()):
        counter(Packets(count, whole, interval_s, psdu))
