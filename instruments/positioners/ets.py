"""What the two ETS-Lindgren controllers have in common."""

from instruments.roles import Polarisation

SEEKS = {0: "SK", 1: "SKP", -1: "SKN"}
# The opposite of Maturo and Innco.
POLARISATIONS: dict[str, Polarisation] = {"1": "horizontal", "0": "vertical"}

_DEVICE_ERRORS = {
    1: "settings lost",
    2: "motor not moving",
    3: "motor not stopping",
    4: "moving the wrong way",
    5: "hard limit hit",
    6: "polarisation limit",
    7: "link to the motor lost",
    8: "flotation fault",
    9: "encoder fault",
}
# After one of these the position that the controller shows may not be the true one.
POSITION_IN_DOUBT = 1 << 1 | 1 << 9
REFERENCE_ADVICE = "Check that the position it shows is the true one, then start again."


def device_errors(register: int) -> list[str]:
    """The bits of `ERR?` in words."""
    return [_DEVICE_ERRORS.get(bit, f"error bit {bit}") for bit in range(16) if register >> bit & 1]
