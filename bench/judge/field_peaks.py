"""Where a limit is on the average field strength, there is one on its peak too. It is read where that is high."""

import math
from dataclasses import dataclass

import numpy as np

from bench.judge.bounds import terms_of
from bench.judge.case import Case
from bench.judge.deviations import reads_high
from bench.judge.emissions import facts_of, place_of, point_steps
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine
from bench.judge.radiometer import Compared
from bench.judge.sweeps import final_traces
from bench.judge.traces import Trace
from bench.measure.acquisition import View
from bench.regulation import Band, gaps
from reports.model import Result

QUANTITY = "peak field strength"
# A peak lies no further over its RMS in a millisecond. The shortest pulse in 1 MHz makes that 30 dB.
CREST_DB = 45.0
JOINED_HZ, BESIDE_HZ = 100e6, 5e6


@dataclass(frozen=True)
class Place:
    """Where the average is high enough for the peak to be over its limit."""

    view: View
    band: Band
    top_hz: float
    top_dbm: float


def places_for_peaks(case: Case, line: LimitLine) -> list[Place]:
    """The strongest first."""
    assert line.peak_limit is not None
    least_dbm, found = line.peak_limit - line.limit + line.eirp_dbm - CREST_DB, []
    for segment in levels_of(case, line).segments:
        trace = segment.at_most.trace
        part = trace.within(segment.band)
        high = part.start + np.flatnonzero(trace.detected[part] & (trace.level_dbm[part] > least_dbm))
        for group in filter(len, np.split(high, np.flatnonzero(np.diff(trace.frequency_hz[high]) > JOINED_HZ) + 1)):
            top, (low_hz, high_hz) = int(group[trace.level_dbm[group].argmax()]), trace.frequency_hz[group[[0, -1]]]
            view = trace.seen_at(top).view if isinstance(trace, Compared) else trace.view
            band = segment.band.intersect(Band(low_hz - BESIDE_HZ, high_hz + BESIDE_HZ)) or segment.band
            found.append(Place(view, band, float(trace.frequency_hz[top]), float(trace.level_dbm[top])))
    return sorted(found, key=lambda each: -each.top_dbm)


def peak_finals(case: Case, line: LimitLine) -> list[Trace]:
    return [trace for trace in final_traces(case, line.state) if trace.sweep.wanted.detector == "peak"]


def is_swept(case: Case, line: LimitLine, place: Place) -> bool:
    return not gaps(
        place.band, [t.span for t in peak_finals(case, line) if t.view == place.view and not t.sweep.settings.zero_span]
    )


def judge_peaks(case: Case, line: LimitLine, source: str) -> list[Result]:
    """`line` is that of the average. What is left open of the average there is left open of the peak too."""
    assert line.peak_limit is not None
    if (band := line.band.intersect(case.spectrum)) is None or not (levels := levels_of(case, line)).segments:
        return []
    read = [(trace, index) for trace in peak_finals(case, line) if (index := trace.top(band)) is not None]
    if not read or not all(is_swept(case, line, place) for place in places_for_peaks(case, line)):
        return [case.without_value("not-run", f"the {QUANTITY} was not read", band, quantity=QUANTITY)]

    def most_of(trace: Trace, index: int) -> float:
        segment = levels.at(trace.frequency_hz[index])
        return float(trace.level_dbm[index]) + (
            segment.at_most.level_dbm - segment.at_most.value_dbm if segment else 0.0
        )

    trace, index = max(read, key=lambda each: each[0].level_dbm[each[1]])
    terms, (where, fields) = terms_of(case, line, trace), place_of(trace, index)
    added_db = sum(value for _, value, _ in terms)
    most_dbm = max(most_of(*each) for each in read)
    return [
        case.judge(
            QUANTITY,
            [*point_steps(trace, index), *terms],
            "<=",
            line.peak_limit,
            line.unit,
            bounds=(float(trace.least_dbm[index]) + added_db, most_dbm + added_db),
            no_pass=levels.at_most.reason * math.isinf(most_dbm),
            no_fail=reads_high(case, trace.path.name, trace.frequency_hz[index]),
            budget="peak",
            path=trace.path.name,
            band=band,
            where=where,
            emission=True,
            floor=round(float(trace.floor_dbm[index]) + added_db, 2),
            source=source,
            rests_on=levels.rests_on,
            facts=facts_of(trace),
            acquisitions=(*trace.hold.sweeps, *trace.hold.floors),
            **fields,
        )
    ]
