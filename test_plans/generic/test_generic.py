"""EN 302 065-1: generic UWB. Annex section 1."""

from test_plans.common.conditions import test_daa, test_installation, test_ldc
from test_plans.common.receiver import test_receiver_interference, test_receiver_spurious
from test_plans.common.transmitter import test_mean_psd, test_operating_bandwidth, test_other_emissions, test_peak_power

PLAN = "generic"
