"""Radiated levels in an extreme condition: those of the normal one, plus the change that a cable or a fixture shows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bench.judge.bands import band_of
from bench.judge.cable import gain_check, over_by_gain, short_of_gain
from bench.judge.case import Case
from bench.judge.decision import lacks_budget, verdict_at
from bench.judge.drift import REMEDY, weaker_db
from bench.judge.silence import silence
from bench.judge.sweeps import mean_traces, peak_traces
from bench.regulation import Band, around
from bench.rf.path import Floats
from instruments.roles import SweepSettings
from reports import numbers
from reports.model import Reliance, Result, Step, Verdict

# A level shows its change only where it is this far over the floor.
CLEAR_DB = 6.0
LEFT_OPEN = ', but its bounds in the normal condition leave that open. Raise the parameter "extremes.headroom"'
DRIFTED = f", but the device was stronger at another time in that condition. {REMEDY}"
FLOOR_MOVED = (
    ", but the floor of that path {} by {:.1f} dB between the two conditions, as a drift of its gain would make it. "
    "Let the bench warm up first, and keep its amplifier out of the chamber"
)
NO_BUDGET = ", but the decision rule needs an uncertainty. Add a [[budget]] to the lab file"
UNCONFIRMED = Reliance(
    kind="carried-over",
    text="In an extreme condition, a level is that of the normal condition plus the change seen on one path, "
    "so the pattern is taken to stay as it is. This method is not confirmed against the text of EN 303 883.",
)
AS_THE_CHANNEL = Reliance(
    kind="carried-over", text="What that path does not show is taken to rise no more than the channel does."
)


@dataclass(frozen=True, eq=False)
class Seen:
    """What one path shows of the device in one condition: the points that are clear of the floor, and the peak."""

    frequency_hz: Floats
    level_dbm: Floats
    peak_dbm: float | None
    # Why a low reading there would show nothing, if that is so.
    fault: str
    # How far under its strongest the device may have been: the least and the most of any sweep.
    weaker_db: tuple[float, float] = (0.0, 0.0)
    # The median of each RMS watch of the channel with the device off.
    floors_dbm: dict[SweepSettings, float] = field(default_factory=dict)

    def top_dbm(self, band: Band) -> float | None:
        own = self.level_dbm[band.contains(self.frequency_hz)]
        return round(float(own.max()), 4) if len(own) else None


@dataclass(frozen=True)
class Change:
    """From the normal condition to an extreme one, in one mode."""

    normal: Seen
    extreme: Seen
    condition: str
    path: str
    # The path is a calibrated cable, so its levels stand by themselves too.
    calibrated: bool
    channel: Band
    # How far the path's gain may have risen from one to the other, by its floor.
    gain_db: float = 0.0
    # How far that cable reads the channel over the radiated maximum, in the normal condition.
    high_db: float = 0.0

    def levels_dbm(self, band: Band, peak: bool) -> tuple[float | None, float | None]:
        """The normal one and the extreme one. A peak that was not read follows the mean."""
        if peak and band.contains(self.channel.centre_hz) and None not in (self.normal.peak_dbm, self.extreme.peak_dbm):
            return self.normal.peak_dbm, self.extreme.peak_dbm
        return self.normal.top_dbm(band), self.extreme.top_dbm(band)


def change_of(normal: Case, reference: Case, extreme: Case) -> Change | None:
    """None if no path reaches the channel."""
    if (path := extreme.basis.relative_path(extreme.mode)) is None:
        return None
    condition, channel = extreme.configuration.condition, around(extreme.channel)
    before, now = _seen(reference), _seen(extreme)
    moved = [dbm - before.floors_dbm[key] for key, dbm in now.floors_dbm.items() if key in before.floors_dbm]
    gain_db = max(moved, key=math.fabs, default=0.0)
    gain_db *= abs(gain_db) > extreme.number("drift.warning")
    calibrated = path.kind == "conducted"
    high_db = gain_check(normal, path.name).high_db if calibrated else 0.0
    return Change(before, now, condition, path.name, calibrated, channel, gain_db, high_db)


def carried_over(
    change: Change,
    direct: Sequence[Result],
    normal: Sequence[Result],
    like: Result,
    peak: bool,
    by_cable: Callable[[Result], bool],
) -> list[Result]:
    """`direct` are the extreme condition's own results by cable, and `like` lends its configuration to the others."""
    radiated = [each for each in normal if each.value is not None and not (change.calibrated and by_cable(each))]
    found, replaced = [], []
    for result in radiated:
        band = _band(result)
        before_dbm, now_dbm = change.levels_dbm(band, peak)
        if before_dbm is not None and now_dbm is not None:
            found.append(_moved(change, result, like, before_dbm, now_dbm))
            replaced.append(band)
        elif now_dbm is not None and not change.calibrated:
            reason = f'path "{change.path}" shows an emission in {band} that it does not show in the normal condition'
            found.append(_undecided(like, result, "inconclusive", f"{reason}. It takes a conducted path"))
        else:
            found.append(_moved(change, result, like, *change.levels_dbm(change.channel, False), follows=True))
    if change.calibrated:
        own = [each for each in direct if each.value is None or _band(each) not in replaced]
        read_dbm, channel = change.levels_dbm(change.channel, peak)[0], _in_channel(radiated, change.channel)
        short_db = channel - read_dbm if channel is not None and read_dbm is not None else 0.0
        found += [over_by_gain(short_of_gain(each, short_db), change.high_db) for each in own]
    else:
        reason = "it is carried over from the normal condition, which has no result there. Combine a run that has"
        found += [_undecided(like, each, "not-run", reason) for each in normal if each.value is None]
        found += [_undecided(like, like, "not-run", reason)] * (not normal)
    return sorted(found, key=lambda each: each.band_low_hz or 0)


def _band(result: Result) -> Band:
    """One that names no band holds no frequency."""
    return band_of(result) or Band(0, 1)


def _in_channel(results: Sequence[Result], channel: Band) -> float | None:
    own = [r.at_least for r in results if r.at_least is not None and channel.contains(r.frequency_hz or 0)]
    return max(own, default=None)


def _seen(case: Case) -> Seen:
    traces = mean_traces(case)
    clear = [trace.detected & (trace.level_dbm > trace.floor_dbm + CLEAR_DB) for trace in traces]
    frequency_hz, level_dbm = (
        np.concatenate([[], *(getattr(trace, name)[own] for trace, own in zip(traces, clear, strict=True))])
        for name in ("frequency_hz", "signal_dbm")
    )
    peaks = [t for t in peak_traces(case) if around(case.channel).contains(t.frequency_hz[0])]
    peaks = [
        t
        for t in peaks
        if t.level_dbm[0] > t.floor_dbm[0] + 2 * CLEAR_DB and t.sweep.wanted.rbw_hz == peaks[0].sweep.wanted.rbw_hz
    ]
    fault = next(filter(None, (silence(case, trace) for trace in traces)), "")
    peak_dbm = max((round(float(t.level_dbm[0]), 4) for t in peaks), default=None)
    shown = [*(trace for trace, own in zip(traces, clear, strict=True) if own.any()), *peaks]
    weaker = [weaker_db(case, trace.sweep.number) for trace in shown] or [0.0]
    floors_dbm = {
        each.wanted: float(np.median(each.raw))
        for each in case.acquisitions
        if (each.request.mode, each.request.purpose) == (case.mode, "reference")
        and each.wanted.detector == "rms"
        and not each.conditions.overloaded
    }
    return Seen(frequency_hz, level_dbm, peak_dbm, fault, (min(weaker), max(weaker)), floors_dbm)


def _moved(
    change: Change, result: Result, like: Result, before_dbm: float | None, now_dbm: float | None, follows: bool = False
) -> Result:
    """With `follows` the levels are the channel's: they can raise the upper bound, and show nothing more."""
    if before_dbm is None or now_dbm is None or (fault := change.normal.fault or change.extreme.fault):
        unseen = f'path "{change.path}" does not show the channel {CLEAR_DB:g} dB over its floor in both conditions'
        return _undecided(like, result, "inconclusive", unseen if before_dbm is None or now_dbm is None else fault)
    assert result.value is not None and result.limit is not None
    steps = [("In the normal condition", result.value, result.unit)]
    if not follows or now_dbm > before_dbm:
        what = "Channel" if follows else "Level"
        steps += [
            (f'{what} on "{change.path}", {change.condition}', now_dbm, "dB"),
            ("Less the same, normal", -before_dbm, "dB"),
        ]
    value = round(sum(each for _, each, _ in steps), 4)
    # The bounds move by the change from the device at its strongest in one condition to the same in the other.
    (least_db, most_db), moved_db = change.normal.weaker_db, now_dbm - before_dbm
    weaker = change.extreme.weaker_db[1] - least_db
    raised_db = max(moved_db + weaker - min(change.gain_db, 0.0), 0.0 if follows else -math.inf)
    lowered_db = moved_db - most_db - max(change.gain_db, 0.0)
    at_least = None if follows or result.at_least is None else round(result.at_least + lowered_db, 4)
    at_most = None if result.at_most is None else round(max(result.at_most + raised_db, value), 4)
    over = at_least is not None and verdict_at(result, at_least) == "fail"
    within = at_most is not None and verdict_at(result, at_most) == "pass"
    limited = result.floor_limited and follows
    verdict: Verdict = "fail" if over else "pass" if within or limited else "inconclusive"
    margin = round(result.limit - value, 6)
    message = (
        f"{result.quantity} {numbers.against(value, result.limit)} {result.unit}, carried over to {change.condition}: "
        f"{numbers.against(abs(margin), 0)} dB {'under' if margin >= 0 else 'over'} {numbers.plain(result.limit)}"
    )
    return result.model_copy(
        update={
            **like.model_dump(include={"condition", "sample", "run", "tested", "bench"}),
            "verdict": verdict,
            "floor_limited": limited,
            "value": value,
            "at_least": at_least,
            "at_most": at_most,
            "margin": margin,
            "floor": None if result.floor is None else round(result.floor + value - result.value, 2),
            "message": message + _why_open(change, result, weaker * (not follows)) * (verdict == "inconclusive"),
            "steps": tuple(Step(label=label, value=each, unit=unit) for label, each, unit in steps),
            "rests_on": (*result.rests_on, UNCONFIRMED, *[AS_THE_CHANNEL] * follows),
            "notes": (f"The normal condition's result is that of run {result.run}.",) * bool(result.run),
            "facts": like.facts,
            "acquisitions": (),
        }
    )


def _why_open(change: Change, result: Result, weaker: float) -> str:
    if lacks_budget(result):
        return NO_BUDGET
    if change.gain_db:
        return FLOOR_MOVED.format("rose" if change.gain_db > 0 else "fell", abs(change.gain_db))
    return DRIFTED if weaker > 0.01 else LEFT_OPEN


def _undecided(like: Result, result: Result, verdict: Verdict, reason: str) -> Result:
    place = result.model_dump(include={"quantity", "band_low_hz", "band_high_hz"})
    return like.model_copy(
        update={**place, "verdict": verdict, "message": f"{result.quantity}: " * bool(result.quantity) + reason}
    )
