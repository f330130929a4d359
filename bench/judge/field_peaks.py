"""Where a limit is on the average field strength, there is one on its peak too. It is read at the highest averages."""

import math

from bench.judge.bounds import Bound, at_most, terms_of
from bench.judge.case import Case
from bench.judge.emissions import facts_of, place_of, point_steps
from bench.judge.levels import levels_of
from bench.judge.masks import LimitLine
from bench.judge.sweeps import final_traces
from bench.judge.traces import Trace
from reports.model import Result

QUANTITY = "peak field strength"
MOST_PLACES = 6


def places_for_peaks(case: Case, line: LimitLine) -> list[Bound]:
    """The strongest emissions, or if there is none the highest noise."""
    levels = levels_of(case, line)
    if not levels.segments:
        return []
    found = [each.at_most for each in levels.segments if each.at_most.detected]
    found += [
        at_most(case, line, each.at_most.trace, int(index))
        for each in levels.segments
        if each.at_most.detected and each.at_most.trace.sweep.request.purpose != "survey"
        for index in each.at_most.trace.lines[:MOST_PLACES]
        if each.band.contains(each.at_most.trace.frequency_hz[index])
    ]
    ordered = sorted(found, key=lambda each: -each.value_dbm)
    return list({(each.trace.view, each.frequency_hz): each for each in ordered}.values())[:MOST_PLACES] or [
        levels.highest
    ]


def judge_peaks(case: Case, line: LimitLine, limit: float, source: str) -> list[Result]:
    """`line` is that of the average. What is left open of the average there is left open of the peak too."""
    if (band := line.band.intersect(case.spectrum)) is None or not (levels := levels_of(case, line)).segments:
        return []
    read = [
        t
        for t in final_traces(case, line.state)
        if t.sweep.wanted.detector == "peak" and t.kept[0] and band.contains(t.frequency_hz[0])
    ]
    if not read:
        return [case.without_value("not-run", f"{QUANTITY}: it was not read", band, quantity=QUANTITY)]

    def open_db(trace: Trace) -> float:
        segment = levels.at(trace.frequency_hz[0])
        return segment.at_most.level_dbm - segment.at_most.value_dbm if segment else math.inf

    trace = max(read, key=lambda each: (each.detected[0], each.level_dbm[0]))
    terms, (where, fields) = terms_of(case, line, trace), place_of(trace, 0)
    added_db = sum(value for _, value, _ in terms)
    most_dbm = max(float(each.level_dbm[0]) + open_db(each) for each in read)
    return [
        case.judge(
            QUANTITY,
            [*point_steps(trace, 0), *terms],
            "<=",
            limit,
            line.unit,
            bounds=(float(trace.least_dbm[0]) + added_db, most_dbm + added_db),
            budget="peak",
            path=trace.path.name,
            band=band,
            where=where,
            emission=True,
            floor=round(float(trace.floor_dbm[0]) + added_db, 2),
            source=source,
            rests_on=levels.rests_on,
            facts=facts_of(trace),
            acquisitions=(*trace.hold.sweeps, *trace.hold.floors),
            **fields,
        )
    ]
