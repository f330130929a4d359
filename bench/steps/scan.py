"""One sphere scan by itself. It says where and how strong the channel is, and judges nothing."""

from dataclasses import dataclass, replace

import numpy as np

from bench.judge.cable import channel_line
from bench.judge.case import Case, Term, steps_of
from bench.judge.coverage import coverage_facts, covered_only, is_enough, percent_covered
from bench.judge.directions import maximum_of
from bench.judge.emissions import facts_of, place_of, point_steps, polarisation_facts
from bench.judge.figures import sphere_map
from bench.judge.masks import Mask, mean_lines
from bench.judge.method import departures
from bench.judge.scans import unseen_db
from bench.judge.silence import silence
from bench.judge.sweeps import mean_traces
from bench.judge.total import total_of
from bench.judge.traces import Flags, Trace
from bench.measure.grid import gives_total
from bench.steps.eut import NotSeenError
from bench.steps.search import Search
from bench.steps.transmitter import Transmitter
from instruments.errors import UnsupportedError
from reports.model import Finding, Result

# The requirement under which a scan is filed, as not run.
REQUIREMENT = "mean-psd"
# With the device off, what is this far over the floor is an ambient signal.
AMBIENT_DB = 10.0
# With no verdict at stake, the search still goes on for so long while a lobe could be this much higher.
SEARCH_ON_S, SEARCH_ON_DB = 160.0, 0.6


@dataclass(frozen=True)
class Scanned:
    finding: Finding
    maximum: Result
    # None unless the grid qualifies.
    total: Result | None
    # Why the maximum may be too low.
    faults: tuple[str, ...]


def scan_channel(transmitter: Transmitter, own_grid: bool = False) -> Scanned:
    """As a plan scans it. With `own_grid` the method's spacing holds even where a total PSD would need a finer one."""
    eut, search = transmitter.eut, transmitter.channel_search()
    if search is None:
        raise UnsupportedError(f"No radiated path reaches mode {eut.mode} ({eut.channel}).")
    search.total &= not own_grid
    strongest = transmitter.maximise_channel(Mask(mean_lines(eut.case.rules)))
    if search.scan().method == "fast" and not eut.station.rack.geometry(search.path.name).needs_operator:
        search.search_on(channel_line(search.span), SEARCH_ON_DB, SEARCH_ON_S)
    scan, total = search.scan(), None
    integral = search.integral(search.span) if gives_total([scan]) else None
    eut.check_transmits(strongest)
    case = replace(eut.case, requirement=REQUIREMENT)
    maximum, faults = _maximum(case, search, eut.method.refine)
    if integral:
        found = total_of(case, integral)
        total = _unjudged(case, "total PSD", found.steps, frequency_hz=found.frequency_hz, path=scan.path)
    results = (maximum, total) if total else (maximum,)
    figures = (sphere_map(case, scan, None, [maximum]),)
    finding = Finding(requirement=REQUIREMENT, **case.configuration.keys, results=results, figures=figures)
    return Scanned(finding, maximum, total, faults)


def _maximum(case: Case, search: Search, refined: bool) -> tuple[Result, tuple[str, ...]]:
    traces = [trace for trace in mean_traces(case) if trace.view in search.finals]
    tops = [(t, i) for t in traces if (i := t.top(search.standing, _own(t))) is not None]
    if not tops:
        raise NotSeenError(f'the channel does not stand out from the noise floor on path "{search.path.name}"')
    trace, index = max(tops, key=lambda top: top[0].level_dbm[top[1]])
    scan, line = search.scan(), channel_line(search.span)
    facts = coverage_facts(case, scan) | facts_of(trace) | polarisation_facts(trace, index)
    if not refined:
        facts["Scan"] = facts["Scan"].replace("then refined", "not refined")
    faults = [*departures(case, trace, line).faults, silence(case, trace)]
    maximum, percent = maximum_of(case, scan, line), percent_covered(case, scan, -90)
    if not is_enough(case.basis, percent) and maximum and maximum.view and unseen_db(case, line, scan) > 0:
        faults.append(f"{covered_only(case.basis, 'scan', percent, -90)}, and a lobe could lie beyond")
    found = tuple(filter(None, faults))
    return _unjudged(
        case,
        "highest mean PSD",
        point_steps(trace, index),
        path=trace.path.name,
        facts=facts,
        notes=tuple(f"It may read low: {fault}." for fault in found),
        acquisitions=trace.hold.sweeps,
        **place_of(trace, index)[1],
    ), found


def _own(trace: Trace) -> Flags:
    """The points that show the device, and no ambient signal."""
    quiet = trace.floor_dbm < np.nanmedian(trace.floor_dbm) + AMBIENT_DB
    return np.asarray(trace.detected & quiet)


def _unjudged(case: Case, quantity: str, terms: list[Term], **fields: object) -> Result:
    steps = steps_of(terms)
    value = round(sum(step.value for step in steps), 4)
    message = f"{quantity} {value:.2f} dBm/MHz, from a sphere scan alone: it is not judged"
    return case.without_value(
        "not-run", message, None, quantity=quantity, value=value, unit="dBm/MHz", steps=steps, **fields
    )
