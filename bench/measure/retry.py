"""What happens when an exchange with an instrument fails: stop, connect again, and repeat the whole step."""

from collections.abc import Callable
from typing import TypeVar

from bench.measure.rig import Rig
from instruments.errors import BenchError, LinkError

T = TypeVar("T")

# Before each attempt after the first.
PAUSES_S = (1.0, 2.0, 5.0)
ATTEMPTS = len(PAUSES_S) + 1


def retrying(rig: Rig, action: Callable[[], T]) -> T:
    """A bounded number of attempts, each logged. The first cause is the one reported."""
    causes: list[LinkError] = []
    for pause_s in (0.0, *PAUSES_S):
        try:
            rig.clock.sleep(pause_s)
            if not rig.connected:
                rig.connect()
            return action()
        except LinkError as error:
            causes.append(error)
            rig.note(f"attempt {len(causes)} of {ATTEMPTS} failed: {error}")
            rig.halt()
            rig.connected = False
        except Exception:
            # The run may go on with something else, which must not find the generator on or an axis turning.
            rig.halt()
            raise
    raise BenchError(f"{causes[0]} (Given up after {ATTEMPTS} attempts.)")


def connect(rig: Rig) -> None:
    retrying(rig, lambda: None)
