"""What a requirement's file defines, and the limits as its steps see them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from bench.judge.basis import Basis
from bench.judge.case import Case, Judged
from bench.judge.masks import Mask
from bench.measure.readings import Measurement
from bench.measure.spectrum import QUICK
from bench.regulation import Band, DaaBand, LbtService, Rules, overlap
from bench.regulation.names import known
from bench.steps.steps import Steps
from instruments.roles import DeviceState, Signal

# Roughly how long a requirement takes that neither scans nor watches for long.
USUAL_S = 20.0
# Two sweeps and a floor, at 1 ms for each megahertz.
SWEEP_S_PER_HZ = 3e-9


class Evidence(Protocol):
    """What a step returns."""

    @property
    def parts(self) -> Sequence[Measurement]: ...


@dataclass(frozen=True)
class Requirement:
    """Its title, clauses and statement are in regulation/data/markets, under its name."""

    name: str
    # Its place in a run. In this order the chamber is used first, and the cable after it.
    order: int
    # The steps of its test in the plans, for a run without pytest.
    method: Callable[[Steps, str, "Limits"], Iterable[Evidence]]
    judge: Callable[[Case, Sequence[Measurement]], Judged]
    # Why it does not apply to a mode. Empty if it does.
    exemption: Callable[[Rules], str] = lambda rules: ""
    # Its limit, if that is one on the level of an emission.
    mask: Callable[[Case], Mask] | None = None
    # What it asks of the bench, for `doctor` and the progress display. Of two states, the first that exists is used.
    states: tuple[DeviceState, ...] = ()
    signals: Callable[[Basis, str], Iterable[Signal]] = lambda basis, mode: ()
    expected_s: Callable[[Basis, str], float] = lambda basis, mode: USUAL_S
    # False if it is judged from the maker's statement, whatever the device does.
    measured: bool = True
    # In an extreme condition: whether it takes a cable, needs no calibrated level, or carries radiated levels over.
    extreme: Literal["cable", "any", "carried"] = "cable"


@dataclass(frozen=True)
class Limits:
    """Those of one mode, for the band that it has been measured to occupy so far."""

    _case: Callable[[], Case]
    _requirements: Mapping[str, Requirement]

    def of(self, requirement: str) -> Mask:
        """The limit of a requirement on emissions, by its name."""
        masked = {name: each.mask for name, each in self._requirements.items() if each.mask}
        name = known(requirement, masked, "requirement on emissions")
        return Mask(masked[name](self._case()).lines, name)

    @property
    def mean(self) -> Mask:
        return self.of("mean-psd")

    @property
    def peak(self) -> Mask:
        return self.of("peak-power")

    @property
    def daa(self) -> tuple[DaaBand, ...]:
        return self._case().rules.daa

    @property
    def lbt(self) -> tuple[LbtService, ...]:
        return self._case().rules.lbt

    @property
    def figures(self) -> dict[str, float]:
        """The single figures of the category's rules, by name."""
        return {name: each.value for name, each in self._case().rules.figures.items()}

    def parameter(self, key: str) -> float:
        """A figure of the method, with the lab's value if it has replaced ours."""
        return self._case().number(known(key, self._case().basis.parameters.entries, "parameter"))


def prescan_s(basis: Basis, mode: str) -> float:
    """As far as a cable reaches. The forecast adds the survey of the rest."""
    cables = [
        Band(round(path.low_hz), round(path.high_hz)) for path in basis.paths.values() if path.kind == "conducted"
    ]
    return USUAL_S + SWEEP_S_PER_HZ * sum(
        band.width_hz * (2 if path.kind == "radiated" else 1)
        for path in basis.paths.values()
        for band in overlap(Band(round(path.low_hz), round(path.high_hz)), cables)
    )


def quick_look_s(basis: Basis, mode: str) -> float:
    return USUAL_S + QUICK * (prescan_s(basis, mode) - USUAL_S)


def unless_relied_on(requirement: str, label: str) -> Callable[[Rules], str]:
    """The exemption of a mitigation: it is tested where a limit of the mode relies on it."""

    def exemption(rules: Rules) -> str:
        if rules.leans_on(requirement):
            return ""
        if requirement not in rules.mitigations:
            return f"The maker does not declare {label}."
        if requirement in rules.routes_need:
            return f"The maker declares {label}, but no limit applied to this mode ({rules.occupied}) relies on it."
        return f"The maker declares {label}, but it earns no limit in category {rules.category}."

    return exemption


def no_cap(rules: Rules, name: str, label: str) -> str:
    """Why the Annex's cap of that name does not hold for a mode."""
    caps = [(band, unless) for own, band, unless in rules.has_caps if own == name]
    if any(unless == "low-antenna" and band.overlaps(rules.occupied) for band, unless in caps):
        return f"The antenna is declared low enough to be exempt from the {label} cap."
    return f"The Annex sets no {label} cap for category {rules.category}" + (f" in {rules.occupied}." if caps else ".")


def without_receiver(rules: Rules) -> str:
    return "The device is declared to have no receiver." * (not rules.receiver_spurious)
