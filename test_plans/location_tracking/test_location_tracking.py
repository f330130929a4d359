"""EN 302 065-2: location tracking. Annex section 2, and the fixed outdoor and enhanced indoor classes of 2024."""

from test_plans.common.conditions import test_daa, test_duty_cycle, test_installation
from test_plans.common.receiver import test_receiver_interference, test_receiver_spurious
from test_plans.common.transmitter import (
    test_mean_psd,
    test_operating_bandwidth,
    test_other_emissions,
    test_peak_power,
    test_total_psd,
)

PLAN = "location_tracking"
