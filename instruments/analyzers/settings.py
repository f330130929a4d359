"""Turns sweep settings into a vendor's commands, and its replies back into settings."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from instruments.errors import UnsupportedError
from instruments.roles import AnalyzerLimits, Detector, SweepSettings
from instruments.scpi import Scpi, number

CENTRE, SPAN, START, STOP = "FREQ:CENT", "FREQ:SPAN", "FREQ:STAR", "FREQ:STOP"
POINTS, SWEEP_TIME = "SWE:POIN", "SWE:TIME"
FREQUENCY_TOLERANCE_HZ = 10.0
CISPR_BANDWIDTHS_HZ = (200.0, 9e3, 120e3, 1e6)
# A preselector is taken to leave the RBWs up to this as they are. No analyzer that ends at the second has one.
PRESELECTED_RBW_HZ, NO_PRESELECTOR_HZ = 10e6, 8e9


@dataclass(frozen=True)
class Preselector:
    """The filter ahead of the mixer that keeps images out. It can be narrower than a wide RBW."""

    header: str
    used: str
    bypassed: str
    from_hz: float

    def narrows(self, wanted: SweepSettings, limits: AnalyzerLimits) -> bool:
        """Whether it may make a peak read low. Only that is worth the images: any sweep would show them."""
        wide_peak = wanted.zero_span and wanted.detector == "peak" and wanted.rbw_hz > PRESELECTED_RBW_HZ
        return wide_peak and wanted.start_hz > self.from_hz and self.is_fitted(limits)

    def is_fitted(self, limits: AnalyzerLimits) -> bool:
        return limits.max_frequency_hz > max(self.from_hz, NO_PRESELECTOR_HZ)


@dataclass(frozen=True)
class Dialect:
    """The headers that differ between vendors."""

    rbw: str
    vbw: str
    trace_mode: str
    sweeps: str
    detector: str
    detectors: Mapping[Detector, str]
    attenuation: str
    preamp: str
    reference: str
    fixed: Mapping[str, str]  # sent once after the preset
    verified: Mapping[str, str]  # read back then, and with every change of settings
    with_preamp: Mapping[str, str] = field(default_factory=dict)  # sent ahead of switching it on
    wide: str = ""  # switches to the RBWs that exist in zero span only
    optional: Mapping[str, str] = field(default_factory=dict)  # as `fixed`, for a model that has them
    cispr: Mapping[str, str] = field(default_factory=dict)  # what the quasi-peak needs, sent ahead of its RBW
    ordinary: Mapping[str, str] = field(default_factory=dict)  # what undoes that
    preselector: Preselector = Preselector("", "", "", math.inf)

    def without(self, lacking: Collection[str]) -> "Dialect":
        """For a model that lacks these headers."""
        verified, ordinary = (
            {header: value for header, value in settings.items() if header not in lacking}
            for settings in (self.verified, self.ordinary)
        )
        return replace(self, verified=verified, ordinary=ordinary)

    def changes(self, sent: Mapping[str, str], commands: Mapping[str, str]) -> dict[str, str]:
        """The commands that differ from those sent, and those whose values the instrument couples to them."""
        changed = {header for header, value in commands.items() if sent.get(header) != value}
        if changed & {CENTRE, SPAN, START, STOP, self.rbw, self.vbw, POINTS}:
            changed.add(SWEEP_TIME)
        if self.wide in changed:
            changed |= {self.rbw, self.vbw, SWEEP_TIME}
        if START in changed:  # a start above the old stop moves it
            changed.add(STOP)
        if self.trace_mode in changed:
            changed.add(self.detector)
        if changed & {self.attenuation, self.preamp}:
            changed.add(self.reference)
        return {header: value for header, value in commands.items() if header in changed}


def check_limits(wanted: SweepSettings, limits: AnalyzerLimits, name: str) -> None:
    """Refuse here what one vendor would refuse and another would clip."""
    if not 0 <= wanted.start_hz <= wanted.stop_hz <= limits.max_frequency_hz:
        raise UnsupportedError(
            f"{name} cannot sweep from {wanted.start_hz / 1e9:g} to {wanted.stop_hz / 1e9:g} GHz: "
            f"it ends at {limits.max_frequency_hz / 1e9:g} GHz."
        )
    if wanted.rbw_hz > (widest_hz := limits.widest_rbw_hz(wanted.zero_span)):
        raise UnsupportedError(
            f"{name} has no RBW of {wanted.rbw_hz / 1e6:g} MHz: its widest is {widest_hz / 1e6:g} MHz."
        )
    if not limits.min_points <= wanted.points <= limits.max_points:
        raise UnsupportedError(f"{name} takes {limits.min_points} to {limits.max_points} points, not {wanted.points}.")
    if wanted.preamp and not limits.has_preamp:
        raise UnsupportedError(f"{name} has no preamplifier.")
    if wanted.detector == "quasi-peak":
        if not limits.has_quasi_peak:
            raise UnsupportedError(f"{name} has no quasi-peak detector.")
        if not wanted.zero_span or wanted.rbw_hz not in CISPR_BANDWIDTHS_HZ:
            raise UnsupportedError(f"{name} reads the quasi-peak only in zero span, and in a CISPR bandwidth.")


def commands_for(wanted: SweepSettings, vbw_hz: float, dialect: Dialect, limits: AnalyzerLimits) -> dict[str, str]:
    """Headers and values, in an order in which no setting undoes an earlier one."""
    wide = {dialect.wide: "ON" if wanted.rbw_hz > limits.max_rbw_hz else "OFF"}
    wide = wide if dialect.wide and limits.zero_span_rbw_hz else {}
    if wanted.zero_span:
        commands = {SPAN: "0", CENTRE: number(wanted.start_hz)} | wide
    else:
        commands = wide | {START: number(wanted.start_hz), STOP: number(wanted.stop_hz)}
    if wanted.detector == "quasi-peak":
        commands |= dialect.cispr
    commands |= {
        dialect.rbw: number(wanted.rbw_hz),
        dialect.vbw: number(vbw_hz),
        POINTS: str(wanted.points),
        dialect.trace_mode: "MAXH" if wanted.sweeps > 1 else "WRIT",
        dialect.sweeps: str(wanted.sweeps),
        dialect.detector: dialect.detectors[wanted.detector],
        SWEEP_TIME: number(wanted.sweep_time_s),
        dialect.attenuation: number(wanted.attenuation_db),
    }
    if wanted.preamp:
        commands |= dialect.with_preamp
    if limits.has_preamp:
        commands[dialect.preamp] = "ON" if wanted.preamp else "OFF"
    return commands | {dialect.reference: number(wanted.reference_dbm)}


def read_back(scpi: Scpi, wanted: SweepSettings, commands: Mapping[str, str], dialect: Dialect) -> SweepSettings:
    """Every setting, in one message. Values may be rounded; choices and frequencies must be as they were sent."""
    choices = (
        dialect.trace_mode,
        dialect.sweeps,
        dialect.detector,
        dialect.preamp,
        dialect.wide,
        dialect.preselector.header,
        SPAN,
        *dialect.with_preamp,
    )
    exact = {header: commands[header] for header in choices if header in commands} | dict(dialect.verified)
    if wanted.detector == "quasi-peak":
        exact = {header: value for header, value in exact.items() if header not in dialect.ordinary} | dict(
            dialect.cispr
        )
    answers = scpi.ask(*dict.fromkeys((*commands, *exact)))
    answers.require(exact)
    ends = (CENTRE, CENTRE) if wanted.zero_span else (START, STOP)
    for header in ends:
        if not math.isclose(answers.number(header), float(commands[header]), abs_tol=FREQUENCY_TOLERANCE_HZ):
            raise answers.did_not_take(header, commands[header])
    return SweepSettings(
        start_hz=answers.number(ends[0]),
        stop_hz=answers.number(ends[1]),
        rbw_hz=answers.number(dialect.rbw),
        vbw_hz=answers.number(dialect.vbw),
        points=answers.integer(POINTS),
        sweep_time_s=answers.number(SWEEP_TIME),
        detector=wanted.detector,
        sweeps=wanted.sweeps,
        attenuation_db=answers.number(dialect.attenuation),
        preamp=wanted.preamp,
        reference_dbm=answers.number(dialect.reference),
    )
