"""EN 302 065-3: road and rail vehicles. Annex section 3, and the other vehicular classes of 2024."""

from bench.plugin import Bench, Record, requirement
from test_plans.common.conditions import test_daa, test_duty_cycle, test_installation, test_ldc
from test_plans.common.receiver import test_receiver_interference, test_receiver_spurious
from test_plans.common.transmitter import test_mean_psd, test_operating_bandwidth, test_other_emissions, test_peak_power

PLAN = "vehicle"


@requirement("exterior-limit", clause="4.3.4")
def test_exterior_limit(bench: Bench, mode: str, record: Record) -> None:
    """Above the mounting plane, the mean PSD outside the vehicle stays within the exterior limit."""
    record.judge(bench.mean_psd_above_mounting_plane(mode))


@requirement("tpc", clause="4.7.1")
def test_tpc(bench: Bench, mode: str, record: Record) -> None:
    """The device can lower its power by the required range, to the required level."""
    record.judge(bench.power_control(mode))


@requirement("trigger-before-transmit", clause="4.3.7 of EN 302 065-3-1")
def test_trigger_before_transmit(bench: Bench, mode: str, record: Record) -> None:
    """The device is silent until it is triggered, and falls silent again soon after."""
    record.judge(bench.response_to_trigger(mode))
