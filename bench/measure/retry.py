"""What happens when an exchange with an instrument fails: stop, connect again, and repeat the whole step."""

from collections.abc import Callable
from typing import TypeVar

from bench.measure.rack import Rack
from instruments.errors import BenchError, LinkError

T = TypeVar("T")

# Before each attempt after the first.
PAUSES_S = (1.0, 2.0, 5.0)
ATTEMPTS = len(PAUSES_S) + 1


def retrying(rack: Rack, action: Callable[[], T]) -> T:
    """A bounded number of attempts, each logged. The first cause is the one reported."""
    causes: list[LinkError] = []
    for pause_s in (0.0, *PAUSES_S):
        try:
            rack.clock.sleep(pause_s)
            if not rack.connected:
                rack.connect()
            return action()
        except LinkError as error:
            causes.append(error)
            rack.note(f"attempt {len(causes)} of {ATTEMPTS} failed: {error}")
            rack.halt()
            rack.connected = False
        except Exception:
            # The run may go on with something else, which must not find the generator on or an axis turning.
            rack.halt()
            raise
    raise BenchError(f"{causes[0]} (Given up after {ATTEMPTS} attempts.)")


def connect(rack: Rack) -> None:
    retrying(rack, lambda: None)
