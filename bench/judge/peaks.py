"""Peak power. Article 2(h), applied within each band: at the frequency and direction of the highest mean."""

import math
from dataclasses import dataclass, replace

from bench.judge.bounds import FLOOR_ADVICE, Bound, at_most, verdict_of
from bench.judge.cable import with_gain
from bench.judge.case import Case, remembered
from bench.judge.directions import covering, in_one_view, seen_by
from bench.judge.drift import weaker_db
from bench.judge.floor_limited import CHOICE
from bench.judge.levels import Levels, Segment, best_of, levels_of, lower_bound, segment_of
from bench.judge.masks import PEAK_BANDWIDTH_HZ, LimitLine, Mask, mean_lines
from bench.judge.pulses import NOT_SOUGHT, between_directions_db, is_sought, out_of_reach, pulses_in, unlocated
from bench.judge.radiometer import Compared
from bench.judge.scans import judged_dbm
from bench.judge.sweeps import mean_traces, peak_traces
from bench.judge.traces import Trace
from bench.regulation import Band, Rules
from bench.rf.decibels import decibels, without
from reports.model import Reliance

# A peak is taken to be that of a frequency that lies within its filter, or whose mean is no further under it than this.
SAME_HZ, SAME_DB = PEAK_BANDWIDTH_HZ / 2, 0.2
BOTH_DB = 3.01
OFF_ITS_BEAM = 'it may be stronger from another direction. Lower the parameter "spectrum.survey-step"'
NOT_READ = "the peak was not read where the mean PSD is highest"
PRESELECTED = Reliance(
    kind="preselector",
    text="The peak was read behind the analyzer's preselector, which could not be bypassed. "
    "If that is narrower than the RBW, the peak is higher than it reads.",
)


@dataclass(frozen=True)
class Top:
    """A highest mean. If nothing was detected, any frequency of the band stands for it."""

    trace: Trace
    index: int
    # The sweeps from its view, as its own may be a short one.
    alike: tuple[Trace, ...] = ()

    @property
    def frequency_hz(self) -> float:
        return float(self.trace.frequency_hz[self.index])

    @property
    def detected(self) -> bool:
        return bool(self.trace.detected[self.index])

    def holds(self, frequency_hz: float) -> bool:
        near, least_dbm = Band.about(frequency_hz, 1e6), self.trace.level_dbm[self.index] - SAME_DB
        own = [self.trace] if self.trace.top(near) is not None else self.alike
        level = any((index := trace.top(near)) is not None and trace.wide_dbm[index] > least_dbm for trace in own)
        return not self.detected or abs(frequency_hz - self.frequency_hz) <= SAME_HZ or level


def mean_line(case: Case, line: LimitLine) -> LimitLine:
    """The limit on the mean that goes with one on the peak."""
    if line.mean:
        return line.mean
    lines = mean_lines(case.rules)
    own = [each for each in lines if each.band.overlaps(line.band)] or lines[:1]
    return replace(min(own, key=lambda each: each.limit), band=line.band, state=line.state)


def higher_peaks(rules: Rules, limit_dbm: float) -> tuple[Band, ...]:
    return tuple(each.band for each in rules.limits if each.peak_dbm is not None and each.peak_dbm > limit_dbm)


def means_of(case: Case, mask: Mask) -> Mask:
    """The same for each line of a limit on the peak. Any other limit stays as it is."""
    return Mask(tuple(mean_line(case, line) for line in mask)) if mask and mask.lines[0].kind == "peak" else mask


@remembered
def tops_of(case: Case, line: LimitLine) -> list[Top]:
    """That of the band, and that of the channel's wide emission, which a stronger tone must not spare."""
    means = levels_of(case, mean_line(case, line))
    if not means.segments:
        return []
    shown = [segment.at_most for segment in means.segments]
    first = max(shown, key=lambda bound: (bound.detected and not bound.trace.screen, bound.value_dbm))

    def top_of(trace: Trace, index: int) -> Top:
        return Top(
            trace,
            index,
            tuple(t for t in mean_traces(case, line.state) if t.view == trace.view and not (t.close or t.screen)),
        )

    def across(trace: Trace, band: Band) -> Trace:
        """A short sweep that a later test takes in the channel must not move its top."""
        short = not isinstance(trace, Compared) and trace.span.width_hz < case.rules.occupied.width_hz / 2
        whole = covering(covering(top_of(trace, 0).alike, band), case.rules.occupied) if short else []
        return next(iter(whole), trace)

    tops = [top_of(first.trace, first.index)]
    wide = [
        top_of(trace, index)
        for segment in means.segments
        if not segment.at_most.trace.close
        and (trace := across(segment.at_most.trace, segment.band))
        and (part := segment.band.intersect(case.rules.occupied))
        if (index := trace.top(part, trace.detected, of=trace.wide_dbm)) is not None
    ]
    top = max(wide, key=lambda each: each.trace.wide_dbm[each.index], default=None)
    return tops + [top] * (not top.holds(tops[0].frequency_hz)) if top else tops


def hears_another_band(case: Case, line: LimitLine, frequency_hz: float) -> bool:
    """Beside a band with a higher limit, a 50 MHz filter reads what is allowed there as if it lay here."""
    near = Band.about(frequency_hz, PEAK_BANDWIDTH_HZ)
    return any(band.overlaps(near) for band in (line.higher if line.mean else higher_peaks(case.rules, line.limit)))


@remembered
def peak_levels(case: Case, line: LimitLine) -> Levels:
    """Each segment is one highest mean. Exported peak traces are swept, so every point of theirs is judged."""
    if any(trace.sweep.conditions.exported for trace in peak_traces(case, line.state)):
        return levels_of(case, line)
    means = levels_of(case, mean_line(case, line))
    read = [trace for trace in peak_traces(case, line.state) if line.band.contains(trace.frequency_hz[0])]
    read = [trace for trace in read if trace.kept[0]]
    judged = [trace for trace in read if means.at(trace.frequency_hz[0])]
    pulses = [[t for t in judged if each.holds(t.view, t.frequency_hz[0])] for each in pulses_in(case, line, means)]
    judged = [trace for trace in judged if not any(trace in group for group in pulses)] or judged
    # What remains with UWB off was no pulse of the transmitter's.
    pulses = [group for group in pulses if not group or max(group, key=lambda trace: trace.level_dbm[0]).counts[0]]
    groups = [[trace for trace in judged if top.holds(trace.frequency_hz[0])] for top in tops_of(case, line)]
    # Where other circuitry is all that a reading shows, one that is out of its hearing speaks for the band.
    groups = [[trace for trace in group if trace.counts[0]] or group for group in groups]
    segments = [_segment(case, line, means, group) for group in groups if group]
    segments += [_of_pulses(case, _segment(case, line, means, group)) for group in pulses if group]
    groups += pulses
    # A peak that was read anywhere else can fail the device too.
    for trace in (trace for trace in read if not any(trace in group for group in groups)):
        extra = _segment(case, line, means, [each for each in read if each.frequency_hz[0] == trace.frequency_hz[0]])
        segments += [replace(extra, at_most=extra.at_least)] if extra.at_least and extra.at_least.detected else []
    if segments:
        sought = all(is_sought(case, path, band) for path, band in unlocated(case, means))
        reason = NOT_READ * (not all(groups)) or _unknown(means) or NOT_SOUGHT * (not sought)
        bound = _as_far_as_sought(case, line, means, segments[0].at_most.plus(math.inf if reason else 0.0, reason))
        segments[0] = replace(segments[0], at_most=bound)
    return Levels(line, tuple(segments), means.missing)


def _as_far_as_sought(case: Case, line: LimitLine, means: Levels, bound: Bound) -> Bound:
    """A search that could miss a pulse over the limit passes only where the lab accepts the floor."""
    if not (shortfall := out_of_reach(case, line, means)):
        return bound
    if case.basis.decision.floor == "accept":
        text = f"Floor-limited {line.quantity}, {line.band}: {shortfall}."
        return bound.plus(0.0, "", Reliance(kind="floor", text=text))
    passes = verdict_of(case, line, bound) == "pass"
    return bound.plus(math.inf, f"{shortfall}. {FLOOR_ADVICE}. {CHOICE}") if passes else bound


def _of_pulses(case: Case, segment: Segment) -> Segment:
    """They were read from the strongest of a few directions."""
    bound = segment.at_most
    most_dbm = judged_dbm(case, bound) + between_directions_db(case, bound.trace.path.name)
    most_dbm += weaker_db(case, bound.trace.sweep.number)
    return replace(segment, at_most=bound.plus(max(most_dbm - bound.level_dbm, 0.0), OFF_ITS_BEAM))


def _unknown(means: Levels) -> str:
    """Why the highest mean may lie anywhere, if that is so."""
    return means.at_most.reason * math.isinf(means.at_most.level_dbm)


def _segment(case: Case, line: LimitLine, means: Levels, read: list[Trace]) -> Segment:
    bounds, lower = dict[str, Bound](), list[Bound]()
    for name in dict.fromkeys(trace.path.name for trace in read):
        own = [trace for trace in read if trace.path.name == name]
        upper = [_at_most(case, line, means, trace) for trace in own]
        # Where other circuitry shows, only a reading that was repeated with UWB off is known to be the transmitter's.
        doubted = any(trace.remains[0] for trace in own)
        least = [lower_bound(case, line, t, 0) for t in own if t.detected[0] and (t.hold.quiet or not doubted)]
        # The widest filter reads the quantity itself. A narrower one overrules it only if that hears something else.
        widest_hz = max(trace.sweep.settings.rbw_hz for trace in own)
        if doubted or any(hears_another_band(case, line, trace.frequency_hz[0]) for trace in own):
            narrower = [bound.value_dbm for bound in upper if bound.trace.sweep.settings.rbw_hz < widest_hz]
            least = [replace(b, level_dbm=min([b.level_dbm, *narrower])) for b in least]
        else:
            upper = [bound for bound in upper if bound.trace.sweep.settings.rbw_hz == widest_hz]
        by_rbw = {bound.trace.sweep.settings.rbw_hz for bound in upper}
        best = best_of(_strongest([b for b in upper if b.trace.sweep.settings.rbw_hz == rbw]) for rbw in by_rbw)
        assert best is not None
        bounds[name] = best
        lower += least
    return segment_of(case, line, line.band, bounds, lower)


def _strongest(bounds: list[Bound]) -> Bound:
    """Of readings from several views: the best bound, with the highest reading as its value."""
    best, top = best_of(bounds), max(bounds, key=lambda bound: bound.value_dbm)
    assert best is not None
    return (
        best
        if top.value_dbm <= best.value_dbm
        else replace(best, level_dbm=max(best.level_dbm, top.value_dbm), trace=top.trace)
    )


def _at_most(case: Case, line: LimitLine, means: Levels, trace: Trace) -> Bound:
    """The reading, plus what is left open of the mean there: by its own path if that will do, or else by any."""
    bound, segment = at_most(case, line, trace, 0), means.at(trace.frequency_hz[0])
    if segment is None:
        return bound.plus(math.inf, NOT_READ)
    if trace.sweep.settings.preselected:
        bound = bound.plus(0.0, "", PRESELECTED)
    if correction_db := bound.terms[0][1]:
        text = (
            f"A peak that was read in under 50 MHz is corrected by the law of the declared {case.basis.signal} signal."
        )
        bound = bound.plus(
            0.0,
            "",
            *[Reliance(kind="declared-signal", text=text)] * (bound.detected and correction_db > 0 and not line.law),
        )
    mean, name = segment.bounds.get(trace.path.name), trace.path.name
    surveyed = next((b for b in (mean, segment.at_most) if b and isinstance(b.trace, Compared)), None)
    if surveyed and trace.view.direction:
        return _beside_a_survey(case, bound, surveyed)
    alike = [each for each in seen_by(case, means.line, name) if each.view == trace.view]
    seen = in_one_view(case, means.line, covering(alike, segment.band), segment.band)
    if mean is None or seen is None or math.isinf(seen.level_dbm):
        return bound.plus(math.inf, seen.reason if seen else NOT_READ)
    if trace.path.kind == "conducted":
        bound, seen = with_gain(case, line, bound), with_gain(case, line, seen)
    bound = replace(bound, maximised=mean.maximised, whole=mean.whole, facts=mean.facts)
    own, by_any = (
        bound.plus(max(each.level_dbm - seen.level_dbm, 0.0), each.reason, *each.rests_on)
        for each in (mean, min(segment.bounds.values(), key=lambda each: each.level_dbm))
    )
    return own if verdict_of(case, line, own) == "pass" or trace.path.kind == "conducted" else by_any


def _beside_a_survey(case: Case, peak: Bound, mean: Bound) -> Bound:
    """A survey gives the direction only roughly. Noise is the same from all, so only what could be signal gets more."""
    assert isinstance(mean.trace, Compared)
    if math.isinf(mean.level_dbm):
        return peak.plus(math.inf, mean.reason)
    trace, (own, cell) = peak.trace, mean.trace.source(mean.index)
    spread_db = own.surveyed.spread_db(case.number("spectrum.survey-lobe"))
    if mean.detected:
        spread_db = max(spread_db, float(decibels(own.spread[cell]))) + BOTH_DB * (case.summed[1] and not trace.summed)
    signal_dbm = without(
        trace.level_dbm[0], trace.floor_dbm[0] - case.number("spectrum.floor-stability") * mean.detected
    )
    over_db = max(float(signal_dbm + spread_db - trace.level_dbm[0]), 0.0)
    return peak.plus(over_db, OFF_ITS_BEAM, *mean.rests_on)
