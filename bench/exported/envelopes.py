"""Zero-span and oscilloscope records as the reading of a live run's watch on the bursts."""

from collections.abc import Sequence

import numpy as np

from bench.config.device import around
from bench.errors import InputError
from bench.exported.stated import Export
from bench.judge.case import Case
from bench.measure.acquisition import Conditions, Request, View
from bench.measure.envelope import runs
from bench.measure.journal import Journal
from bench.measure.readings import Bursts
from bench.regulation.band import TOP_HZ, frequency_text
from bench.rf.path import Floats, RfPath
from instruments.roles import SweepSettings

# Times are read against a record's own strongest burst, so no correction is due.
ENVELOPE = RfPath(name="envelope", kind="eirp", low_hz=0, high_hz=TOP_HZ)
# Between samples further apart than this, a short frame can hide.
_LONGEST_BLIND_S = 50e-6
_LONGEST_DIP_S = 110e-6
_CONTRAST_DB = 13.0


def bursts_of(case: Case, journal: Journal, exports: Sequence[Export]) -> Bursts:
    levels = [_level_dbm(export) for export in exports]
    numbers, faults, overreads = [], [], []
    for export, level_dbm in zip(exports, levels, strict=True):
        own, step_s = export.trace.settings, _step_s(export)
        _check_tuning(case, export)
        if len(exports) > 1 and level_dbm.max() < np.quantile(level_dbm, 0.02) + _CONTRAST_DB:
            raise InputError(f"{export.name}: it shows no burst clear of its floor. Leave it out, or check it alone.")
        if own.trace_mode == "max-hold":
            overreads.append("max hold can lay the bursts of several sweeps over each other")
        elif own.trace_mode not in (None, "write"):
            faults.append("the record is not that of a single sweep")
            overreads.append(faults[-1])
        if own.detector not in ("peak", "rms") and step_s > _LONGEST_BLIND_S * 1.001:
            advice = " (give --detector peak if each holds the highest level since the last)" * (own.detector is None)
            faults.append(f"a burst can hide between samples that are {step_s * 1e3:.3g} ms apart{advice}")
        if _is_chopped(case, level_dbm, step_s):
            faults.append(
                "the envelope dips within its bursts, which breaks them up. Record it with the RMS or peak detector "
                "or a low-pass filter, or declare disregard_time_ms"
            )
            overreads.append(faults[-1])
        centre_hz, rbw_hz = own.centre_hz or 0.0, own.rbw_hz or 0.0
        settings = SweepSettings(
            centre_hz,
            centre_hz,
            rbw_hz,
            own.vbw_hz or rbw_hz,
            len(level_dbm),
            round(step_s * len(level_dbm), 12),
            "rms" if own.detector == "rms" else "peak",
        )
        conditions = Conditions(Request(case.mode, "normal", View(ENVELOPE.name)), settings=settings, entered=True)
        # One threshold serves all records, so each is brought to the level of the first.
        raw = level_dbm + (levels[0].max() - level_dbm.max())
        numbers.append(journal.save(conditions, raw.astype(np.float32)).number)
    stated = {
        "Trace": ", ".join(export.name for export in exports),
        "Detector": ", ".join(dict.fromkeys(export.fact("detector") for export in exports)),
    }
    return Bursts(
        fine=tuple(numbers),
        faults=tuple(dict.fromkeys(faults)),
        overreads=tuple(dict.fromkeys(overreads)),
        stated=stated,
    )


def _level_dbm(export: Export) -> Floats:
    trace = export.trace
    if trace.unit in ("V", "mV") and min(trace.values.max(), -trace.values.min()) > np.abs(trace.values).max() / 2:
        raise InputError(
            f"{export.name}: it swings both ways round 0 V, so it is a waveform or noise and no envelope. "
            "Record the output of a detector, coupled for DC."
        )
    return trace.level_dbm(distance_m=1.0)


def _is_chopped(case: Case, level_dbm: Floats, step_s: float) -> bool:
    """Unsmoothed, a UWB signal fluctuates like noise: a long burst then looks like many short ones."""
    starts, ends = runs(level_dbm > level_dbm.max() - case.number("timing.threshold"))
    gaps_s = (starts[1:] - ends[:-1]) * step_s
    gaps_s = gaps_s[gaps_s >= case.basis.disregard_time_ms / 1e3]
    return bool(np.count_nonzero(gaps_s < _LONGEST_DIP_S) > 0.1 * len(gaps_s))


def _step_s(export: Export) -> float:
    time_s = export.trace.x
    even_s, step_s = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
    if np.abs(time_s - even_s).max() > step_s:
        at_s = time_s[np.argmax(np.diff(time_s))]
        raise InputError(
            f"{export.name}: its samples are not evenly spaced; the longest gap follows {at_s:.6g} s. "
            "A gap is not off-time, so export one unbroken record."
        )
    return float(step_s)


def _check_tuning(case: Case, export: Export) -> None:
    centre_hz, channel = export.trace.settings.centre_hz, around(case.channel)
    if centre_hz and not channel.contains(centre_hz):
        raise InputError(
            f'{export.name}: it was taken at {frequency_text(centre_hz)}, but mode "{case.mode}" is at {channel}.'
        )
