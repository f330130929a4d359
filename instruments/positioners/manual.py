"""A rig with no controller: the operator moves every axis and turns the antenna."""

from instruments.positioners.motion import PositionerDriver


class ManualPositioner(PositionerDriver):
    """Needs no dialect, because the `manual` driver gives no axis a port."""
