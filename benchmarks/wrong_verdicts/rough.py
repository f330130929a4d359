"""Draws what a real device sends, and what is not ideal in a bench. None of it changes a case's truth."""

import math
from collections.abc import Callable
from dataclasses import replace

from benchmarks.wrong_verdicts import us
from benchmarks.wrong_verdicts.case import ANTENNAS, Case, Emission, Table
from benchmarks.wrong_verdicts.draws import Stream

# The oracle's spectrum is a smooth one. A frame's is not, so only these aims are exact with it.
WITH_FRAMES = ("mean-psd", "spur", "circuitry", "ldc", "exterior-limit")


def roughened(case: Case, stream: Callable[[str], Stream]) -> Case:
    tables = _frames(stream("frames"), case) | _analyzer(stream("analyzer")) | _room(stream("room"), case)
    tables |= _gain_drift(stream("gain drift"), case)
    emissions = (_traffic(stream("traffic"), case.scene.emissions[0]), *case.scene.emissions[1:])
    return replace(case, scene=replace(case.scene, emissions=emissions, rough=tables))


def _frames(draw: Stream, case: Case) -> Table:
    """On channel 9, whose skirts reach no other limit, and with no tone in the channel."""
    emission, modes = case.scene.emissions[0], case.declaration.modes
    tones = [each.frequency_mhz for each in (*emission.spurs, *case.scene.circuitry)]
    widest_mhz = us.WIDENED_MHZ[1] if us.categories_of(case) else 499.2
    channel_9 = emission.centre_mhz == 7987.2 and 499.2 <= emission.bandwidth_mhz <= widest_mhz
    plain = channel_9 and all(abs(at - 7987) > 700 for at in tones)
    usual = not {"aircraft", "material-contact"} & set(case.declaration.categories) and len(modes) == 1
    if not (plain and usual and case.aim.startswith(WITH_FRAMES) and not case.scene.test_mode):
        return {}
    frame = {"prf": draw.one_of(("bprf", "bprf", "hprf")), "side_lobe_db": -60.0}
    frame["carrier_leak_db"] = draw.one_of((-5.0, -2.0, -300.0))
    return {"frame": frame, "test_mode": {"period_ms": draw.weighted({1.0: 6, 4.0: 1, 10.0: 2, 100.0: 0.5})}}


def _analyzer(draw: Stream) -> Table:
    table = {"peak_noise": "gumbel", "dead_time_s": draw.weighted({0.03: 20, 0.2: 3, 0.6: 0.5})}
    table |= {"mixer_p1db_dbm": draw.between(0, 12, 0)} if draw.chance(0.1) else {}
    return {"analyzer": table} if draw.chance(0.6) else {}


def _room(draw: Stream, case: Case) -> Table:
    tables: Table = {}
    if draw.chance(0.2):
        tables["drift"] = {"level_db": draw.between(-1, 1), "during": "normal"}
    if draw.chance(0.15):
        beacon = {"frequency_mhz": draw.one_of((2412.0, 2437.0, 5500.0)), "bandwidth_mhz": 20.0, "period_ms": 102.4}
        level = {"level_dbm": draw.between(-75, -55), "on_ms": draw.between(1, 8), "conducted": draw.chance(0.3)}
        tables["ambient"] = [beacon | level]
    if draw.chance(0.04) and any(path.name == "cable" for path in case.bench.paths):
        tables["amplifier"] = [{"path": "cable", "output_p1db_dbm": draw.between(5, 22, 0)}]
    return tables


def _gain_drift(draw: Stream, case: Case) -> Table:
    """Most stay within 0.15 dB for some hours. The scoring allows for what a run gathers beyond that."""
    if not draw.chance(0.5 if case.bench.layout == ANTENNAS else 0.15):
        return {}
    scale = draw.weighted({1: 85, 5: 15})
    table = {
        "db_per_hour": draw.between(-0.015 * scale, 0.015 * scale, 4),
        "wander_db": draw.between(0, 0.025 * scale, 4),
        "wander_period_s": draw.one_of((120.0, 1200.0, 3600.0)),
    }
    if draw.chance(0.3):
        table |= {"step_db": draw.between(-0.05 * scale, 0.05 * scale, 3), "step_at_s": draw.between(60, 7200, 0)}
    return {"gain_drift": table}


def gain_error_db(case: Case, duration_s: float) -> float:
    """How far the bench's gain may have moved in a run of that length, with its wander at three deviations."""
    drift = case.scene.rough.get("gain_drift")
    if not drift:
        return 0.0
    step_db = drift["step_db"] if drift.get("step_at_s", math.inf) <= duration_s else 0.0
    return float(abs(drift["db_per_hour"]) * duration_s / 3600 + 3 * drift["wander_db"] + abs(step_db))


def _traffic(draw: Stream, emission: Emission) -> Emission:
    """Two frames a block with the same on-time an hour and a second, where that stays clear of the other limits."""
    on_ms, period_ms = emission.timing.on_ms, emission.timing.period_ms
    if not (draw.chance(0.5) and 0.25 < on_ms < 1.5 and 140 < period_ms < 190):
        return emission
    first_us = draw.between(100, 1e3 * on_ms - 100, 0)
    frames = [
        {"offset_ms": 0.0, "length_us": first_us, "level_db": draw.between(-3, 3)},
        {"offset_ms": 2.0, "length_us": round(1e3 * on_ms - first_us, 3), "level_db": draw.between(-3, 3)},
    ]
    return replace(emission, traffic={"block_ms": period_ms, "jitter_us": 10.0, "frame": frames})
