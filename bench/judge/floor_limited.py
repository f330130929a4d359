"""A limit that lies under the bench's reach. The lab may let a band pass in which nothing was detected."""

import math

from bench.judge.bounds import verdict_of
from bench.judge.case import Case
from bench.judge.levels import Levels, Segment
from bench.regulation import overlap
from reports.model import Reliance, Result

CHOICE = 'To let such a band pass as floor-limited, set floor = "accept" under [decision] in the lab file'


def floor_limited(case: Case, levels: Levels) -> list[Segment]:
    """The parts of the band that do not pass, if all of them show only the noise of a working path."""
    unsettled = [each for each in levels.segments if verdict_of(case, levels.line, each.at_most) != "pass"]
    silent = all(
        each.at_least is None
        and math.isfinite(each.at_most.level_dbm)
        and each.at_most.trace.hold.floors
        and not any(bound.detected or bound.trace.remains[bound.index] for bound in each.bounds.values())
        and not each.at_most.trace.ambient_at(each.at_most.index)
        for each in unsettled
    )
    return unsettled if silent else []


def under_the_floor(
    case: Case, result: Result, levels: Levels, limited: list[Segment], warnings: list[Reliance]
) -> Result:
    if case.basis.decision.floor != "accept":
        return result.model_copy(update={"message": f"{result.message}. {CHOICE}"})
    line = levels.line
    over_db = max(max(each.at_most.level_dbm for each in limited) - line.limit, 0.0)
    ranges = ", ".join(map(str, overlap(case.spectrum, [each.band for each in limited])))
    finding = f"nothing was detected in {ranges}, where an emission up to {over_db:.1f} dB over the limit can hide"
    reliance = Reliance(kind="floor", text=f"Floor-limited {line.quantity}: {finding}.")
    return result.model_copy(
        update={
            "verdict": "pass",
            "floor_limited": True,
            "message": f"{line.quantity}, floor-limited: {finding}",
            "rests_on": (*levels.rests_on, reliance, *warnings),
        }
    )
