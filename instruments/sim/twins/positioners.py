"""Builds the twins of a bench file's positioner, one for each resource."""

from instruments.backends import is_serial
from instruments.errors import BenchError
from instruments.options import AxisOptions, PolariserOptions, PositionerOptions
from instruments.positioners.wiring import Port, axes_of, polariser_of
from instruments.sim.twin import Twin
from instruments.sim.twins.ets import EmCenterTwin, Ets2090Twin
from instruments.sim.twins.innco import InncoTwin
from instruments.sim.twins.maturo import MaturoTwin
from instruments.sim.twins.mechanism import Mechanism
from instruments.sim.world import World


def example_options(driver: str) -> PositionerOptions:
    """A two-axis rig at made-up addresses."""
    apart = driver == "ets-2090"
    return PositionerOptions(
        driver=driver,
        resource="" if driver == "manual" else "GPIB0::9::INSTR",
        azimuth=AxisOptions(low=0, high=360),
        elevation=AxisOptions(low=-90, high=90, resource="GPIB0::10::INSTR" if apart else ""),
        polarisation=PolariserOptions(resource="GPIB0::8::INSTR" if apart else ""),
    )


def twins_for(options: PositionerOptions, world: World) -> dict[str, Twin]:
    mechanisms: dict[Port, Mechanism] = {}
    for name, setup in axes_of(options).items():
        if setup.port:
            mechanisms[setup.port] = Mechanism(world, setup.linear)
            mechanisms[setup.port].drive(world.axes[name], setup.options)
    if port := polariser_of(options):
        mechanisms.setdefault(port, Mechanism(world, linear=True)).polarises = True
    by_resource: dict[str, dict[str, Mechanism]] = {}
    for port, mechanism in mechanisms.items():
        by_resource.setdefault(port.resource, {})[port.address] = mechanism
    return {resource: _twin(options, resource, devices, world) for resource, devices in by_resource.items()}


def _twin(options: PositionerOptions, resource: str, devices: dict[str, Mechanism], world: World) -> Twin:
    def ends(command_end: str, reply_end: str) -> tuple[str, str]:
        """A file that sets terminations says how its controller is set up."""
        written, read = options.write_termination, options.read_termination
        return command_end if written is None else written, reply_end if read is None else read

    match options.driver:
        case "ets-2090":
            return Ets2090Twin(world.clock, devices[""], *ends("\n", "\n"))
        case "emcenter":
            end = "\n" if is_serial(resource) else "\r"
            twin = EmCenterTwin(world.clock, devices, *ends(end, end))
            twin.baud_rate = options.baud_rate or twin.baud_rate
            return twin
        case "maturo":
            return MaturoTwin(world.clock, devices, *ends("\n", "\0" if resource.upper().endswith("SOCKET") else "\n"))
        case "innco":
            return InncoTwin(world.clock, devices, *ends("\n", "\n"))
    raise BenchError(f"The positioner driver {options.driver!r} has no simulation. For a dry run, name a built-in one.")
