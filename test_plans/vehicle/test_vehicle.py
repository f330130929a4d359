"""EN 302 065-3: road and rail vehicles. Annex section 3, and the other vehicular classes of 2024."""

from bench.plugin import Bench, Limits, Record, requirement
from test_plans.common.conditions import test_daa, test_duty_cycle, test_installation, test_ldc
from test_plans.common.receiver import test_receiver_interference, test_receiver_spurious
from test_plans.common.transmitter import test_mean_psd, test_operating_bandwidth, test_other_emissions, test_peak_power

PLAN = "vehicle"


@requirement("exterior-limit", clause="4.3.4")
def test_exterior_limit(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """Above the mounting plane, the mean PSD outside the vehicle stays within the exterior limit."""
    above_the_plane = limits.of("exterior-limit")
    channel = bench.maximise(bench.find_signal(mode), above_the_plane)
    prescan = bench.prescan(mode, above_the_plane)
    finals = [bench.maximise(suspect) for suspect in prescan.suspects()]
    record.judge(channel, prescan, *finals, at_most=above_the_plane)


@requirement("tpc", clause="4.7.1")
def test_tpc(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """The device can lower its power by the required range, to the required level."""
    highest = bench.sweep_channel(mode, power="highest")
    lowest = bench.sweep_channel(mode, power="lowest")
    maximum = bench.highest_means(mode, limits.of("tpc"))
    record.judge(highest, lowest, maximum)


@requirement("trigger-before-transmit", clause="4.3.7 of EN 302 065-3-1")
def test_trigger_before_transmit(bench: Bench, mode: str, record: Record) -> None:
    """The device is silent until it is triggered, and falls silent again soon after."""
    armed = bench.arm(mode)
    armed.watch_without_trigger()
    armed.trigger_and_watch()
    record.judge(armed)
