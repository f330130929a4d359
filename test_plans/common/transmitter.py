"""What the transmitter emits."""

from bench.plugin import Bench, Record, requirement


@requirement("operating-bandwidth", clause="4.3.1")
def test_operating_bandwidth(bench: Bench, mode: str, record: Record) -> None:
    """The signal is wider than 50 MHz, and both its edges lie inside one permitted range."""
    record.judge(bench.operating_bandwidth(mode))


@requirement("mean-psd", clause="4.3.2")
def test_mean_psd(bench: Bench, mode: str, record: Record) -> None:
    """In each band of the table, the mean PSD in the strongest direction stays within the limit."""
    record.judge(bench.mean_psd(mode))


@requirement("peak-power", clause="4.3.3")
def test_peak_power(bench: Bench, mode: str, record: Record) -> None:
    """In each band, the peak power in 50 MHz stays within the limit where the mean PSD is highest."""
    record.judge(bench.peak_power(mode))


@requirement("total-psd", clause="4.3.5")
def test_total_psd(bench: Bench, mode: str, record: Record) -> None:
    """Averaged over the sphere, the mean PSD stays within the cap of each band that has one."""
    record.judge(bench.total_psd(mode))


@requirement("other-emissions", clause="4.3.6")
def test_other_emissions(bench: Bench, mode: str, record: Record) -> None:
    """What the device emits with UWB off stays within the limits for other emissions."""
    record.judge(bench.emissions_with_uwb_off(mode))
