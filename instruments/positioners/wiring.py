"""From a bench file's positioner table to axes: their limits, their units, and where each is plugged in."""

import re
from collections import Counter
from dataclasses import dataclass

from instruments.roles import Axis, Travel
from instruments.tables import AxisOptions, PolariserOptions, PositionerTable

POLARISER = "polarisation"

# The usual address of each part. The 2090 has none: each of its devices is a resource.
_ADDRESSES: dict[str, dict[str, str]] = {
    "ets-2090": {},
    "emcenter": {"azimuth": "1A", "elevation": "1B", "height": "1B", POLARISER: "2A"},
    "maturo": {"azimuth": "1", "elevation": "3", "height": "0", POLARISER: "0"},
    "innco": {"azimuth": "DT1", "elevation": "DT2", "height": "MA1", POLARISER: "MA1"},
}
_ADDRESS_FORMS = {
    "emcenter": (r"[1-7][AB]:?", "a slot from 1 to 7 and A or B, such as 2A"),
    "maturo": (r"\d{1,2}", "a device number, such as 1"),
    "innco": (r"[A-Z]{1,3}\d{1,2}", "a device name, such as DT1 or MA1"),
}
# The controllers that have a continuous rotation mode.
_WRAPPING = ("ets-2090", "emcenter")
_HIGHEST_MAST_M = 20.0


@dataclass(frozen=True)
class Port:
    """One device of a controller."""

    resource: str
    address: str = ""
    linear: bool = False


@dataclass(frozen=True)
class AxisSetup:
    """`port` is None for an axis that is moved by hand."""

    name: Axis
    options: AxisOptions
    port: Port | None
    can_wrap: bool = False

    @property
    def linear(self) -> bool:
        return self.name == "height"

    @property
    def travel(self) -> Travel:
        speed_per_s = self.options.speed_per_s or (0.2 if self.linear else 12.0)
        return Travel(self.options.low, self.options.high, speed_per_s, by_hand=self.port is None)

    @property
    def tolerance(self) -> float:
        return self.options.tolerance or (0.01 if self.linear else 1.0)

    @property
    def resolution(self) -> float:
        """Controllers count in tenths of a degree or of a centimetre."""
        return 0.001 if self.linear else 0.1

    @property
    def wraps(self) -> bool:
        """Whether 0 may mean 360. That is assumed wherever it does no harm: the mode is set on the front panel."""
        ends = (self.to_controller(self.options.low), self.to_controller(self.options.high))
        return self.options.continuous or (self.can_wrap and not self.linear and all(0 <= end <= 360 for end in ends))

    def to_controller(self, value: float) -> float:
        counted = self.options.offset + (-value if self.options.reversed else value)
        return counted * 100 if self.linear else counted

    def from_controller(self, reading: float) -> float:
        value = (reading / 100 if self.linear else reading) - self.options.offset
        return round(-value if self.options.reversed else value, 6) + 0.0

    def show(self, value: float) -> str:
        return f"{value:g} {'m' if self.linear else 'degrees'}"


def axes_of(options: PositionerTable) -> dict[Axis, AxisSetup]:
    axes: dict[Axis, AxisSetup] = {}
    listed: tuple[tuple[Axis, AxisOptions | None], ...] = (
        ("azimuth", options.azimuth),
        ("elevation", options.elevation),
        ("height", options.height),
    )
    for name, axis in listed:
        if axis is not None:
            axes[name] = AxisSetup(name, axis, _port(options, name, axis), options.driver in _WRAPPING)
    if len(axes) == 1:
        axes["roll"] = AxisSetup("roll", AxisOptions(low=0, high=360, by_hand=True), None)
    return axes


def polariser_of(options: PositionerTable) -> Port | None:
    """The polariser is part of the mast unless the file says otherwise. None: it is turned by hand."""
    own, mast = options.polarisation, options.height
    if mast is not None and not own.by_hand and not own.resource and not own.address:
        own = PolariserOptions(resource=mast.resource, address=mast.address or _usual_address(options, "height"))
    return _port(options, POLARISER, own)


def check_rig(options: PositionerTable) -> None:
    """Raise ValueError for a rig that cannot exist or cannot be reached."""
    if options.elevation is not None and options.height is not None:
        raise ValueError("give elevation (a two-axis positioner) or height (a mast), not both")
    if options.elevation is not None and not -90 <= options.elevation.low < options.elevation.high <= 90:
        raise ValueError("elevation must lie within -90 to 90; if the controller counts from 0, set offset = 90")
    if options.height is not None and not 0 <= options.height.low < options.height.high <= _HIGHEST_MAST_M:
        raise ValueError(f"height is in metres, and must lie within 0 to {_HIGHEST_MAST_M:g}")
    if options.driver in _ADDRESSES:
        _check_ports(options)


def _usual_address(options: PositionerTable, part: str) -> str:
    return _ADDRESSES.get(options.driver, {}).get(part, "")


def _port(options: PositionerTable, part: str, own: AxisOptions | PolariserOptions) -> Port | None:
    if own.by_hand or options.driver == "manual":
        return None
    inherits = options.driver != "ets-2090" or part == "azimuth"
    address = own.address.strip().upper() or _usual_address(options, part)
    return Port(own.resource or (options.resource if inherits else ""), address, linear=part in ("height", POLARISER))


def _check_ports(options: PositionerTable) -> None:
    axes = axes_of(options)
    ports: dict[str, Port] = {name: axis.port for name, axis in axes.items() if axis.port}
    for axis in axes.values():
        if axis.options.continuous and (axis.linear or not axis.can_wrap):
            raise ValueError(f"{axis.name}: continuous is for the turntables of {' and '.join(_WRAPPING)} only")
        if axis.options.continuous and axis.options.high - axis.options.low > 360:
            raise ValueError(f"{axis.name}: a continuous table cannot tell turns apart; keep to 360 degrees of travel")
    if (polariser := polariser_of(options)) and polariser != ports.get("height"):
        ports[POLARISER] = polariser
    for part, port in ports.items():
        _check_port(options.driver, part, port)
    places = {part: (port.resource.upper(), port.address.rstrip(":")) for part, port in ports.items()}
    for place, count in Counter(places.values()).items():
        if count > 1:
            parts = " and ".join(part for part in places if places[part] == place)
            key = "resource" if options.driver == "ets-2090" else "address"
            raise ValueError(f"{parts} are the same device ({' '.join(place).strip()}): give each its own {key}")


def _check_port(driver: str, part: str, port: Port) -> None:
    if not port.resource:
        why = (
            "each device of a 2090 has its own GPIB address"
            if driver == "ets-2090"
            else "the controller's VISA address"
        )
        raise ValueError(f"{part} needs a resource ({why}), or by_hand = true")
    form, described = _ADDRESS_FORMS.get(driver, ("", "left out, since a 2090 tells its devices apart by resource"))
    if not re.fullmatch(form, port.address):
        raise ValueError(f"the address of {part} is {port.address!r}, but must be {described}")
