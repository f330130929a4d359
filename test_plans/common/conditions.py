"""The conditions that earn a relaxed limit, or that a category sets."""

from bench.plugin import Bench, Record, requirement


@requirement("daa", clause="4.5.1")
def test_daa(bench: Bench, mode: str, record: Record) -> None:
    """The device listens before it transmits, and backs off from a radar or BWA victim: far, fast and surely enough."""
    record.judge(bench.response_to_victims(mode))


@requirement("ldc", clause="4.5.3")
def test_ldc(bench: Bench, mode: str, record: Record) -> None:
    """Bursts are short enough, pauses long enough, and the on-time in any second and any hour small enough."""
    record.judge(bench.bursts(mode))


@requirement("duty-cycle")
def test_duty_cycle(bench: Bench, mode: str, record: Record) -> None:
    """In any second, the device transmits no more than its share."""
    record.judge(bench.bursts(mode))


@requirement("installation")
def test_installation(bench: Bench, mode: str, record: Record) -> None:
    """By the maker's statement, the device is installed and used as its category requires."""
    record.judge(bench.declaration(mode))
