"""What the receiver emits, and what it withstands."""

from bench.plugin import Bench, Record, requirement


@requirement("receiver-spurious", clause="4.4.2")
def test_receiver_spurious(bench: Bench, mode: str, record: Record) -> None:
    """What the device emits while it receives stays within the limits for spurious emissions."""
    record.judge(bench.emissions_while_receiving(mode))


@requirement("receiver-interference", clause="4.4.3")
def test_receiver_interference(bench: Bench, mode: str, record: Record) -> None:
    """Under an interferer in and beside its channel, the device loses no more packets than its maker declares."""
    record.judge(bench.packets_under_interference(mode))
