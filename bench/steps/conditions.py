"""What ties an extreme condition to the normal one: the same sweeps of each, on the same path."""

from bench.judge.masks import PEAK_BANDWIDTH_HZ, Mask, mean_lines
from bench.judge.occupancy import FAR
from bench.judge.sweeps import mean_traces, peak_traces
from bench.measure.envelope import widest_rbw_hz
from bench.steps.transmitter import Transmitter


def sweep_for_comparison(own: Transmitter) -> None:
    """By cable over the whole range, and else around the channel.

    Then the peak at the channel's top. Each only once.
    """
    eut = own.eut
    eut.find()
    mask = Mask(mean_lines(eut.case.rules))
    view = own.maximise_channel(mask)
    if not eut.only_compares:
        for path in own.prescanner.paths:
            own.prescan(path, mask)
    elif not any(trace.span == eut.within(eut.primary, eut.around(FAR)) for trace in mean_traces(eut.case)):
        eut.sweep(view, eut.around(FAR))
    if not any(eut.channel.contains(trace.frequency_hz[0]) for trace in peak_traces(eut.case)):
        rbw_hz = widest_rbw_hz(eut.station.limits, PEAK_BANDWIDTH_HZ, zero_span=True)
        eut.sweeper("test").peaks([(view, own.clearest()[1], rbw_hz)])
    own.check_transmits()
