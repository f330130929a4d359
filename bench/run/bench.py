"""The `bench` that a plan's tests are given."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from bench.config.setup import Setup
from bench.judge.basis import REFERENCE, key_of
from bench.judge.case import Case
from bench.judge.masks import Mask
from bench.measure.station import Station
from bench.regulation import REQUIREMENTS
from bench.requirements.model import Limits
from bench.requirements.registry import not_applicable, requirements
from bench.steps.conditions import sweep_for_comparison
from bench.steps.eut import NotSeenError
from bench.steps.steps import Measured, Steps
from bench.steps.transmitter import Transmitter
from instruments.errors import UnsupportedError

# A requirement, and the key of a mode in a condition under a category.
Test = tuple[str, str]


def _whole_method(requirement: str) -> Callable[["Bench", str], Measured]:
    def measure(bench: "Bench", mode: str) -> Measured:
        return bench.measure(requirement, mode)

    return measure


class Bench(Steps):
    """The steps, and each requirement's steps in one call."""

    def __init__(self, station: Station, setup: Setup, tests: Sequence[Test]) -> None:
        self._tests, self._compared = tests, False
        super().__init__(station, setup.basis, setup.method, self._masks)

    def limits(self, mode: str) -> Limits:
        return Limits(lambda: self.case(mode), requirements())

    def case(self, mode: str) -> Case:
        return self.transmitters[mode].eut.case.under(mode)

    def measure(self, requirement: str, mode: str) -> Measured:
        steps = requirements()[requirement].method(self, mode, self.limits(mode))
        return Measured(tuple(part for step in steps for part in step.parts))

    def bursts(self, mode: str) -> Measured:
        """Long enough for the low duty cycle, if that is going to be judged."""
        return self.measure("ldc" if "ldc" in self.planned(mode) else "duty-cycle", mode)

    def planned(self, mode: str) -> list[str]:
        """The requirements that are going to be asked for, and that apply as far as is known."""
        exempt = not_applicable(self.case(mode).rules)
        return [name for name, own in self._tests if own == mode and name in REQUIREMENTS and name not in exempt]

    def _found(self, mode: str) -> Transmitter:
        own = self.transmitters[mode]
        if self._basis.condition(mode):
            known = requirements().get(self._station.requirement)
            if own.eut.only_compares and known and known.extreme == "cable":
                raise UnsupportedError("In an extreme condition this takes a conducted path.")
            self._compare_first(mode)
        return super()._found(mode)

    def _compare_first(self, asked: str) -> None:
        """Before the device first leaves the normal condition, all that the extreme ones will be compared with."""
        basis, keys = self._basis, [asked, *(key for _, key in self._tests)]
        if self._compared:
            return
        self._compared = True
        for mode in dict.fromkeys(basis.configurations[key].mode for key in keys if basis.condition(key)):
            own = [key for key in basis.channels if basis.configurations[key].mode == mode and not basis.is_normal(key)]
            with suppress(NotSeenError):
                if (path := basis.relative_path(mode)) and path.kind == "radiated":
                    self.transmitters[mode].eut.find()
                    for key in own:
                        self.transmitters[key].eut.fixed = self.transmitters[mode].maximise_channel()
                names = (name for key in own for name in self.planned(key))
                if any(
                    requirements()[name].extreme == "carried"
                    for name in (*names, self._station.requirement)
                    if name in REQUIREMENTS
                ):
                    sweep_for_comparison(self.transmitters[key_of(mode, REFERENCE)])

    def _masks(self, mode: str) -> list[Mask]:
        return [
            part
            for name in self.planned(mode)
            if requirements()[name].mask
            for part in self.limits(mode).of(name).parts
        ]

    # The names by which plans for version 0.1.0 ask for these.
    declaration = _whole_method("installation")
    operating_bandwidth = _whole_method("operating-bandwidth")
    mean_psd = _whole_method("mean-psd")
    peak_power = _whole_method("peak-power")
    mean_psd_above_mounting_plane = _whole_method("exterior-limit")
    total_psd = _whole_method("total-psd")
    power_control = _whole_method("tpc")
    response_to_victims = _whole_method("daa")
    response_to_services = _whole_method("lbt")
    response_to_trigger = _whole_method("trigger-before-transmit")
    emissions_with_uwb_off = _whole_method("other-emissions")
    emissions_while_receiving = _whole_method("receiver-spurious")
    packets_under_interference = _whole_method("receiver-interference")
