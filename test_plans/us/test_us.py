"""47 CFR Part 15: indoor (15.517), hand-held (15.519) and wideband (15.250) devices."""

from bench.plugin import Bench, Limits, Record, requirement
from test_plans.common.conditions import test_installation

PLAN = "us"


@requirement("operating-bandwidth")
def test_bandwidth(bench: Bench, mode: str, record: Record) -> None:
    """10 dB under its highest emission, the signal is wide enough and lies inside the permitted range."""
    strongest = bench.maximise(bench.find_signal(mode))
    edges = bench.sweep_peak_edges(mode)
    record.judge(strongest, edges)


@requirement("mean-psd")
def test_mean_psd(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """From 960 MHz to 40 GHz, the mean e.i.r.p. in 1 MHz in the strongest direction stays within each band's limit."""
    channel = bench.maximise(bench.find_signal(mode), limits.mean)
    prescan = bench.prescan(mode, limits.mean)
    finals = [bench.maximise(suspect) for suspect in prescan.suspects()]
    record.judge(channel, prescan, *finals, at_most=limits.mean)


@requirement("peak-power")
def test_peak_power(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """In 50 MHz around the highest emission, the peak e.i.r.p. stays within the limit."""
    means = bench.highest_means(mode, limits.mean)
    peak = bench.read_peaks(mode, limits.peak)
    record.judge(means, peak, at_most=limits.peak)


@requirement("gps-bands")
def test_gps_bands(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """In 1164-1240 MHz and 1559-1610 MHz, the mean e.i.r.p. in a narrow RBW stays within the limit."""
    in_a_narrow_rbw = limits.of("gps-bands")
    record.judge(bench.highest_means(mode, in_a_narrow_rbw), at_most=in_a_narrow_rbw)


@requirement("other-emissions")
def test_field_strength(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """Up to 1 GHz all emissions, and above it those of digital circuitry, stay within the limits of 15.209."""
    field_strength = limits.of("other-emissions")
    up_to_1_ghz, with_uwb_off = field_strength.parts
    # A prescan with the peak detector, then the quasi-peak of whatever that does not pass.
    quasi_peaks = bench.highest_means(mode, up_to_1_ghz)
    averages = bench.highest_means(mode, with_uwb_off)
    peaks = bench.read_field_peaks(mode, with_uwb_off)
    record.judge(quasi_peaks, averages, peaks, at_most=field_strength)


@requirement("cessation")
def test_cessation(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """A hand-held device stops within 10 s when its receiver no longer acknowledges it."""
    watch_s = limits.figures["cessation"] + limits.parameter("cessation.observation")
    record.judge(bench.silence_companion(mode, seconds=watch_s))
