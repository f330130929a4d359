"""Counts the packets that the device receives, with and without an interferer."""

from dataclasses import replace

from bench.judge.basis import Basis
from bench.measure.acquisition import Event, Request
from bench.measure.readings import Packets
from bench.measure.watcher import mark_again, mark_signal
from bench.steps.transmitter import Transmitter
from bench.steps.victims import stimulus_view
from instruments.roles import Signal

# From the channel's centre, in bandwidths.
OFFSETS = (0, -1, 1, -2, 2)


def interferer_frequencies_hz(basis: Basis, mode: str) -> list[int]:
    channel = basis.channels[mode]
    found = (round(channel.centre_hz + widths * channel.bandwidth_hz) for widths in OFFSETS)
    return [frequency_hz for frequency_hz in found if frequency_hz >= basis.spectrum.low_hz]


def count_packets(transmitter: Transmitter, interferer_dbm: float | None) -> Packets:
    eut, view = transmitter.eut, stimulus_view(transmitter)
    station, count = eut.station, round(eut.basis.parameters.number("interference.packets"))
    quiet = Request(eut.mode, "receive", view, packets=count)
    if interferer_dbm is None:
        return Packets(counts=(station.exactly(quiet).number,))
    marker = mark_signal(station, eut.mode, view, eut.channel.centre_hz, timed=False)
    counts = tuple(
        station.exactly(replace(quiet, signal=Signal(at_hz, interferer_dbm), events=(Event(-0.1, "signal-on"),))).number
        for at_hz in interferer_frequencies_hz(eut.basis, eut.mode)
    )
    return Packets(counts=counts, marker=mark_again(station, marker))
