"""A simulated bench for the tests of the SCPI drivers, and an instrument that follows a script."""

from dataclasses import replace

import numpy as np

from instruments import registry
from instruments.options import AnalyzerOptions, GeneratorOptions
from instruments.roles import SweepSettings
from instruments.sim.clock import VirtualClock
from instruments.sim.faults import Fault
from instruments.sim.scene import Scene
from instruments.sim.simulator import Simulator
from instruments.sim.spec import DeviceSpec, PathSpec, RigSpec
from instruments.sim.syntax import ScpiError
from instruments.sim.twin import LineTwin
from instruments.sim.visa import simulated_manager
from instruments.transport import Bus

INSTR, SOCKET, SERIAL = "TCPIP::instrument::INSTR", "TCPIP::instrument::5025::SOCKET", "ASRL7::INSTR"
SWEEP = SweepSettings(7.5e9, 8.5e9, 1e6, 3e6, 1001, 1.0)
QUASI_PEAK = SweepSettings(433e6, 433e6, 120e3, 1e6, 101, 1.0, "quasi-peak")


def sweep(**changes):
    return replace(SWEEP, **changes)


def acquire(analyzer):
    analyzer.start()
    return analyzer.finish()


class Logged:
    def context_for(self, clock, manager, operator=None):
        self.log = []
        return registry.Context(Bus(clock, manager, lambda *line: self.log.append(line)), clock, operator)

    def sent(self):
        """The messages sent since the last call."""
        messages = [text for _, direction, text in self.log if direction == ">"]
        self.log.clear()
        return messages


class Bench(Logged):
    """One instrument of a simulated rig, with its real driver. The world's n-th sweep reads -n dBm throughout."""

    def __init__(self, role, options, routes=None, physics=False):
        analyzer = AnalyzerOptions(driver="rs", resource="TCPIP::analyzer::INSTR")
        paths = tuple(PathSpec(name=name, kind="conducted") for name in routes or ["cable"])
        rig = RigSpec(**{"analyzer": analyzer, role: options}, routes=routes or {}, paths=paths)
        self.role, self.simulator = role, Simulator(rig, DeviceSpec(), Scene())
        self.clock, self.world = self.simulator.clock, self.simulator.world
        self.twin = self.simulator.twins.get(options.resource)
        self.context = self.context_for(self.clock, self.simulator.manager, self.simulator.operator)
        self.driver = registry.create(role, options, self.context, **({"routes": routes} if routes else {}))
        self.swept = []
        if not physics:
            self.world.sweep = self._numbered_sweep

    def inject(self, kind, command="", **more):
        self.simulator.faults[self.role].add(Fault(instrument=self.role, kind=kind, command=command, **more))

    def lack(self, *headers, then="skips it"):
        """Make the twin a model without these. At one of them it `skips it`, `skips the rest` or `says nothing`."""
        twin, execute, respond = self.twin, self.twin._execute, self.twin.respond

        def executing(header, *rest):
            if header in headers:
                raise ScpiError(-113)
            return execute(header, *rest)

        def responding(message):
            known = [unit.strip(":").split()[0].rstrip("?") not in headers for unit in twin.command.split(";")]
            if then != "skips it" and not all(known):
                first = known.index(False)
                twin.command = ";".join(twin.command.split(";")[first * (then == "says nothing") : first + 1])
            respond(message)

        twin._execute, twin.respond = executing, responding

    def _numbered_sweep(self, settings, started_s, first_hz, last_hz, averaging="rms"):
        self.swept.append((settings, averaging))
        return np.full(settings.points, -len(self.swept), np.float32), False


def analyzer_bench(driver, resource=INSTR, physics=False, **options):
    return Bench("analyzer", AnalyzerOptions(driver=driver, resource=resource, **options), physics=physics)


def generator_bench(driver, resource=INSTR, **options):
    return Bench("generator", GeneratorOptions(driver=driver, resource=resource, **options))


class Script(LineTwin, Logged):
    """Expects exactly these messages in order. Each step is a command, or a query and its reply."""

    def __init__(self, *steps, resource=INSTR):
        super().__init__(VirtualClock())
        self.steps = list(steps)
        self.context = self.context_for(self.clock, simulated_manager({resource: self}))

    def handle(self, text):
        step = self.steps.pop(0) if self.steps else "(nothing more)"
        expected, reply = (step, None) if isinstance(step, str) else step
        if text != expected:
            raise Unexpected(f"sent {text!r}, expected {expected!r}")
        return reply


def asked(header, reply=None):
    """The steps of a script in which a query is tried. Without a reply, the instrument does not know it."""
    query = f"*OPC?;{'' if header.startswith('*') else ':'}{header}?;:SYST:ERR?"
    if reply is None:
        return [(query, '1;-113,"Undefined header"'), ("SYST:ERR?", '0,"No error"')]
    return [(query, f'1;{reply};0,"No error"')]


def tried(settings, known=True):
    """The same for settings, which are parted by "; "."""
    pairs = [setting.split() for setting in settings.split("; ")]
    return [step for h, value in pairs for step in (f"{h} {value}", *asked(h, value if known else None))]


class Unexpected(BaseException):
    """Not an Exception, which the transport would report as a failure of the link."""
