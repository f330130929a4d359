"""Where a trace departs from the method, and which way each departure can move a reading."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from bench.judge.case import Case, remembered
from bench.judge.masks import PEAK_BANDWIDTH_HZ, LimitLine
from bench.judge.sweeps import floor_for
from bench.judge.traces import Trace
from bench.measure.acquisition import Acquisition, Exported
from bench.measure.envelope import CISPR_HZ
from bench.measure.presence import CONTINUOUS, BurstPattern, burst_pattern_of, is_clear
from bench.measure.spectrum import BATCH_MISS, QUICKER, converged
from bench.regulation.band import bandwidth_text

RBW_TOLERANCE = 0.1
# The channel is swept in one piece and scanned, so many bandwidths to each side of its centre.
CHANNEL = 0.7
# The floor of a working path cannot be under thermal noise by more than its tables can be off.
UNDER_THERMAL_DB = 4.0
# An analyzer cannot use a wide RBW under this frequency.
NEAR_ZERO_HZ = 60e6
# The words for each setting that a file must state, and the option of `check` that states it instead.
_STATED = {
    "rbw_hz": ("RBW", "--rbw"),
    "detector": ("detector", "--detector"),
    "trace_mode": ("trace mode", "--trace-mode"),
    "sweep_time_s": ("sweep time", "--sweep-time"),
}


@dataclass
class Departures:
    """A trace with any is no upper bound. As a lower bound it counts for `overread_db` less."""

    faults: list[str] = field(default_factory=list)
    overread_db: float = 0.0
    # What a fail takes the settings to be that are not known.
    assumed: str = ""
    # The max hold was given up before it had converged.
    rising: bool = False

    def add(self, text: str, overread_db: float = 0.0) -> None:
        self.faults.append(text)
        self.overread_db += overread_db


def departures(case: Case, trace: Trace, line: LimitLine) -> Departures:
    """From the settings as they were read back, or as a file states them."""
    peak = line.kind == "peak"
    return case.lasts(
        ("departures", trace.hold, peak, line.rbw_hz), lambda: _departures(case, trace, peak, line.rbw_hz)
    )


def peak_law(case: Case, line: LimitLine | None = None) -> int:
    """The factor of log(50 MHz / RBW): that of the line's rules, or else that for the declared signal."""
    return line.law if line and line.law else 10 if case.basis.signal == "multi-tone" else 20


def peak_correction_db(case: Case, line: LimitLine, rbw_hz: float) -> float:
    """From that RBW to 50 MHz. A wider one gets none."""
    return max(0.0, peak_law(case, line) * math.log10(PEAK_BANDWIDTH_HZ / rbw_hz))


@remembered
def bursts_in_test_mode(case: Case) -> BurstPattern | None:
    """By the first clear watch, or else the first of all. None if no watch has shown the device."""
    watches = (a for a in case.acquisitions if a.request.purpose == "bursts" and not a.conditions.overloaded)
    found = [
        (is_clear(watch, floor), pattern)
        for watch in watches
        if (watch.request.mode, watch.request.state) == (case.mode, "test")
        and (floor := floor_for(case, watch))
        and (pattern := case.lasts(("bursts", watch.number, floor.number), partial(burst_pattern_of, watch, floor)))
    ]
    return max(found, key=lambda each: each[0])[1] if found else None


def _departures(case: Case, trace: Trace, peak: bool, rbw_hz: float) -> Departures:
    read, exported, found = trace.sweep.settings, trace.sweep.conditions.exported, Departures()
    if exported and exported.recorded:
        if read.detector == "peak" and not peak:
            return Departures(["the detector was peak, not RMS"], math.inf)
        return Departures(list(exported.recorded[0]), exported.recorded[1])
    stated = exported or Exported({}, read.rbw_hz, read.vbw_hz, read.detector, "max-hold", read.sweep_time_s)
    if peak:
        needed = _check_peak(case, trace, stated, found)
    elif rbw_hz == CISPR_HZ:
        needed = {}
        if read.rbw_hz < CISPR_HZ / math.sqrt(2):
            found.add(f"the RBW was {bandwidth_text(read.rbw_hz)}, which is narrower than the CISPR bandwidth")
    else:
        needed = {} if trace.screen else _check_mean(case, trace, stated, rbw_hz, found)
    if stated.trace_mode not in (None, "max-hold"):
        found.add("the trace mode was not max hold")
    if stated.rbw_at_6_db:
        found.add("the RBW was an EMI filter's 6 dB width, which is narrower than the same 3 dB width")
    if stated.rbw_hz and stated.vbw_hz and stated.vbw_hz < 0.99 * stated.rbw_hz:
        found.add("the VBW was under the RBW")
    steps_hz = np.diff(trace.frequency_hz, append=trace.frequency_hz[-1])
    steps_hz[trace.frequency_hz.searchsorted([hole.low_hz - 0.5 for hole in stated.holes])] = 0
    # The peak detector of a live sweep misses nothing between its points.
    if stated.rbw_hz and steps_hz.max() > 1.011 * stated.rbw_hz and rbw_hz != CISPR_HZ:
        found.add(f"the points are up to {bandwidth_text(steps_hz.max())} apart, which is more than the RBW")
    if unknown := [key for key in (*needed, "trace_mode") if not getattr(stated, key)]:
        names, options = zip(*(words for key, words in _STATED.items() if key in unknown), strict=True)
        found.add(f"the file does not state its {_listed(names, 'or')} (give {_listed(options, 'and')})")
        if assumed := tuple(filter(None, map(needed.get, unknown))):
            found.assumed = f"{_listed(assumed, 'and')}, which the file does not state"
    if trace.sweep.request.purpose == "quick":
        found.overread_db += max(10 * math.log10(case.number("spectrum.max-dwell") / 1e3 / read.dwell_s), 0.0)
    if not exported and not peak:
        _check_hold(case, trace, found)
    return found


def _check_mean(case: Case, trace: Trace, stated: Exported, rbw_hz: float, found: Departures) -> dict[str, str]:
    """Returns the settings that must be known, each with what a fail assumes of it."""
    needed = {"rbw_hz": f"a {bandwidth_text(rbw_hz)} RBW", "detector": "the RMS detector"}
    if stated.detector not in (None, "rms"):
        # The average of the voltage or its logarithm is never above the RMS. Any other detector can be, without bound.
        found.add(f"the detector was {stated.detector}, not RMS", 0.0 if stated.detector == "average" else math.inf)
    if stated.rbw_hz and abs(stated.rbw_hz / rbw_hz - 1) > RBW_TOLERANCE:
        # A wider filter gathers more of a broad signal, and scaling a narrower one up overstates a tone.
        off_db = 10 * math.log10(stated.rbw_hz / rbw_hz)
        text = f"the RBW was {bandwidth_text(stated.rbw_hz)}, not {bandwidth_text(rbw_hz)}"
        found.add(text, max(-off_db, 0.0) if stated.density else abs(off_db))
    if stated.detector in (None, "rms", "average"):
        needed["sweep_time_s"] = ""
        dwell_ms, longest_ms = (
            1e3 * (stated.sweep_time_s or 0) / len(trace.sweep.raw),
            case.number("spectrum.max-dwell"),
        )
        if dwell_ms > 1.005 * longest_ms:
            found.add(f"each point was averaged over {dwell_ms:.3g} ms, which is more than {longest_ms:g} ms")
    return needed


def _check_peak(case: Case, trace: Trace, stated: Exported, found: Departures) -> dict[str, str]:
    least_hz = 1e6 * case.number(f"peak.min-rbw-{case.basis.signal}") * (trace.frequency_hz[-1] >= NEAR_ZERO_HZ)
    if stated.detector not in (None, "peak"):
        found.add(f"the detector was {stated.detector}, not peak")
    if (rbw_hz := stated.rbw_hz) and rbw_hz < 0.99 * least_hz:
        found.add(f"the RBW was {bandwidth_text(rbw_hz)}, and the peak needs {bandwidth_text(least_hz)} or more")
    elif rbw_hz and rbw_hz > (1 + RBW_TOLERANCE) * PEAK_BANDWIDTH_HZ:
        text = f"the RBW was {bandwidth_text(rbw_hz)}, which is more than 50 MHz"
        found.add(text, peak_law(case) * math.log10(rbw_hz / PEAK_BANDWIDTH_HZ))
    return {"rbw_hz": "a 50 MHz RBW", "detector": "the peak detector"}


def _check_hold(case: Case, trace: Trace, found: Departures) -> None:
    """That the sweeps cannot have missed the bursts, and that the floor is a possible one."""
    sweeps: list[Acquisition] = [case.acquisitions[number] for number in trace.hold.sweeps]
    read = trace.sweep.settings
    bursts = (trace.sweep.request.state.startswith("test") and bursts_in_test_mode(case)) or CONTINUOUS
    if trace.screen and read.dwell_s < bursts.period_s:
        found.add("the peak detector did not wait for a burst at each point")
    request = trace.sweep.request
    # As the sweep was planned. It is a little quicker than that, as analyzers round.
    dwell_s = read.dwell_s / QUICKER if request.fold > 1 else read.dwell_s
    if request.paired and not (bursts_in_test_mode(case) or CONTINUOUS).paired(dwell_s):
        found.add("two samples may hold more than one burst", 3.0)
    gated = [case.acquisitions[number] for number in trace.hold.gated]
    waited = gated and all(each.request.fold * each.settings.dwell_s > bursts.period_s for each in gated)
    once = trace.screen or waited or bursts.sure(dwell_s, request.fold)
    if not once and sum(sweep.settings.sweeps for sweep in sweeps) < 2 * bursts.sweeps(
        dwell_s, BATCH_MISS, request.fold
    ):
        found.add("the max hold was too short to have met a burst at each point")
    if not trace.screen and not converged(sweeps):
        found.rising = True
    if fault := under_thermal(trace, read.rbw_hz):
        found.add(fault)


def under_thermal(trace: Trace, rbw_hz: float) -> str:
    """In words, if the trace's floor is lower than any can be."""
    some = slice(None, None, 50)
    thermal = trace.path.thermal_floor_dbm(
        trace.frequency_hz[some], trace.sweep.conditions.antenna_polarisation, rbw_hz
    )
    under = thermal is not None and np.nanmedian(thermal - trace.floor_dbm[some]) > UNDER_THERMAL_DB
    return f'the floor of path "{trace.path.name}" is under thermal noise: check its amplifier and cables' * bool(under)


def _listed(words: tuple[str, ...], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
