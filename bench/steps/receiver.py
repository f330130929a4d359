"""Counts the packets that the device receives, with and without an interferer."""

from dataclasses import replace

from bench.measure.acquisition import Event, Request
from bench.measure.readings import Interference
from bench.measure.watcher import mark_again, mark_signal
from bench.steps.transmitter import Transmitter
from bench.steps.victims import stimulus_view
from instruments.roles import Signal

# From the channel's centre, in bandwidths.
OFFSETS = (0, -1, 1, -2, 2)


def interference_trials(transmitter: Transmitter) -> Interference:
    station, case, view = transmitter.subject.station, transmitter.subject.case, stimulus_view(transmitter)
    marker = mark_signal(station, case.mode, view, case.channel.centre_hz, timed=False)
    quiet = Request(case.mode, "receive", view, packets=round(case.number("interference.packets")))
    baseline, trials = station.exactly(quiet), []
    for widths in OFFSETS:
        frequency_hz = round(case.channel.centre_hz + widths * case.channel.bandwidth_hz)
        if frequency_hz >= case.spectrum.low_hz:
            signal = Signal(frequency_hz, case.number("interference.out-of-band" if widths else "interference.in-band"))
            trials.append(station.exactly(replace(quiet, signal=signal, events=(Event(-0.1, "signal-on"),))).number)
    return Interference(marker=mark_again(station, marker), baseline=baseline.number, trials=tuple(trials))
