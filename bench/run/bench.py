"""The `bench` that a plan's tests are given."""

from collections.abc import Callable, Sequence

from bench.config.setup import Setup
from bench.judge.masks import Mask
from bench.measure.station import Station
from bench.regulation import REQUIREMENTS
from bench.requirements.model import Limits
from bench.requirements.registry import not_applicable, requirements
from bench.steps.steps import Measured, Steps

# A requirement and a mode.
Test = tuple[str, str]


def _whole_method(requirement: str) -> Callable[["Bench", str], Measured]:
    def measure(bench: "Bench", mode: str) -> Measured:
        return bench.measure(requirement, mode)

    return measure


class Bench(Steps):
    """The steps, and each requirement's steps in one call."""

    def __init__(self, station: Station, setup: Setup, tests: Sequence[Test]) -> None:
        self._tests = tests
        super().__init__(station, setup.basis, setup.method, self._masks)

    def limits(self, mode: str) -> Limits:
        eut = self.transmitters[mode].eut
        return Limits(lambda: eut.case, requirements())

    def measure(self, requirement: str, mode: str) -> Measured:
        steps = requirements()[requirement].method(self, mode, self.limits(mode))
        return Measured(tuple(part for step in steps for part in step.parts))

    def bursts(self, mode: str) -> Measured:
        """Long enough for the low duty cycle, if that is going to be judged."""
        return self.measure("ldc" if "ldc" in self.planned(mode) else "duty-cycle", mode)

    def planned(self, mode: str) -> list[str]:
        """The requirements that are going to be asked for, and that apply as far as is known."""
        exempt = not_applicable(self.transmitters[mode].eut.case.rules)
        return [name for name, own in self._tests if own == mode and name in REQUIREMENTS and name not in exempt]

    def _masks(self, mode: str) -> list[Mask]:
        return [self.limits(mode).of(name) for name in self.planned(mode) if requirements()[name].mask]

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
