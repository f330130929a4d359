"""What a bench can decide and how long that takes, from its tables alone. Nothing moves for it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bench.config.setup import Setup
from bench.judge.basis import Basis
from bench.judge.case import Case
from bench.judge.masks import LimitLine
from bench.judge.occupancy import cases_of
from bench.measure.geometry import Geometry, geometry_of
from bench.measure.parts import can_lay
from bench.measure.survey_plan import STOP_S, survey_stops, surveyed_by, sweeps_of
from bench.regulation import Band, gaps, overlap
from bench.requirements.findings import BANDWIDTH
from bench.requirements.model import USUAL_S
from bench.requirements.registry import not_applicable, requirements
from bench.rf.path import RfPath
from bench.run.bench import Test
from bench.run.prospects import Predictor, Prospect
from bench.steps.eut import reach_of
from bench.steps.survey import factor_of
from instruments.roles import AnalyzerLimits, Axis, Travel
from reports import numbers

# Against the channel's scan on a two-axis rig: under a mast with the device laid on its sides, and with both ports.
LAID, BOTH_PORTS = 2.4, 0.6
# The operator's time to change an antenna or lay the device, and that of the checks which go with it.
CHANGE_S = 50.0
# To reach a temperature and soak in it.
SOAKED_S = 3000.0


@dataclass(frozen=True)
class Forecast:
    prospects: tuple[Prospect, ...]
    times_s: dict[Test, float]

    @property
    def time_s(self) -> float:
        return sum(self.times_s.values())

    @property
    def summary(self) -> str:
        decided = _bands(
            [each for each in self.prospects if each.decides], [each for each in self.prospects if not each.decides]
        )
        if not self.prospects:
            reach = ""
        elif all(each.decides for each in self.prospects):
            reach = "The noise floor lets this bench decide every band that it reaches. "
        else:
            reach = f"The noise floor lets this bench decide {decided or 'no band'}. "
        return f"{reach}A complying device takes about {numbers.duration(60 * round(self.time_s / 60) or 60)}."

    def shortfalls(self) -> Iterator[tuple[str, str]]:
        """What each path cannot decide, with the remedy for the band that lacks most."""
        found = defaultdict(list)
        for each in self.prospects:
            if not each.decides:
                found[each.path].append(each)
        for path, own in found.items():
            names = " and ".join(dict.fromkeys(each.requirement for each in own))
            yield f'Path "{path}" cannot decide {names} in {_bands(own)}.', max(own, key=lambda x: x.short_db).remedy


def forecast(
    setup: Setup, planned: Sequence[Test], limits: AnalyzerLimits, axes: Mapping[Axis, Travel], operator: bool = True
) -> Forecast:
    """For a device that complies, and whose test mode is continuous or sends a frame every millisecond."""
    basis, known = setup.basis, requirements()
    cases = cases_of(basis, [])
    tests = [(name, mode) for name, mode in planned if name not in not_applicable(cases[mode].rules)]
    times_s = {(name, mode): known[name].expected_s(basis, mode) if name in known else USUAL_S for name, mode in tests}
    for name, mode in tests:
        # What the device's own category has measured is not measured again.
        if mode != basis.measured(mode) and (name, basis.measured(mode)) in times_s:
            times_s[name, mode] = min(times_s[name, mode], USUAL_S)
    _adjust_extremes(basis, times_s)
    limited = {
        test: lines for test in tests if basis.is_normal(test[1]) and (lines := _lines(test[0], cases[test[1]], "mean"))
    }
    reaches = {
        name: reach
        for name, path in basis.paths.items()
        if path.kind != "fixture" and (reach := reach_of(path, limits.max_frequency_hz, basis.spectrum))
    }
    surveys = surveyed_by(basis.paths, reaches, limits) if axes and setup.bench.positioner else {}
    prospects: list[Prospect] = []
    for entry, path in zip(setup.bench.path, basis.paths.values(), strict=True):
        own = Predictor(path, entry.noise_figure_db, limits)
        if path.kind == "conducted" and path.name in reaches:
            prospects += [
                each
                for test, lines in limited.items()
                for each in own.by_cable(cases[test[1]], test, lines, reaches[path.name])
            ]
        if path.name in surveys and limited:
            geometry = _geometry(setup, axes, path)
            laid = operator and can_lay(geometry) and not basis.upright_only
            stops = survey_stops(geometry, basis.parameters.number("spectrum.survey-step"), laid)
            factor = factor_of(basis, geometry, stops)
            times_s[next(iter(limited))] += 1.5 * len(stops) * STOP_S + CHANGE_S * (1 + laid)
            left_s, bands = (
                dict.fromkeys(basis.modes, 60 * basis.parameters.number("survey.max-time")),
                surveys[path.name],
            )
            for test, lines in limited.items():
                mode = basis.measured(test[1])
                found, time_s = own.by_survey(
                    cases[test[1]], test, lines, bands, factor, sweeps_of(stops), left_s[mode]
                )
                time_s *= test[1] == mode or (test[0], mode) not in limited
                prospects += found
                times_s[test], left_s[mode] = times_s[test] + time_s, max(left_s[mode] - time_s, 0.0)
            for test in (each for each in tests if basis.is_normal(each[1])):
                prospects += own.by_peak(cases[test[1]], test, _lines(test[0], cases[test[1]], "peak"), bands)
    for mode in basis.modes:
        _adjust_scan(setup, axes, operator, mode, reaches, times_s)
    return Forecast(tuple(_best(prospects)), times_s)


def _lines(requirement: str, case: Case, kind: str) -> list[LimitLine]:
    """Those that hold in every direction. The others matter only within the channel."""
    known = requirements().get(requirement)
    lines = known.mask(case) if known and known.mask else ()
    return [line for line in lines if line.kind == kind and line.lowest_deg == -90 and not line.quasi_peak]


def _geometry(setup: Setup, axes: Mapping[Axis, Travel], path: RfPath) -> Geometry:
    assert setup.bench.positioner and path.distance_m
    return geometry_of(axes, path.distance_m, setup.bench.positioner.device_height_m)


def _adjust_scan(
    setup: Setup,
    axes: Mapping[Axis, Travel],
    operator: bool,
    mode: str,
    reaches: Mapping[str, Band],
    times_s: dict[Test, float],
) -> None:
    """The bandwidth's time is that of the channel's scan, on a two-axis rig with a cable beside it.

    Where the bandwidth is not measured, the first test that maximises the channel takes the scan.
    """
    basis, known = setup.basis, requirements()
    own = (each for each in times_s if basis.measured(each[1]) == mode and each[0] in known)
    test = next(
        (each for each in own if each[0] == BANDWIDTH or (known[each[0]].mask and not known[each[0]].states)), None
    )
    carry = [
        each
        for each in setup.bench.path
        if each.name in reaches and reaches[each.name].contains(basis.channels[mode].centre_hz)
    ]
    radiated = [each for each in carry if each.kind == "radiated"]
    if test is None or not (radiated and axes and setup.bench.positioner):
        return
    scan_s = known[BANDWIDTH].expected_s(basis, mode) * (BOTH_PORTS if radiated[0].select.vertical else 1.0)
    if len(radiated) == len(carry):
        geometry = _geometry(setup, axes, basis.paths[radiated[0].name])
        laid = operator and can_lay(geometry) and not basis.upright_only
        stops = survey_stops(geometry, basis.parameters.number("spectrum.survey-step"), laid)
        scan_s = scan_s * (LAID if laid else 1.0) + len(stops) * (STOP_S + 5)
    times_s[test] = scan_s + times_s[test] * (test[0] != BANDWIDTH)


def _adjust_extremes(basis: Basis, times_s: dict[Test, float]) -> None:
    """No sphere is scanned there, and each new temperature takes its time."""
    before_c = None
    for test in times_s:
        if condition := basis.condition(test[1]):
            times_s[test] = USUAL_S if test[0] == BANDWIDTH else times_s[test]
            times_s[test] += SOAKED_S * (condition.temperature_c != before_c)
            before_c = condition.temperature_c


def _best(prospects: Sequence[Prospect]) -> Iterator[Prospect]:
    """Where cables overlap, one that decides speaks for the others."""
    for each in prospects:
        others = [p.band for p in prospects if p.decides and (p.requirement, p.mode) == (each.requirement, each.mode)]
        if each.decides or gaps(each.band, others):
            yield each


def _bands(prospects: Sequence[Prospect], but: Sequence[Prospect] = ()) -> str:
    whole = overlap(Band(0, 10**13), [each.band for each in prospects])
    return ", ".join(str(part) for band in whole for part in gaps(band, [each.band for each in but]))
