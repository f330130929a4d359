"""Receiver interference handling: the packet error rate under an interferer."""

from collections.abc import Sequence

from bench.judge.activity import arrives, no_signal
from bench.judge.basis import Basis
from bench.judge.cable import stimulus_error
from bench.judge.case import Case, Judged
from bench.measure.acquisition import Acquisition
from bench.measure.readings import Measurement, Packets
from bench.measure.watcher import MARKER_DBM
from bench.regulation import around
from bench.requirements.model import Evidence, Limits, Requirement, without_receiver
from bench.steps.receiver import interferer_frequencies_hz
from bench.steps.steps import Steps
from instruments.roles import Signal
from reports.model import Result

# The keys of the two levels. Each is played at every position.
WEAK, STRONG = "interference.in-band", "interference.out-of-band"


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    levels_dbm = (None, limits.parameter(WEAK), limits.parameter(STRONG), None)
    return [bench.count_packets(mode, level_dbm) for level_dbm in levels_dbm]


def signals(basis: Basis, mode: str) -> list[Signal]:
    frequencies_hz, levels_dbm = interferer_frequencies_hz(basis, mode), map(basis.parameters.number, (WEAK, STRONG))
    marker = Signal(frequencies_hz[0], min(MARKER_DBM))
    return [marker, *(Signal(at_hz, level_dbm) for level_dbm in levels_dbm for at_hz in frequencies_hz)]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    """Where the receiver may lose packets under the strong interferer, it must work again once that has gone."""
    own = [part for part in parts if isinstance(part, Packets)]
    if lost := [part.marker for part in own if part.marker and not arrives(case, part.marker)]:
        return [case.without_value("error", no_signal(case, lost[0]))], []
    counts = [case.acquisitions[number] for part in own for number in part.counts]
    quiet = [count for count in counts if count.request.signal is None]
    spared = [count for count in counts if _may_lose_packets(case, count)]
    after = [count for count in quiet if spared and count.number > spared[-1].number][:1]
    played = {count.request.signal.level_dbm for count in counts if count.request.signal}
    if not quiet or (spared and not after) or not played >= {case.number(WEAK), case.number(STRONG)}:
        return [
            case.without_value("not-run", "packets must be counted under both interferers, before them and after")
        ], []
    judged = [count for count in counts if count.request.signal and count not in spared]
    return [_result(case, count, quiet[0]) for count in judged + after], []


def _may_lose_packets(case: Case, count: Acquisition) -> bool:
    signal, where = count.request.signal, case.basis.parameters.text("interference.strong-criterion")
    if signal is None or signal.level_dbm <= case.number(WEAK) or where == "everywhere":
        return False
    return where == "afterwards" or around(case.channel).contains(signal.frequency_hz)


def _result(case: Case, count: Acquisition, before: Acquisition) -> Result:
    declared, signal, baseline = case.basis.max_packet_error_rate, count.request.signal, _lost_percent(before)
    limit = case.number("interference.packet-error-rate") if declared is None else round(100 * declared, 6)
    source = "The maker's criterion" if declared else "No criterion declared: uwb-bench's default"
    return case.judge(
        "packet error rate",
        [("Packets lost", _lost_percent(count), "%")],
        "<=",
        limit,
        "%",
        where=f" under {signal.level_dbm:g} dBm at {signal.frequency_hz / 1e6:.0f} MHz" if signal else " afterwards",
        no_pass="more packets were counted than were sent" * bool(count.raw[0] > count.request.packets),
        no_fail=f"{baseline:g} % are lost with no interferer too. Check the companion" * (baseline > limit),
        frequency_hz=round(signal.frequency_hz) if signal else None,
        source=f"{source}; interferer: {case.basis.parameters.source(WEAK)}",
        rests_on=stimulus_error(case)[2] * bool(signal),
        facts={
            "Interferer": f"CW, {signal.level_dbm:g} dBm at the device" if signal else "None, after the strong one",
            "Received": f"{count.raw[0]:.0f} of {count.request.packets}",
            "Lost with no interferer": f"{baseline:g} %",
        },
        acquisitions=(count.number, before.number),
    )


def _lost_percent(trial: Acquisition) -> float:
    return round(100 * (1 - float(trial.raw[0]) / trial.request.packets), 4)


REQUIREMENT = Requirement("receiver-interference", 140, method, judge, without_receiver, None, ("receive",), signals)
