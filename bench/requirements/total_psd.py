"""Total PSD: both polarisations summed, and averaged over the sphere."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bench.judge.bounds import FLOOR_ADVICE, RISING
from bench.judge.case import Case, Judged
from bench.judge.correction import trace_of
from bench.judge.coverage import coverage_facts, family
from bench.judge.deviations import reads_high
from bench.judge.drift import WEAKER, weaker_db
from bench.judge.emissions import judge_line
from bench.judge.figures import sphere_map
from bench.judge.masks import LimitLine, Mask, cap_lines
from bench.judge.method import departures
from bench.judge.silence import silence
from bench.judge.total import spoken_for, total_of
from bench.measure.grid import gives_total
from bench.measure.readings import Integral, Measurement
from bench.regulation import Rules, gaps
from bench.requirements.model import (
    Evidence,
    Limits,
    Requirement,
    no_cap,
)
from bench.steps.steps import Steps
from reports.model import Figure, Result, worst_result

NAME = "total-psd"
BOUND_NOTE = "The value is the PSD in the strongest direction, which the average over the sphere cannot exceed."


def exemption(rules: Rules) -> str:
    return "" if rules.total_psd else no_cap(rules, NAME, "total PSD")


def mask(case: Case) -> Mask:
    return Mask(cap_lines("total PSD", case.rules.total_psd, "total"))


def method(bench: Steps, mode: str, limits: Limits) -> list[Evidence]:
    return [bench.highest_means(mode, limits.mean), bench.integrate(mode, limits.of(NAME))]


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
    integrals, results = [part for part in parts if isinstance(part, Integral)], []
    for line in mask(case):
        own = [each for each in integrals if each.band.overlaps(line.band)]
        found = [_integrated(case, line, integral) for integral in own]
        for rest in gaps(line.band, [part for each in own for part in spoken_for(case, line, each)]):
            found += judge_line(case, replace(line, band=rest), [BOUND_NOTE])
        edges = {"band_low_hz": line.band.low_hz, "band_high_hz": line.band.high_hz}
        results += [worst_result(found).model_copy(update=edges)] if found else []
    scans = list({integral.scan.span: integral.scan for integral in integrals}.values())
    return results, list[Figure](sphere_map(case, scan, None, []) for scan in scans[:2])


def _integrated(case: Case, line: LimitLine, integral: Integral) -> Result:
    facts, scans = coverage_facts(case, integral.scan), family(case, integral.scan)
    if not gives_total(scans):
        message = f"total PSD in {integral.band}: the scan does not cover the sphere evenly at 15 degrees or finer"
        return case.without_value("inconclusive", message, integral.band, facts=facts)
    total, final = total_of(case, integral), trace_of(integral.final, case)
    found = departures(case, final, line)
    drift_db = max(weaker_db(case, n) for n in (integral.scan.lines[0].acquisitions[0], final.sweep.number))
    noisy = "" if total.stands_out else f"it cannot be told from the noise floor. {FLOOR_ADVICE}"
    return case.judge(
        line.quantity,
        total.steps,
        line.comparison,
        line.limit,
        line.unit,
        budget="total",
        path=integral.scan.path,
        where=f" at {total.frequency_hz / 1e6:.0f} MHz",
        no_pass="; ".join(filter(None, [*found.faults, silence(case, final), RISING * found.rising])),
        no_fail=noisy or reads_high(case, final.path.name, total.frequency_hz),
        bounds=(total.level_dbm if total.stands_out else -math.inf, total.level_dbm + total.allowance_db + drift_db),
        unsure=WEAKER.format(drift_db) * bool(drift_db),
        frequency_hz=total.frequency_hz,
        floor=round(total.floor_dbm, 2),
        source=line.source,
        conditions=line.conditions,
        emission=True,
        facts=facts | {"Weights": "Clenshaw-Curtis" if len(scans) == 1 else "equal, for 4000 even directions"},
        acquisitions=(*integral.final.sweeps, *integral.probe, *integral.floor),
    )


REQUIREMENT = Requirement(NAME, 50, method, judge, exemption, mask, extreme="carried")
