"""Checks the radiated and the conducted readings of the channel against each other."""

from collections.abc import Sequence

from bench.config.device import around
from bench.judge.traces import highest, trace_of
from bench.measure.readings import Doubt, MaxHold
from bench.steps.subject import Subject

# Cable and declared antenna gain together should never read lower than the radiated maximum.
UNDERSTATED_DB = 1.0


def against_the_cable(subject: Subject, looks: Sequence[MaxHold]) -> list[Doubt]:
    """`looks` begins with the channel from its strongest direction."""
    band, everywhere, primary = around(subject.case.channel), subject.case.spectrum, subject.primary.name
    traces = [(trace := trace_of(look, subject.case)).only(trace.stands_out) for look in looks if not look.bound]
    own = highest(traces[:1], band)
    if own is None:
        # A device that is under the floor over the air can still be judged by cable.
        text = f'the channel does not stand out from the floor of path "{primary}". Check the device and the path'
        return [Doubt(band=everywhere, text=text, path=primary if highest(traces, band) else None)]
    doubts = []
    for path in subject.paths_over(band, "conducted"):
        top = highest([trace for trace in traces if trace.path == path.name], band)
        if top and (short_db := float(own[0].signal_dbm[own[1]] - top[0].signal_dbm[top[1]])) > UNDERSTATED_DB:
            text = (
                f'path "{path.name}" reads the channel {short_db:.1f} dB lower than the radiated maximum. '
                "Check the declared antenna gain and the cable"
            )
            doubts.append(Doubt(band=everywhere, text=text, within_db=short_db, path=path.name))
        elif top is None:
            text = f'path "{path.name}" does not show the channel'
            doubts.append(Doubt(band=everywhere, text=text, path=path.name))
    return doubts
