"""The search with the peak detector, from all round, of the bands that an antenna surveys."""

from collections.abc import Iterable
from dataclasses import replace

from bench.judge.masks import PEAK_BANDWIDTH_HZ
from bench.judge.pulses import Pulse
from bench.measure.acquisition import View
from bench.measure.envelope import widest_rbw_hz
from bench.regulation import Band
from bench.rf.path import RfPath
from bench.steps.eut import Eut


def seek_pulses(eut: Eut, path: RfPath, view: View) -> None:
    """Unless that has been done from this view. Near 0 Hz a wide filter would read the analyzer's own oscillator."""
    own = (each.request for each in eut.station.acquired if each.request.purpose == "pulses")
    if not any((each.mode, each.state, each.view) == (eut.mode, "test", view) for each in own):
        for band in eut.surveyed(path, "test"):
            for part in band.split([Band(0, round(3 * PEAK_BANDWIDTH_HZ))]):
                rbw_hz = widest_rbw_hz(eut.station.limits, min(PEAK_BANDWIDTH_HZ, part.low_hz / 3))
                eut.sweeper("test").pulses(view, part, rbw_hz)


def take_floors(eut: Eut, path: RfPath) -> None:
    """One serves every direction and mode."""
    own = [each for each in eut.station.acquired if each.request.purpose == "pulses"]
    own = [each for each in own if each.request.view.path == path.name and not each.conditions.overloaded]
    done = {each.wanted for each in own if each.request.state == "off"}
    for settings in dict.fromkeys(each.wanted for each in own if each.wanted not in done):
        eut.station.kept(replace(own[-1].request, state="off", settings=settings))


def complete_search(eut: Eut, paths: Iterable[RfPath]) -> None:
    """Where no survey has done it on the way."""
    for path in paths:
        for view in eut.survey_views(path, eut.case.number("spectrum.survey-step")):
            seek_pulses(eut, path, view)
        take_floors(eut, path)


def locate(eut: Eut, pulse: Pulse) -> float:
    """The frequency at which it is highest, by a sweep whose points lie close."""
    path, reach_hz, before = eut.basis.paths[pulse.view.path], 0.9 * pulse.rbw_hz, len(eut.station.acquired)
    band = eut.within(path, Band(round(pulse.frequency_hz - reach_hz), round(pulse.frequency_hz + reach_hz)))
    sweeper = eut.sweeper("test")
    sweeper.pulses(pulse.view, band, pulse.rbw_hz)
    taken = [each for each in eut.station.acquired[before:] if not each.conditions.overloaded]
    return float(taken[-1].frequency_hz[taken[-1].raw.argmax()]) if taken else pulse.frequency_hz
