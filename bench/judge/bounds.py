"""A reading as a bound on the level, in the terms of a limit."""

import math
from dataclasses import dataclass, replace

from bench.judge.ambients import confirmation_of
from bench.judge.case import Case, Term
from bench.judge.deviations import reads_high
from bench.judge.drift import WEAKER, weaker_db
from bench.judge.linearity import PAD_SEEN_DB, compresses, compression_db, regrowth_band
from bench.judge.masks import DIPOLE_GAIN_DBI, LimitLine
from bench.judge.method import departures, peak_correction_db, peak_law
from bench.judge.quasi_peak import ONLY_A_PEAK
from bench.judge.radiometer import Compared
from bench.judge.silence import silence
from bench.judge.traces import Trace
from bench.rf.decibels import without
from reports.model import Reliance, Verdict

# A max hold that a dozen batches did not settle is taken to be within this of what it would come to.
RISING_DB, RISING = 10.0, "the max hold was still rising when it was given up"
AMBIENT = "an ambient that comes and goes may account for that. Screen it out"
UNSTEADY = "that is its strongest millisecond, and the limit is on its average. Measure that by other means"
FLOOR_ADVICE = "Move the antenna closer, add a low-noise amplifier, or add a conducted path"


@dataclass(frozen=True)
class Bound:
    """`level_dbm` is what the point shows the level to be at most, or at least."""

    level_dbm: float
    trace: Trace
    index: int
    # Added to the reading for its value, after the corrections.
    terms: tuple[Term, ...] = ()
    # Why the bound is no nearer to that value, and what would bring it nearer.
    reason: str = ""
    rests_on: tuple[Reliance, ...] = ()
    # It is from a final measurement in the strongest direction of a scan.
    maximised: bool = False
    # It holds for every direction concerned: each was reached, or has its allowance.
    whole: bool = False
    facts: tuple[tuple[str, str], ...] = ()

    @property
    def value_dbm(self) -> float:
        return float(self.trace.level_dbm[self.index]) + sum(value for _, value, _ in self.terms)

    @property
    def frequency_hz(self) -> int:
        return int(self.trace.frequency_hz[self.index])

    @property
    def detected(self) -> bool:
        return bool(self.trace.detected[self.index])

    def plus(self, allowance_db: float, reason: str = "", *rests_on: Reliance) -> "Bound":
        """The first reason that makes it infinite stands."""
        reason = self.reason if math.isinf(self.level_dbm) or not allowance_db else reason or self.reason
        return replace(self, level_dbm=self.level_dbm + allowance_db, reason=reason, rests_on=self.rests_on + rests_on)


def terms_of(case: Case, line: LimitLine, trace: Trace) -> tuple[Term, ...]:
    """What turns e.i.r.p. in the RBW that was read back into the limit's own terms."""
    rbw_hz = trace.sweep.settings.rbw_hz
    if line.kind == "peak":
        return ((f"{peak_law(case, line)} log(50 MHz / RBW)", peak_correction_db(case, line, rbw_hz), "dB"),)
    scaled = ("10 log(reference bandwidth / RBW)", 10 * math.log10(line.rbw_hz / rbw_hz), "dB")
    converted = (("e.i.r.p. to e.r.p.", -DIPOLE_GAIN_DBI),) * line.erp + line.to_field
    return (scaled,) * (rbw_hz < line.rbw_hz and not line.quasi_peak) + tuple((*each, "dB") for each in converted)


def at_most(case: Case, line: LimitLine, trace: Trace, index: int) -> Bound:
    """In the trace's own view. It is infinite if the trace departs from the method, or if its silence shows nothing."""
    bound = Bound(0.0, trace, index, terms_of(case, line, trace))
    if faults := "; ".join(
        filter(None, [*departures(case, trace, line).faults, silence(case, trace), compressed(case, trace, index)])
    ):
        return replace(bound, level_dbm=math.inf, reason=faults)
    bound = replace(bound, level_dbm=bound.value_dbm)
    bound = bound.plus(float(trace.scallop_db[index]), "a tone may lie between two points of the sweep")
    if (
        _near_channel(case, trace, index)
        and (lost_db := compression_db(case, trace.path.name) or 0.0) > PAD_SEEN_DB / 2
    ):
        # A tenth of the compression is left with the pad in.
        bound = bound.plus(lost_db / 0.9, f'the amplifier of path "{trace.path.name}" compresses by {lost_db:.2f} dB')
    bound = bound.plus(RISING_DB * departures(case, trace, line).rising, RISING)
    drift_db = weaker_db(case, trace.sweep.number) * (trace.sweep.request.state == "test")
    bound = bound.plus(drift_db, WEAKER.format(drift_db))
    missed_db = float(trace.most_dbm[index] - trace.level_dbm[index] - trace.scallop_db[index])
    return bound.plus(missed_db * bool(trace.missed_dbm), "a burst that the sweep did not wait for may be higher")


def at_least(case: Case, line: LimitLine, trace: Trace, index: int) -> Bound:
    """It is minus infinity unless the point stands out from its floor."""
    bound = _as_read(case, line, trace, index)
    reason = reads_high(case, trace.path.name, bound.frequency_hz)
    return bound.plus(-math.inf, reason) if reason else bound


def _as_read(case: Case, line: LimitLine, trace: Trace, index: int) -> Bound:
    terms = terms_of(case, line, trace)
    added_db = sum(value for _, value, _ in terms)
    bound = Bound(float(trace.least_dbm[index]) + added_db, trace, index, terms)
    if isinstance(trace, Compared):
        reason = compressed(case, trace, index)
        return bound.plus(-math.inf, reason) if reason else bound
    found = departures(case, trace, line)
    if trace.screen:
        return replace(bound, reason="that is only a bound, read with the peak detector")
    floor_dbm = trace.floor_dbm[index] + added_db
    if trace.hold.floors:
        noisy = f"it cannot be told from the floor of {floor_dbm:.1f} with the device off. {FLOOR_ADVICE}"
        noisy += ". A test mode with a frame every millisecond would let a survey see under that floor" * bool(
            trace.view.direction and (trace.missed_dbm or trace.sweep.request.fold > 1)
        )
    else:
        noisy = (
            f"it cannot be told from the trace's own floor of about {floor_dbm:.1f}. "
            "Sweep wide enough for the floor to show on both sides of an emission, and lower the floor"
        )
    noisy = AMBIENT if trace.hold.ambient or (trace.hold.floors and trace.ambient_at(index)) else noisy
    if trace.remains[index]:
        noisy = (
            f"it lies under other circuitry, and falls by only {trace.fall_db[index]:.1f} dB with UWB off. If that is "
            'the circuitry changing, raise the parameter "spectrum.other-steadiness"'
        )
    bound = replace(bound, reason=noisy)
    if not bound.detected:
        return bound
    if watched := confirmation_of(case, trace.sweep, bound.frequency_hz):
        bound = replace(bound, facts=(("Confirmed at the analyzer", watched.in_words()),))
        if reason := watched.refutation(case, float(trace.raw_dbm[index])):
            return replace(bound, level_dbm=-math.inf, reason=reason, facts=())
        if line.averaged and not watched.steady_at(float(trace.raw_dbm[index])):
            return bound.plus(-math.inf, UNSTEADY)
        if watched.ambient and not watched.steady_at(raw_dbm := float(trace.raw_dbm[index])):
            bound = bound.plus(float(without(raw_dbm, watched.off.raw.max())) - raw_dbm, AMBIENT)
    if line.quasi_peak and (trace.weighed is None or not trace.weighed[index]):
        return bound.plus(-math.inf, ONLY_A_PEAK)
    if not case.rules.occupied.contains(bound.frequency_hz) and (reason := compressed(case, trace, index)):
        return bound.plus(-math.inf, reason)
    if line.kind == "peak" and added_db and (found.faults or not case.basis.parameters.flag("peak.correction-fails")):
        reason = (
            f"{added_db:.1f} dB of that is the correction to 50 MHz, which is only an upper bound. "
            'Use a wider RBW, or set the parameter "peak.correction-fails"'
        )
        bound = bound.plus(-added_db, reason)
    return bound.plus(
        -found.overread_db, f"these settings may read high: {'; '.join(found.faults) or 'it was a quick look'}"
    )


def _near_channel(case: Case, trace: Trace, index: int) -> bool:
    return trace.sweep.request.state.startswith("test") and regrowth_band(case).contains(trace.frequency_hz[index])


def compressed(case: Case, trace: Trace, index: int) -> str:
    return compresses(case, trace.path.name) if _near_channel(case, trace, index) else ""


def verdict_of(case: Case, line: LimitLine, bound: Bound) -> Verdict:
    return case.decide(bound.level_dbm, line.comparison, line.limit, line.kind, bound.trace.path.name).verdict


def accepted_dbm(case: Case, line: LimitLine, path: str) -> float:
    """The limit, as the decision rule moves it on that path."""
    moved = case.decide(line.limit, line.comparison, line.limit, line.kind, path).acceptance_limit
    return line.limit if moved is None else moved
