"""What DAA and LBT have in common: a threshold found on a ladder of levels, and a time to respond."""

from collections.abc import Sequence
from typing import Any

from bench.assess.activity import Activity, Gauge
from bench.assess.case import Case
from bench.measure.readings import Rung
from reports.model import Result

NOT_TRANSMITTING = "the device was not transmitting before the victim came"


def threshold(
    case: Case, quantity: str, ladder: Sequence[Rung], gauge: Gauge, off_dbm: float, limit_dbm: float, **fields: Any
) -> Result:
    """The value is the lowest level tried at which the device gave way, or the highest at which it did not."""
    sweep = case.acquisitions[ladder[-1].acquisition]
    response = gauge.activity(sweep, off_dbm).response()
    if not response.valid:
        return case.without_value("inconclusive", f"{quantity}: {NOT_TRANSMITTING}", quantity=quantity, **fields)
    played, stimulus = sweep.conditions.generator, case.basis.stimulus
    assert played is not None and stimulus is not None
    terms = stimulus.terms(played.frequency_hz)
    rounding_db = ladder[-1].level_dbm - played.level_dbm - sum(value for _, value in terms)
    margin_db = case.number("victim.test-margin")
    result = case.judge(
        quantity,
        [
            ("Generator level", played.level_dbm, "dBm"),
            *((label, round(value, 4), "dB") for label, value in terms),
            ("Generator's resolution", rounding_db + sum(value - round(value, 4) for _, value in terms), "dB"),
        ],
        "<=" if response.stopped else "<",
        round(limit_dbm + margin_db, 4),
        "dBm",
        where=f" at {played.frequency_hz / 1e6:.0f} MHz",
        notes=[f"The limit is the threshold plus {margin_db:g} dB, since the victim must exceed the threshold."],
        frequency_hz=round(played.frequency_hz),
        facts={"Levels tried": ", ".join(f"{rung.level_dbm:g}" for rung in ladder) + " dBm"},
        acquisitions=tuple(rung.acquisition for rung in ladder),
        **fields,
    )
    if response.stopped:
        return result
    message = f"{quantity}: the device did not give way to {ladder[-1].level_dbm:g} dBm, and must above {limit_dbm:g}"
    return result.model_copy(update={"verdict": "fail", "message": message})


def response_time(
    case: Case, quantity: str, trials: Sequence[Activity], limit: float, unit: str, **fields: Any
) -> list[Result]:
    """The slowest of the trials in which the device gave way. None if it never did, which its threshold shows."""
    scale = 1e3 if unit == "ms" else 1.0
    responses = [(response, trial) for trial in trials if (response := trial.response()).stopped]
    if not responses:
        return []
    slowest, trial = max(responses, key=lambda each: each[0].time_s)
    earliest_s, resolution_s = trial.event_s("signal-on")[0], trial.sweep.settings.dwell_s
    sparse = (slowest.time_s + slowest.pause_s) * scale > limit
    unsure = (slowest.time_s - slowest.doubt_s) * scale <= limit
    return [
        case.judge(
            quantity,
            [
                ("End of the last emission", (earliest_s + slowest.time_s) * scale, unit),
                ("Less the time at which the victim came", -earliest_s * scale, unit),
            ],
            "<=",
            limit,
            unit,
            budget="time",
            no_pass=f"its bursts are up to {slowest.pause_s * 1e3:.3g} ms apart, too sparse to show it" * sparse,
            no_fail=f"the victim's start is known only to {slowest.doubt_s * 1e3:.3g} ms" * unsure,
            frequency_hz=trial.gauge.frequency_hz,
            facts={"Resolution": f"{resolution_s * 1e3:.3g} ms", "Trials": str(len(responses))},
            acquisitions=(trial.sweep.number,),
            **fields,
        )
    ]
