"""Receiver interference handling: the packet error rate under an interferer."""

from bench.judge.activity import arrives, no_signal
from bench.judge.case import Case, Judged
from bench.measure.acquisition import Acquisition
from bench.measure.readings import Interference


def receiver_interference(case: Case, reading: Interference) -> Judged:
    if not arrives(case, reading.marker):
        return [case.without_value("error", no_signal(case, reading.marker))], []
    declared = case.basis.max_packet_error_rate
    limit = case.number("interference.packet-error-rate") if declared is None else round(100 * declared, 6)
    source = "The maker's criterion" if declared else "No criterion declared: uwb-bench's default"
    baseline = _lost_percent(case.acquisitions[reading.baseline])
    results = []
    for trial in (case.acquisitions[number] for number in reading.trials):
        signal = trial.request.signal
        assert signal is not None
        results.append(
            case.judge(
                "packet error rate",
                [("Packets lost", _lost_percent(trial), "%")],
                "<=",
                limit,
                "%",
                where=f" under {signal.level_dbm:g} dBm at {signal.frequency_hz / 1e6:.0f} MHz",
                no_pass="more packets were counted than were sent" * bool(trial.raw[0] > trial.request.packets),
                no_fail=f"{baseline:g} % are lost with no interferer too. Check the companion" * (baseline > limit),
                frequency_hz=round(signal.frequency_hz),
                source=f"{source}; interferer: {case.basis.parameters.source('interference.in-band')}",
                facts={
                    "Interferer": f"CW, {signal.level_dbm:g} dBm at the device",
                    "Received": f"{trial.raw[0]:.0f} of {trial.request.packets}",
                    "Lost with no interferer": f"{baseline:g} %",
                },
                acquisitions=(trial.number, reading.baseline),
            )
        )
    return results, []


def _lost_percent(trial: Acquisition) -> float:
    return round(100 * (1 - float(trial.raw[0]) / trial.request.packets), 4)
