"""What a conducted path bounds. It holds for every direction, but only as far as the declared antenna gain does."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bench.judge.bounds import Bound, at_most
from bench.judge.case import Case, remembered
from bench.judge.coverage import elevations, part_of_sphere, state_of
from bench.judge.decision import verdict_at
from bench.judge.deviations import failed_check
from bench.judge.directions import covering, in_one_view, seen_by
from bench.judge.linearity import REMEDY, compresses, regrowth_band, untried
from bench.judge.masks import LimitLine
from bench.judge.scans import by_scan, maxima_of, unseen_db
from bench.judge.silence import not_shown
from bench.judge.survey import unmaximised
from bench.judge.sweeps import mean_traces
from bench.judge.traces import CLEAR_DB, Trace
from bench.measure.readings import Scan
from bench.regulation import Band, around
from bench.rf.decibels import without
from bench.rf.path import Floats
from reports.model import Reliance, Result

# Two paths that read the channel no further apart than this agree.
SAME_DB = 0.1
# The channel is compared in its highest average over this width, which neither ripple nor a line can move.
COMPARED_HZ = 21e6
# A cable that reads the channel no more than this under the horn cannot be compressing much.
COMPRESSED_DB = 0.3
CHECK_GAIN = "Check the declared antenna gain and the cable"


@dataclass(frozen=True)
class GainCheck:
    """A conducted path's reading of the channel against the radiated one."""

    # How far it reads low, as seen and at most, and how far it reads high.
    low_db: float = 0.0
    most_db: float = 0.0
    high_db: float = 0.0
    # The scan that it was checked against.
    scan: Scan | None = None
    # A radiated path that should have shown the channel clearly, and shows nothing.
    dead: str = ""


@remembered
def gain_check(case: Case, path: str) -> GainCheck:
    channel = case.rules.occupied.intersect(around(case.channel, 0.65)) or around(case.channel)
    traces = [
        trace for trace in mean_traces(case) if trace.span.overlaps(channel) and not trace.screen and not trace.close
    ]
    traces = [trace for trace in traces if not failed_check(case, trace.path.name, channel)]
    by_cable, over_the_air = (
        max((_channel_dbm(trace, channel) for trace in traces if wanted(trace)), default=-math.inf)
        for wanted in (lambda trace: trace.path.name == path, lambda trace: trace.view.direction is not None)
    )
    scans = [s for s in case.scans if s.span.contains(channel.centre_hz) and state_of(case, s) == "test" and not s.up]
    scans = [each for each in scans if not failed_check(case, each.path, channel)]
    scan = max(scans, key=lambda each: each.span.width_hz, default=None)
    # The declared gain is the same for a cable that does not carry the channel.
    cables = [
        trace.path.name for trace in traces if not trace.view.direction and _channel_dbm(trace, channel) > -math.inf
    ]
    if cables and path not in cables:
        return replace(gain_check(case, cables[0]), dead="")
    if math.isinf(over_the_air):
        floors = [(np.median(t.floor_dbm[t.within(channel)]), t.path.name) for t in traces if t.view.direction]
        return GainCheck(scan=scan, dead=next((name for dbm, name in floors if dbm < by_cable - CLEAR_DB), ""))
    if math.isinf(by_cable) or abs(over_the_air - by_cable) <= SAME_DB:
        return GainCheck(scan=scan)
    if (low_db := round(over_the_air - by_cable, 2)) < 0:
        return GainCheck(high_db=-low_db if scan and _maximised(case, scan, channel) else 0.0, scan=scan)
    if low_db <= case.number("path.agreement"):
        return GainCheck(low_db, low_db, scan=scan)
    # The declared gain is discredited, so only the scan can say how wrong it is.
    bound = scan and by_scan(case, channel_line(channel), scan, channel)
    return GainCheck(low_db, low_db + (bound.level_dbm - bound.value_dbm if bound else math.inf), scan=scan)


def _maximised(case: Case, scan: Scan, channel: Band) -> bool:
    """Over the whole sphere, or so nearly that nothing higher can lie in the rest."""
    line, agreement_db = channel_line(channel), case.number("path.agreement")
    if not (maxima := maxima_of(case, scan, line)) or elevations(case.basis, -90) != (-90, 90):
        return False
    tied = max(each.best[1] for each in maxima) - max(each.scan_dbm for each in maxima) < agreement_db
    return tied and unseen_db(case, line, scan) < agreement_db


def channel_line(band: Band) -> LimitLine:
    """Stands for the highest mean PSD in a band, where no limit is in question."""
    return LimitLine("mean PSD", band, 0.0, "")


def by_cable(case: Case, line: LimitLine, path: str, segment: Band) -> Bound | None:
    """It holds unless a radiated reading is higher, as that of an emission from the housing is."""
    own = covering(seen_by(case, line, path), segment)
    if (bound := in_one_view(case, line, own, segment)) is None:
        return None
    bound = with_gain(case, line, bound)
    if math.isinf(bound.level_dbm):
        return bound
    cable_dbm, traces = bound.level_dbm, mean_traces(case, line.state, line.rbw_hz)
    for name in dict.fromkeys(
        each.path.name
        for each in traces
        if each.view.direction and each.span.overlaps(segment) and not each.sweep.conditions.exported
    ):
        bound = bound.plus(0.0, "", *not_shown(case, name))
    for trace in traces:
        if trace.screen or trace.view.direction is None or not trace.view.is_from(line.lowest_deg):
            continue
        higher = (
            _radiated(case, line, trace, own, segment, cable_dbm)
            if trace.detected[trace.within(segment)].any()
            else None
        )
        if higher and higher.level_dbm > bound.level_dbm:
            bound = replace(higher, rests_on=bound.rests_on)
    return bound


def with_gain(case: Case, line: LimitLine, bound: Bound) -> Bound:
    """An upper bound by cable, with what the radiated reading of the channel shows the cable to lack."""
    check, name = gain_check(case, bound.trace.path.name), bound.trace.path.name
    reason = f'path "{name}" reads the channel {check.low_db:.1f} dB lower than the radiated maximum. {CHECK_GAIN}'
    if check.dead:
        return bound.plus(
            math.inf,
            f'path "{check.dead}" does not show the channel, which the cable reads far over that path\'s floor. '
            "It may be open, or the device may not be connected to its antenna",
        )
    terms = (("What this path lacks of the radiated reading of the channel", check.low_db, "dB"),) * bool(check.low_db)
    bound = replace(bound, terms=bound.terms + terms)
    near = not check.scan and line.state == "test" and regrowth_band(case).contains(bound.frequency_hz)
    return bound.plus(check.most_db, reason, *_declared(case, line, check), *untried(case, name) * bool(near))


def least_by_cable(case: Case, line: LimitLine, bound: Bound) -> Bound:
    """A lower bound by cable holds for the strongest direction alone."""
    if not bound.detected:
        return bound
    check = gain_check(case, bound.trace.path.name)
    if line.lowest_deg > -90:
        return bound.plus(
            -math.inf,
            "a conducted reading says nothing of direction. "
            'It takes a radiated scan at this frequency that covers enough of the upper half ("scan.min-coverage")',
        )
    reason = (
        f'path "{bound.trace.path.name}" reads the channel {check.high_db or check.low_db:.1f} dB '
        f"{'higher' if check.high_db else 'lower'} than the radiated maximum. {CHECK_GAIN}"
    )
    trace, index = bound.trace, bound.index
    # The horn cannot check the declared gain against a cable that compresses.
    if (fault := compresses(case, trace.path.name)) and not case.rules.occupied.contains(bound.frequency_hz):
        return bound.plus(-math.inf, fault)
    beside = regrowth_band(case).contains(bound.frequency_hz) and not case.rules.occupied.contains(bound.frequency_hz)
    wide = line.kind == "peak" or trace.level_dbm[index] <= trace.wide_dbm[index]
    doubts = untried(case, trace.path.name) * bool(beside and wide and line.state == "test")
    if doubts and check.low_db > COMPRESSED_DB:
        return bound.plus(
            -math.inf,
            f'it may be the regrowth of a compressing amplifier, as path "{trace.path.name}" reads the channel '
            f"{check.low_db:.1f} dB low. {REMEDY}",
        )
    bound = replace(bound, reason=reason) if check.low_db and math.isfinite(bound.level_dbm) else bound
    return bound.plus(-check.high_db, reason, *_declared(case, line, check), *doubts * (not check.scan))


def short_of_gain(result: Result, short_db: float) -> Result:
    """A pass by cable holds only if it survives what the cable lacks of a radiated reading of the channel."""
    if short_db <= SAME_DB or result.verdict != "pass" or result.at_most is None or result.accepted is None:
        return result
    reason = f"the cable reads the channel {short_db:.1f} dB lower than a radiated reading does"
    if result.at_most + short_db <= result.accepted:
        return result.model_copy(update={"notes": (*result.notes, f"It passes although {reason}.")})
    message = f"{result.message}, but {reason}. {CHECK_GAIN}"
    return result.model_copy(
        update={"verdict": "inconclusive", "message": message, "at_most": round(result.at_most + short_db, 4)}
    )


def over_by_gain(result: Result, over_db: float) -> Result:
    """A fail by cable stands only if it survives what the cable reads over the radiated maximum of the channel."""
    if over_db <= SAME_DB or result.verdict != "fail" or result.at_least is None:
        return result
    update: dict[str, object] = {"at_least": (at_least := round(result.at_least - over_db, 4))}
    if verdict_at(result, at_least) != "fail":
        reason = f"the cable reads the channel {over_db:.1f} dB higher than the radiated maximum"
        update |= {"verdict": "inconclusive", "message": f"{result.message}, but {reason}. {CHECK_GAIN}"}
    return result.model_copy(update=update)


def stimulus_error(case: Case) -> tuple[float, float, tuple[Reliance, ...]]:
    """How much weaker and how much stronger than stated a signal by cable may be at the antenna, and why."""
    if case.basis.stimulus is None or case.basis.stimulus.antenna_gain:
        return 0.0, 0.0, ()
    checks = [gain_check(case, name) for name, path in case.basis.paths.items() if path.kind == "conducted"]
    check = max(checks, key=lambda each: each.low_db + each.high_db, default=GainCheck())
    off = check.low_db + check.high_db > case.number("path.agreement")
    return check.low_db * off, check.high_db * off, tuple(_declared(case, channel_line(case.spectrum), check)[:1])


def excess_db(case: Case, trace: Trace, by_cable: list[Trace], part: slice) -> Floats:
    """How far each point of a radiated trace surely exceeds what the cable shows there, with its gain put right."""
    frequency_hz = trace.frequency_hz[part]
    shown_dbm = np.full(len(frequency_hz), -np.inf)
    for other in by_cable:
        held_dbm = case.lasts(("held", other.hold), lambda other=other: _held_dbm(other))  # type: ignore[misc]
        held_dbm = np.interp(frequency_hz, other.frequency_hz, held_dbm, -np.inf, -np.inf)
        shown_dbm = np.fmax(shown_dbm, held_dbm + gain_check(case, other.path.name).low_db)
    return np.asarray(trace.least_dbm[part] - np.maximum(shown_dbm, -1e3))


def _radiated(
    case: Case, line: LimitLine, trace: Trace, by_cable: list[Trace], segment: Band, cable_dbm: float
) -> Bound | None:
    """A radiated reading that exceeds the cable's, and what it may come to if the cable does not explain it."""
    part = trace.within(segment)
    unexplained = np.zeros(len(trace.level_dbm), dtype=bool)
    unexplained[part] = excess_db(case, trace, by_cable, part) > case.number("path.agreement")
    if (index := trace.top(segment, unexplained)) is not None:
        return unmaximised(case, at_most(case, line, trace, index))
    summed = trace.both_dbm if line.kind == "total" or case.summed[1] else None
    if (index := trace.top(segment, trace.detected, of=summed)) is None:
        return None
    bound = at_most(case, line, trace, index)
    crossed_db = 0.0 if summed is None else summed[index] - trace.level_dbm[index]
    crossed_db = max(crossed_db - case.number("scan.resolution"), 0.0)
    least_dbm = trace.least_dbm[index] + bound.value_dbm - trace.level_dbm[index]
    reason = (
        f'path "{by_cable[0].path.name}" reads it lower than the radiated path does. Check the declared antenna gain'
    )
    if crossed_db:
        reason = (
            "the sum of both polarisations is over the limit. "
            'Choose the larger or the sum with the parameter "scan.polarisation"'
        )
    elif least_dbm <= cable_dbm + SAME_DB:
        return None
    return replace(bound, level_dbm=float(bound.value_dbm + crossed_db), reason=reason)


def _held_dbm(trace: Trace) -> Floats:
    """Each point stands for its neighbours too, as two sweeps do not have the same points."""
    level_dbm = np.pad(trace.most_dbm, 1, mode="edge")
    return np.fmax(np.fmax(level_dbm[:-2], level_dbm[2:]), level_dbm[1:-1])


def _channel_dbm(trace: Trace, channel: Band) -> float:
    part = trace.within(channel)
    level_dbm = np.where(trace.detected[part], without(trace.level_dbm[part], trace.floor_dbm[part]), -np.inf)
    count = round(COMPARED_HZ / trace.span.width_hz * len(trace.level_dbm)) | 1
    if len(level_dbm) < count:
        return -math.inf
    return float(np.median(np.lib.stride_tricks.sliding_window_view(level_dbm, count), axis=1).max())


def _declared(case: Case, line: LimitLine, check: GainCheck) -> list[Reliance]:
    text = f"Levels by cable rest on the declared antenna gain of {case.configuration.antenna_gain_dbi:g} dBi"
    if off_db := check.low_db or check.high_db:
        text += (
            f", with which the channel reads {off_db:.1f} dB {'lower' if check.low_db else 'higher'} than over the air"
        )
    seen = part_of_sphere(case, check.scan, replace(line, lowest_deg=-90.0)) if check.scan else []
    return [Reliance(kind="declared-gain", text=f"{text}."), *seen]
