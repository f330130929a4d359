"""What the transmitter emits."""

from bench.plugin import Bench, Limits, Record, requirement


@requirement("operating-bandwidth", clause="4.3.1")
def test_operating_bandwidth(bench: Bench, mode: str, record: Record) -> None:
    """The signal is wider than 50 MHz, lies where it is declared, and has both edges inside one permitted range."""
    signal = bench.find_signal(mode)
    strongest = bench.maximise(signal)
    edges = bench.sweep_edges(mode)
    record.judge(strongest, edges)


@requirement("mean-psd", clause="4.3.2")
def test_mean_psd(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """In each band of the table, the mean PSD in the strongest direction stays within the limit."""
    channel = bench.maximise(bench.find_signal(mode), limits.mean)
    prescan = bench.prescan(mode, limits.mean)
    finals = [bench.maximise(suspect) for suspect in prescan.suspects()]
    record.judge(channel, prescan, *finals, at_most=limits.mean)


@requirement("peak-power", clause="4.3.3")
def test_peak_power(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """In each band, the peak power in 50 MHz stays within the limit where the mean PSD is highest."""
    means = bench.highest_means(mode, limits.mean)
    peaks = bench.read_peaks(mode, limits.peak)
    record.judge(means, peaks, at_most=limits.peak)


@requirement("total-psd", clause="4.3.5")
def test_total_psd(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """Averaged over the sphere, the mean PSD stays within the cap of each band that has one."""
    means = bench.highest_means(mode, limits.mean)
    cap = limits.of("total-psd")
    averages = bench.integrate(mode, cap)
    record.judge(means, averages, at_most=cap)


@requirement("other-emissions", clause="4.3.6")
def test_other_emissions(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """What the device emits with UWB off stays within the limits for other emissions."""
    with_uwb_off = limits.of("other-emissions")
    prescan = bench.prescan(mode, with_uwb_off)
    finals = [bench.maximise(suspect) for suspect in prescan.suspects()]
    record.judge(prescan, *finals, at_most=with_uwb_off)
