"""Zero-span and oscilloscope records as the reading of a live run's watch on the bursts."""

from collections.abc import Sequence

import numpy as np

from bench.errors import InputError
from bench.exported.stated import Export
from bench.measure.acquisition import Conditions, Exported, Request, View
from bench.measure.journal import Journal
from bench.measure.readings import Bursts
from bench.regulation import around
from bench.regulation.band import TOP_HZ, frequency_text
from bench.rf.path import Floats, RfPath
from instruments.roles import Channel, SweepSettings

# Times are read against a record's own strongest burst, so no correction is due.
ENVELOPE = RfPath(name="envelope", kind="eirp", low_hz=0, high_hz=TOP_HZ)
_CONTRAST_DB = 13.0


def bursts_of(channel: Channel, journal: Journal, exports: Sequence[Export]) -> Bursts:
    levels = [_level_dbm(export) for export in exports]
    numbers = []
    for export, level_dbm in zip(exports, levels, strict=True):
        own, step_s = export.trace.settings, _step_s(export)
        _check_tuning(channel, export)
        if len(exports) > 1 and level_dbm.max() < np.quantile(level_dbm, 0.02) + _CONTRAST_DB:
            raise InputError(f"{export.name}: it shows no burst clear of its floor. Leave it out, or check it alone.")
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
        facts = {"Trace": export.name, "Detector": export.fact("detector")}
        stated = Exported(facts, detector=own.detector, trace_mode=own.trace_mode)
        request = Request(channel.name, "normal", View(ENVELOPE.name))
        conditions = Conditions(request, settings=settings, entered=True, exported=stated)
        # One threshold serves all records, so each is brought to the level of the first.
        raw = level_dbm + (levels[0].max() - level_dbm.max())
        numbers.append(journal.save(conditions, raw.astype(np.float32)).number)
    return Bursts(fine=tuple(numbers))


def _level_dbm(export: Export) -> Floats:
    trace = export.trace
    if trace.unit in ("V", "mV") and min(trace.values.max(), -trace.values.min()) > np.abs(trace.values).max() / 2:
        raise InputError(
            f"{export.name}: it swings both ways round 0 V, so it is a waveform or noise and no envelope. "
            "Record the output of a detector, coupled for DC."
        )
    return trace.level_dbm(distance_m=1.0)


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


def _check_tuning(channel: Channel, export: Export) -> None:
    centre_hz, band = export.trace.settings.centre_hz, around(channel)
    if centre_hz and not band.contains(centre_hz):
        raise InputError(
            f'{export.name}: it was taken at {frequency_text(centre_hz)}, but mode "{channel.name}" is at {band}.'
        )
