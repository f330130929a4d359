"""EN 302 065-4: material sensing. Annex section 5."""

from bench.plugin import Bench, Limits, Record, requirement
from test_plans.common.conditions import test_daa, test_duty_cycle, test_installation, test_ldc
from test_plans.common.receiver import test_receiver_interference, test_receiver_spurious
from test_plans.common.transmitter import (
    test_mean_psd,
    test_operating_bandwidth,
    test_other_emissions,
    test_peak_power,
    test_total_psd,
)

PLAN = "material_sensing"


@requirement("lbt", clause="4.5.2")
def test_lbt(bench: Bench, mode: str, limits: Limits, record: Record) -> None:
    """The device gives way to each service above its threshold; to a radar within 10 ms, and then for 12 s."""
    services = []
    for protected in limits.lbt:
        service = bench.set_up_service(mode, protected)
        service.watch_start()
        service.find_threshold()
        service.time_switch_off()
        service.time_silence()
        service.check_generator()
        services.append(service)
    record.judge(*services)
