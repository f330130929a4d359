"""The conditions that earn a relaxed limit, or that a category sets."""

from bench.plugin import Bench, Limits, Record, requirement


@requirement("daa", clause="4.5.1")
def test_daa(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """The device listens before it transmits, and backs off from a radar or BWA victim: far, fast and surely enough."""
    victims = []
    for band in limits.daa:
        victim = bench.set_up_victim(mode, band)
        victim.watch_start()
        for zone in band.zones:
            victim.find_threshold(zone)
            victim.sweep_avoided(zone)
        victim.repeat_in_service()
        victim.repeat_at_start()
        victim.check_generator()
        victims.append(victim)
    record.judge(*victims)


@requirement("ldc", clause="4.5.3")
def test_ldc(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """Bursts are short enough, pauses long enough, and the on-time in any second and any hour small enough."""
    bursts = bench.watch_bursts(mode, seconds=limits.parameter("ldc.observation"))
    record.judge(bursts)


@requirement("duty-cycle")
def test_duty_cycle(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """In any second, the device transmits no more than its share."""
    bursts = bench.watch_bursts(mode, seconds=limits.parameter("duty-cycle.observation"))
    record.judge(bursts)


@requirement("installation")
def test_installation(mode: str, record: Record) -> None:
    """By the maker's statement, the device is installed and used as its category requires. Nothing is measured."""
    record.judge()
