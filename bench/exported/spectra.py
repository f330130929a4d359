"""Swept traces as the acquisitions of a live run, with what their files state of them."""

import numpy as np

from bench.exported.correction import Correction
from bench.exported.stated import Export
from bench.judge.basis import Basis
from bench.judge.masks import PEAK_BANDWIDTH_HZ
from bench.measure.acquisition import Conditions, Exported, Fix, Request, View
from bench.measure.journal import Journal
from bench.regulation import Band
from instruments.roles import SweepSettings

MEAN_BANDWIDTH_HZ = 1e6
# The instrument has divided these by its RBW already.
_DENSITIES = ("dBm/MHz", "dBm/Hz")


def save_spectrum(journal: Journal, basis: Basis, mode: str, correction: Correction, export: Export) -> None:
    """Once for each polarisation that it may have been taken in. A setting that is not known gets a stand-in."""
    trace, own, path = export.trace, export.trace.settings, correction.path_for(export)
    frequency_hz = np.rint(trace.x)
    first_hz, last_hz = float(frequency_hz[0]), float(frequency_hz[-1])
    even = np.array_equal(frequency_hz, np.rint(np.linspace(first_hz, last_hz, len(frequency_hz))))
    # Some analyzers put each point in the middle of its bin, so the sweep reaches half a step further.
    start_hz, stop_hz = (
        stated_hz if stated_hz is not None and 0 < (end_hz - stated_hz) / (step_hz or 1) < 0.51 else end_hz
        for stated_hz, end_hz, step_hz in (
            (own.start_hz, first_hz, trace.x[1] - trace.x[0]),
            (own.stop_hz, last_hz, trace.x[-2] - trace.x[-1]),
        )
    )
    # Nobody takes a mean with an RBW that is wide enough for the peak, so that stands in for an unknown detector.
    wide = (own.rbw_hz or 0) >= 0.99e6 * basis.parameters.number(f"peak.min-rbw-{basis.signal}")
    density = trace.unit in _DENSITIES
    peak = not density and (own.detector == "peak" or (own.detector is None and wide))
    # Where no RBW is known, it is the one that adds nothing to the reading.
    rbw_hz = MEAN_BANDWIDTH_HZ if density else own.rbw_hz or (PEAK_BANDWIDTH_HZ if peak else MEAN_BANDWIDTH_HZ)
    time_s = own.sweep_time_s or 0.0
    settings = SweepSettings(
        start_hz, stop_hz, rbw_hz, own.vbw_hz or rbw_hz, len(trace.x), time_s, "peak" if peak else "rms"
    )
    reach_hz = max(1.01 * (own.rbw_hz or MEAN_BANDWIDTH_HZ), 2)
    holes = tuple(Band(round(low), round(high)) for low, high in trace.holes() if high - low > reach_hz)
    raw, distance_m = correction.level_dbm(export).astype(np.float32), correction.distance_for(path)
    for polarisation in correction.polarisations(path):
        stated = Exported(
            _facts(export) | correction.facts(export, polarisation),
            own.rbw_hz,
            own.vbw_hz,
            own.detector_text if own.detector == "other" else own.detector,
            own.trace_mode,
            own.sweep_time_s,
            bool(own.rbw_at_6_db),
            density,
            holes,
        )
        conditions = Conditions(
            Request(mode, "test", View(path.name), purpose="peak" if peak else "mean"),
            settings=settings,
            first_hz=first_hz,
            last_hz=last_hz,
            antenna_polarisation=polarisation,
            track=(Fix(0.0, 0.0, 0.0, distance_m),) if distance_m else (),
            listed=not even,
            exported=stated,
        )
        journal.save(conditions, raw, None if even else frequency_hz)


def _facts(export: Export) -> dict[str, str]:
    dwell_ms = 1e3 * (export.trace.settings.sweep_time_s or 0.0) / len(export.trace.x)
    whose = " (the user's statement)" if "sweep_time_s" in export.by_user else ""
    return {
        "Trace": export.name,
        "RBW": export.fact("rbw_hz"),
        "VBW": export.fact("vbw_hz"),
        "Detector": export.fact("detector"),
        "Trace mode": export.fact("trace_mode"),
        "Time per point": f"{dwell_ms:.3g} ms{whose}" if dwell_ms else "not stated",
    }
