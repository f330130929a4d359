"""Rehearses the run on the simulator, and keeps all that it asked of the instruments."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from bench.config.setup import Setup
from bench.doctor.model import Check
from bench.errors import InputError
from bench.measure.acquisition import Acquisition
from bench.measure.journal import Journal
from bench.measure.retry import connect
from bench.measure.station import Station
from bench.measure.watcher import MARKER_DBM
from bench.run.sequencer import Sequencer, tests_of
from instruments.errors import BenchError
from instruments.roles import AnalyzerLimits, Channel, Device, Signal, SweepSettings

TOPIC = "rehearsal"
# What one acquisition does to the device, in turn: states, "trigger" and "packets".
Script = tuple[str, ...]


@dataclass
class Asked:
    """Each once, in the order of the run, with the requirement that first asked for it."""

    sweeps: dict[SweepSettings, str] = field(default_factory=dict)
    # With the key of the mode. Their levels are those at the device.
    signals: dict[tuple[str, Signal], str] = field(default_factory=dict)
    scripts: dict[tuple[Channel, Script], str] = field(default_factory=dict)

    def add(self, acquisition: Acquisition, channel: Channel) -> None:
        request, requirement = acquisition.request, acquisition.conditions.requirement
        if request.settings:
            self.sweeps.setdefault(acquisition.settings, requirement)
        if signal := request.signal:
            # A marker falls back on weaker ones.
            signal = replace(signal, level_dbm=min(MARKER_DBM)) if request.purpose == "marker" else signal
            self.signals.setdefault((request.mode, signal), requirement)
        steps = (event.state or event.action for event in request.events if not event.action.startswith("signal"))
        self.scripts.setdefault((channel, (request.state, *steps, *["packets"] * bool(request.packets))), requirement)


def rehearse(setup: Setup, limits: AnalyzerLimits, device: Device | None, asked: Asked) -> Iterator[Check]:
    """With a device that complies. Of the extreme conditions, the first in which a requirement is repeated will do."""
    from bench.assembly.rehearsal import rehearsal_rack

    basis, journal = setup.basis, Journal()
    tests = tests_of(setup)
    alike = {
        (name, basis.channels[key], basis.configurations[key].category, basis.is_normal(key)): (name, key)
        for name, key in reversed(tests)
    }
    with ExitStack() as stack:
        try:
            rack = rehearsal_rack(setup, limits, device, stack)
            stack.callback(rack.shut_down)
            connect(rack)
        except (BenchError, InputError) as error:
            yield Check(TOPIC, "problem", f"On a simulated bench, the run does not begin. {error}")
            return
        sequencer = Sequencer(setup, Station(rack, journal), [test for test in tests if test in alike.values()])
        sequencer.measure_all()
    for acquisition in journal.acquisitions:
        asked.add(acquisition, basis.channels[acquisition.request.mode])
    yield from _outcome(sequencer)


def _outcome(sequencer: Sequencer) -> Iterator[Check]:
    tried = {finding.key for finding in sequencer.findings}
    unmeasured: dict[str, dict[str, None]] = {}
    undecided: dict[str, str] = {}
    for result in (each for each in sequencer.results if each.key in tried):
        if result.verdict in ("not-run", "error"):
            unmeasured.setdefault(result.message, {})[result.requirement] = None
        elif result.verdict not in ("pass", "not-applicable"):
            undecided.setdefault(result.requirement, f"{result.requirement} is {result.verdict}: {result.message}")
    for message, names in unmeasured.items():
        yield Check(TOPIC, "problem", f"A dry run cannot measure {', '.join(names)}: {message}")
    if undecided:
        message = "\n".join(
            ["In a dry run, a simulated device that keeps to its limits does not pass.", *undecided.values()]
        )
        yield Check(TOPIC, "warning", message, "`uwb-bench run --sim` gives the whole report.")
    elif not unmeasured:
        yield Check(TOPIC, "ok", "A complying device passes a dry run on this bench.")
