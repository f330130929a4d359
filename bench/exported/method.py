"""How far a swept trace's settings meet the method, and which way each departure can move a reading."""

import math
from dataclasses import dataclass, field

import numpy as np

from bench.exported.stated import FLAGS, Export, bandwidth_text
from bench.judge.case import Case
from bench.judge.levels import PEAK_BANDWIDTH_HZ
from bench.regulation import Band
from bench.rf.traces import Trace

MEAN_BANDWIDTH_HZ = 1e6
_RBW_TOLERANCE = 0.1
# The instrument has divided these by its RBW already.
_DENSITIES = ("dBm/MHz", "dBm/Hz")
_NAMES = {"rbw_hz": "RBW", "detector": "detector", "trace_mode": "trace mode", "sweep_time_s": "sweep time"}


@dataclass
class Review:
    """Any fault withholds a pass. A fail is withheld only within `overread_db` of the limit."""

    faults: list[str] = field(default_factory=list)
    overread_db: float = 0.0
    assumed: str = ""
    # Where a better trace speaks instead.
    left_out: tuple[Band, ...] = ()

    def fault(self, text: str, overread_db: float = 0.0) -> None:
        self.faults.append(text)
        self.overread_db += overread_db


def reads_peaks(case: Case, trace: Trace) -> bool:
    """Nobody takes a mean with an RBW that is wide enough for the peak, so that stands in for an unknown detector."""
    detector = trace.settings.detector
    return trace.unit not in _DENSITIES and (detector == "peak" or (detector is None and is_wide(case, trace)))


def is_wide(case: Case, trace: Trace) -> bool:
    return (trace.settings.rbw_hz or 0) >= 0.99 * _narrowest_peak_hz(case)


def scaled_from_hz(case: Case, trace: Trace) -> float:
    """The RBW that the arithmetic uses. Where none is known, it is the one that adds nothing to the reading."""
    if trace.unit in _DENSITIES:
        return MEAN_BANDWIDTH_HZ
    return trace.settings.rbw_hz or (PEAK_BANDWIDTH_HZ if reads_peaks(case, trace) else MEAN_BANDWIDTH_HZ)


def holes_of(trace: Trace) -> tuple[Band, ...]:
    """Where rows are missing, and the RBW does not bridge them."""
    reach_hz = 1.01 * (trace.settings.rbw_hz or MEAN_BANDWIDTH_HZ)
    return tuple(Band(round(low), round(high)) for low, high in trace.holes() if high - low > max(reach_hz, 2))


def review_mean(case: Case, export: Export) -> Review:
    settings, review = export.trace.settings, Review()
    if settings.detector not in (None, "rms"):
        # The average of the voltage or its logarithm is never above the RMS. Any other detector can be, without bound.
        name = settings.detector_text if settings.detector == "other" else settings.detector
        review.fault(f"the detector was {name}, not RMS", 0.0 if settings.detector == "average" else math.inf)
    if settings.rbw_hz and abs(settings.rbw_hz / MEAN_BANDWIDTH_HZ - 1) > _RBW_TOLERANCE:
        # A wider filter gathers more of a broad signal, and scaling a narrower one up overstates a tone.
        off_db = 10 * math.log10(settings.rbw_hz / MEAN_BANDWIDTH_HZ)
        overread_db = max(-off_db, 0.0) if export.trace.unit in _DENSITIES else abs(off_db)
        review.fault(f"the RBW was {bandwidth_text(settings.rbw_hz)}, not 1 MHz", overread_db)
    wanted = {"rbw_hz": "a 1 MHz RBW", "detector": "the RMS detector", "trace_mode": ""}
    if settings.detector in (None, "rms", "average"):
        wanted["sweep_time_s"] = ""
        dwell_ms, longest_ms = _dwell_ms(export.trace), case.number("spectrum.max-dwell")
        if dwell_ms > 1.005 * longest_ms:
            review.fault(f"each point was averaged over {dwell_ms:.3g} ms, which is more than {longest_ms:g} ms")
    return _completed(review, export, wanted)


def review_peak(case: Case, export: Export) -> Review:
    rbw_hz, review = export.trace.settings.rbw_hz, Review()
    factor = 10 if case.basis.signal == "multi-tone" else 20
    if rbw_hz and not is_wide(case, export.trace):
        text = f"the RBW was {bandwidth_text(rbw_hz)}, and the peak needs {bandwidth_text(_narrowest_peak_hz(case))}"
        review.fault(f"{text} or more", factor * math.log10(PEAK_BANDWIDTH_HZ / rbw_hz))
    elif rbw_hz and rbw_hz > (1 + _RBW_TOLERANCE) * PEAK_BANDWIDTH_HZ:
        text = f"the RBW was {bandwidth_text(rbw_hz)}, which is more than 50 MHz"
        review.fault(text, factor * math.log10(rbw_hz / PEAK_BANDWIDTH_HZ))
    return _completed(review, export, {"rbw_hz": "a 50 MHz RBW", "detector": "the peak detector", "trace_mode": ""})


def facts_of(export: Export) -> dict[str, str]:
    dwell_ms = _dwell_ms(export.trace)
    whose = " (the user's statement)" if "sweep_time_s" in export.by_user else ""
    return {
        "Trace": export.name,
        "RBW": export.fact("rbw_hz"),
        "VBW": export.fact("vbw_hz"),
        "Detector": export.fact("detector"),
        "Trace mode": export.fact("trace_mode"),
        "Time per point": f"{dwell_ms:.3g} ms{whose}" if dwell_ms else "not stated",
    }


def _completed(review: Review, export: Export, wanted: dict[str, str]) -> Review:
    """Adds what holds for mean and peak alike. `wanted` is the settings to be known, with what a fail assumes."""
    trace, settings = export.trace, export.trace.settings
    if settings.trace_mode not in (None, "max-hold"):
        review.fault("the trace mode was not max hold")
    if settings.rbw_at_6_db:
        review.fault("the RBW was an EMI filter's 6 dB width, which is narrower than the same 3 dB width")
    if settings.rbw_hz and settings.vbw_hz and settings.vbw_hz < 0.99 * settings.rbw_hz:
        review.fault("the VBW was under the RBW")
    steps_hz = np.diff(trace.x)
    steps_hz[np.searchsorted(trace.x, [hole.low_hz - 0.5 for hole in holes_of(trace)])] = 0
    # With no RBW known, the flag that is asked for below comes first.
    if settings.rbw_hz and steps_hz.max() > 1.01 * settings.rbw_hz:
        review.fault(f"the points are up to {bandwidth_text(steps_hz.max())} apart, which is more than the RBW")
    if unknown := [key for key in wanted if not getattr(settings, key)]:
        names, flags = ([words[key] for key in unknown] for words in (_NAMES, FLAGS))
        review.fault(f"the file does not state its {_listed(names, 'or')} (give {_listed(flags, 'and')})")
        if assumed := [wanted[key] for key in unknown if wanted[key]]:
            review.assumed = f"{_listed(assumed, 'and')}, which the file does not state"
    return review


def _listed(words: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _dwell_ms(trace: Trace) -> float:
    return 1e3 * (trace.settings.sweep_time_s or 0.0) / len(trace.x)


def _narrowest_peak_hz(case: Case) -> float:
    return case.number(f"peak.min-rbw-{case.basis.signal}") * 1e6
