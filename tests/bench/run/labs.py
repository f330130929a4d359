"""Short methods, so that whole runs are quick, and a witness of what the simulator really did."""

import json
import sys
from collections import Counter

from bench.assembly import simulation
from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.measure.journal import Journal
from bench.run.run import Run
from instruments.sim.faults import Fault
from tests.bench.benches import CABLED
from tests.support import device, parameters, write

# Both comply, and can be judged whole by cable.
LDC_DEVICE = device("generic", ("ldc",), 3)
DAA_DEVICE = device("generic", ("daa",), 3)
SHORT = {
    "spectrum.lowest": 3000,
    "spectrum.highest": 11000,
    "ldc.observation": 40,
    "duty-cycle.observation": 10,
    "trigger.observation": 10,
    "daa.confidence": 50,
}


def short_lab(**more):
    return parameters(SHORT | {key.replace("_", "."): value for key, value in more.items()})


def verdicts(results):
    return [(result.requirement, result.mode, result.band_low_hz, result.verdict) for result in results]


def stored(folder):
    return json.loads((folder / "results.json").read_text(encoding="utf-8"))


def traffic(folder):
    return [line.split("\t") for line in (folder / "traffic.log").read_text(encoding="utf-8").splitlines()]


def in_cut(conditions):
    return not conditions.last


def in_watch(conditions):
    """A long record of the device in normal operation."""
    return conditions.request.state == "normal" and conditions.settings.sweep_time_s > 3


def in_trial(conditions):
    return {"enter", "signal-on"} <= {event.action for event in conditions.request.events}


class Witness:
    """Holds each acquisition, as it is saved, against the truth of the latest simulator. It also sets off trouble."""

    def __init__(self, monkeypatch):
        self.simulator, self.saved, self.lies, self.prompts = None, [], [], []
        self.entered = Counter()
        self._plans = []
        simulate, save = simulation.simulate, Journal.save

        def simulate_and_watch(setup):
            self.watch(simulate(setup))
            return self.simulator

        def save_and_check(journal, conditions, *data):
            self._check(conditions)
            acquisition = save(journal, conditions, *data)
            self.saved.append(conditions)
            for plan in self._plans:
                plan(conditions)
            return acquisition

        monkeypatch.setattr(simulation, "simulate", simulate_and_watch)
        monkeypatch.setattr(Journal, "save", save_and_check)

    def watch(self, simulator):
        self.simulator = simulator
        enter, ask = simulator.world.device.enter, simulator.operator.ask
        simulator.world.device.enter = lambda state, *mode: self.entered.update([state]) or enter(state, *mode)
        simulator.operator.ask = lambda prompt: self.prompts.append(prompt) or ask(prompt)

    def after(self, nth, matches, action):
        """Act once, when the nth acquisition that matches has been saved."""
        seen = []

        def plan(conditions):
            if matches(conditions) and (seen.append(conditions) or len(seen) == nth):
                action()

        self._plans.append(plan)

    def strike(self, nth, matches, instrument, kind, **more):
        planned = Fault(instrument=instrument, kind=kind, **more)
        self.after(nth, matches, lambda: self.simulator.faults[instrument].add(planned))

    @property
    def struck(self):
        return [each for injector in self.simulator.faults.values() for each in injector.struck]

    @property
    def hazards(self):
        world = self.simulator.world
        found = {name: axis.moving() for name, axis in world.axes.items()}
        found |= {"generator": world.signal is not None, "device": world.device.state != "off"}
        return [name for name, unsafe in found.items() if unsafe]

    def _check(self, conditions):
        world, request = self.simulator.world, conditions.request
        truth, claim = {"path": world.path, "signal": world.signal}, {"path": request.view.path, "signal": None}
        if not request.events:
            truth["state"], claim["state"] = world.device.state, request.state
        if conditions.track:
            truth["polarisation"], claim["polarisation"] = world.polarisation, conditions.antenna_polarisation
            now_s = world.clock.now()
            for fix in conditions.track if "elevation" in world.axes else ():
                then_s = now_s - (conditions.ended_s - fix.time_s)
                angles = [world.axes[name].position_at(then_s) for name in ("azimuth", "elevation")]
                if any(
                    abs((one - other + 180) % 360 - 180) > 0.6 for one, other in zip(angles, fix.direction, strict=True)
                ):
                    self.lies.append((fix, angles))
        if truth != claim:
            self.lies.append((claim, truth))


def files_in(folder, dut=None, bench=CABLED, lab=None, scene=None):
    """The options of a run, by name."""
    folder.mkdir(exist_ok=True)
    return write(folder, dut=dut or LDC_DEVICE, bench=bench, lab=lab or short_lab(), scene=scene)


def flags(files):
    return [f"--{name.replace('_', '-')}={path}" for name, path in files.items()]


def run_all(**options):
    with Run(**options) as run:
        run.measure_all()
    return run


def bare_page(path, run):
    """Stands in for the report, whose plots take most of a short run's time."""
    verdict = run.outcome.verdict
    return f'<div class="verdict {verdict}">{verdict.upper()}</div>{run.fingerprint}'.encode()


def as_if_real(monkeypatch, files, serial="100001"):
    """Puts a simulator where a real run looks for its instruments, with serial numbers that do not give it away."""
    for name, module in list(sys.modules.items()):
        if name.startswith("instruments.sim") and hasattr(module, "SIMULATED"):
            monkeypatch.setattr(module, "SIMULATED", serial)
    simulator = simulation.simulate(load_setup(Sources(**files, sim=True)))
    monkeypatch.setattr("bench.assembly.rack.open_manager", lambda library: simulator.manager)
    monkeypatch.setattr("bench.assembly.rack.WallClock", lambda: simulator.clock)
    monkeypatch.setattr("bench.assembly.lock._folder", lambda: files["bench"].parent)
    return simulator
