"""A positioner, a device or a person in a small simulated world, or against a transcript."""

from instruments.options import AnalyzerOptions
from instruments.registry import Context, create
from instruments.roles import Channel
from instruments.sim.clock import VirtualClock
from instruments.sim.faults import Fault
from instruments.sim.operator import SimOperator
from instruments.sim.scene import Scene
from instruments.sim.spec import DeviceSpec, ModeSpec, PathSpec, RigSpec
from instruments.sim.twin import Twin
from instruments.sim.twins.devices import twin_for
from instruments.sim.twins.positioners import twins_for
from instruments.sim.visa import simulated_manager
from instruments.sim.world import World
from instruments.transport import Bus

CH5 = Channel("five", 6489.6e6, 499.2e6, 5)
CH9 = Channel("nine", 7987.2e6, 499.2e6, 9)


class Stage:
    """It is its own operator, so that it can list the prompts."""

    def __init__(self, role, options, scene=None, channels=(CH5, CH9), twins=None, **extra):
        self.role, self.clock = role, VirtualClock()
        rig = RigSpec(
            analyzer=AnalyzerOptions(driver="rs"),
            positioner=options if role == "positioner" else None,
            paths=(PathSpec(name="near"), PathSpec(name="far")),
        )
        device = DeviceSpec(modes=tuple(ModeSpec(channel=channel) for channel in channels), mitigations=("tbt",))
        self.world = World(rig, device, Scene.model_validate(scene or {}), self.clock)
        if twins:
            self.twins = twins(self.clock)
        elif role == "positioner":
            self.twins = twins_for(options, self.world)
        else:
            twin = twin_for(options, self.world) if role == "device" else None
            self.twins = {options.resource: twin} if twin else {}
        self.twin = self.twins.get(options.resource)
        self.log, self.prompts = [], []
        self._operator = SimOperator(self.world)
        bus = Bus(self.clock, simulated_manager(self.twins), lambda *entry: self.log.append(entry))
        self.context = Context(bus, self.clock, self)
        self.driver = create(role, options, self.context, **extra)

    def ask(self, prompt):
        self.prompts.append(prompt)
        return self._operator.ask(prompt)

    def connect(self):
        self.identity = self.driver.connect()
        self.forget()
        return self

    def forget(self):
        self.log.clear()
        self.prompts.clear()

    def sent(self):
        return [text for _, direction, text in self.log if direction == ">" and not text.startswith("operator")]

    def fault(self, kind, **keys):
        self.twin.faults.add(Fault(instrument=self.role, kind=kind, **keys))

    def elapsed(self, action, *args, **keys):
        started_s = self.clock.now()
        action(*args, **keys)
        return self.clock.now() - started_s


class Transcript(Twin):
    """Expects these (message, reply) pairs, byte for byte and in order."""

    def __init__(self, clock, pairs):
        super().__init__(clock)
        self.expected, self.wrong, self.times_s = list(pairs), [], []

    def respond(self, message):
        self.times_s.append(self.clock.now())
        if not self.expected or message != self.expected[0][0]:
            self.wrong.append((message, self.expected[:1]))
        elif reply := self.expected.pop(0)[1]:
            self.send(reply)

    def assert_played(self):
        assert self.wrong == []
        assert self.expected == []
