"""One sphere scan by itself. It says where and how strong the channel is, and judges nothing."""

from dataclasses import dataclass, replace

import numpy as np

from bench.config.device import around
from bench.judge.case import Case, settings_facts
from bench.judge.emissions import scan_facts
from bench.judge.figures import sphere_map
from bench.judge.levels import point_steps
from bench.judge.total import total_of
from bench.judge.traces import Mask, Trace, trace_of
from bench.measure.grid import coverage, gives_total
from bench.steps.subject import NotSeenError
from bench.steps.target import Target
from bench.steps.transmitter import Transmitter
from instruments.errors import UnsupportedError
from reports.model import Finding, Result, Step

# The requirement under which a scan is filed, as not run.
REQUIREMENT = "mean-psd"
# With the device off, what is this far over the floor is an ambient signal.
AMBIENT_DB = 10.0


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
    subject, channel = transmitter.subject, transmitter.channel
    if channel is None:
        raise UnsupportedError(f"No radiated path reaches mode {subject.mode} ({around(subject.case.channel)}).")
    channel, case = (
        replace(channel, total=False) if own_grid else channel,
        replace(subject.case, requirement=REQUIREMENT),
    )
    maximum, faults = _maximum(case, channel)
    scan, total = channel.scan, None
    if gives_total(scan):
        found = total_of(case, channel.integral(channel.span))
        total = _unjudged(case, "total PSD", found.steps, frequency_hz=found.frequency_hz, path=scan.path)
    if not channel.complete():
        faults += (f"the scan covered only {100 * coverage(scan):.0f} % of the sphere",)
    if not subject.still_transmits(subject.view_of(channel.strongest()[0])):
        faults += ("the device stopped transmitting during the scan",)
    maximum = maximum.model_copy(update={"notes": tuple(f"It may read low: {fault}." for fault in faults)})
    results = (maximum, total) if total else (maximum,)
    figure = sphere_map(case, scan, None, [maximum])
    finding = Finding(requirement=REQUIREMENT, mode=case.mode, results=results, figures=(figure,))
    return Scanned(finding, maximum, total, faults)


def _maximum(case: Case, channel: Target) -> tuple[Result, tuple[str, ...]]:
    traces = [trace_of(look, case) for look in channel.strongest()]
    tops = [(t, i) for t in traces if (i := t.top(channel.standing, _own(t))) is not None]
    if not tops:
        raise NotSeenError(f'the channel does not stand out from the noise floor on path "{channel.path.name}"')
    trace, index = max(tops, key=lambda top: top[0].level_dbm[top[1]])
    fix = trace.sweep.conditions.track[0]
    facts = scan_facts(channel.scan) | settings_facts(trace.sweep.settings)
    if not channel.subject.method.refine:
        facts["Scan"] = facts["Scan"].replace("then refined", "not refined")
    return _unjudged(
        case,
        "highest mean PSD",
        point_steps(case, trace, index),
        frequency_hz=int(trace.frequency_hz[index]),
        azimuth_deg=round(fix.azimuth_deg, 1) % 360,
        elevation_deg=round(fix.elevation_deg, 1) + 0.0,
        polarisation="both" if trace.look.crossed else trace.sweep.request.view.polarisation,
        path=trace.path,
        facts=facts,
        acquisitions=trace.look.sweeps,
    ), trace.look.faults


def _own(trace: Trace) -> Mask:
    """The points that show the device, and no ambient signal."""
    quiet = trace.floor_dbm < np.nanmedian(trace.floor_dbm) + AMBIENT_DB
    return np.asarray(trace.kept & trace.stands_out & quiet)


def _unjudged(case: Case, quantity: str, terms: list[tuple[str, float, str]], **fields: object) -> Result:
    steps = tuple(Step(label=label, value=round(float(value), 4) + 0.0, unit=unit) for label, value, unit in terms)
    value = round(sum(step.value for step in steps), 4)
    message = f"{quantity} {value:.2f} dBm/MHz, from a sphere scan alone: it is not judged"
    return case.without_value(
        "not-run", message, None, quantity=quantity, value=value, unit="dBm/MHz", steps=steps, **fields
    )
