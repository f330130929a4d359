"""What the receiver emits, and what it withstands."""

from bench.plugin import Bench, Limits, Record, requirement


@requirement("receiver-spurious", clause="4.4.2")
def test_receiver_spurious(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """What the device emits while it receives stays within the limits for spurious emissions."""
    while_receiving = limits.of("receiver-spurious")
    prescan = bench.prescan(mode, while_receiving)
    finals = [bench.maximise(suspect) for suspect in prescan.suspects()]
    record.judge(prescan, *finals, at_most=while_receiving)


@requirement("receiver-interference", clause="4.4.3")
def test_receiver_interference(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """Under an interferer in and beside its channel, the device loses no more packets than its maker declares."""
    before = bench.count_packets(mode)
    under_weak = bench.count_packets(mode, interferer_dbm=limits.parameter("interference.in-band"))
    under_strong = bench.count_packets(mode, interferer_dbm=limits.parameter("interference.out-of-band"))
    afterwards = bench.count_packets(mode)
    record.judge(before, under_weak, under_strong, afterwards)
