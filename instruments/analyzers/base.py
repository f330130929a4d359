"""What SCPI spectrum analyzers have in common. A vendor's driver adds its headers, limits and status bits."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

from instruments.analyzers.settings import Dialect, check_limits, commands_for, read_back
from instruments.analyzers.trace import decode_levels
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import AnalyzerOptions
from instruments.registry import Context
from instruments.roles import AnalyzerLimits, Identity, Sweep, SweepSettings
from instruments.scpi import Answers, Scpi, needs_alignment, number

# The wait for a sweep: the first look comes this long after its nominal end, and later ones ever further apart.
FIRST_LOOK_S = 0.03
MIN_POLL_S, MAX_POLL_S, POLL_FRACTION = 0.01, 0.5, 0.03
# It is given up after twice its time with this much on top of each sweep, plus time for a self-alignment.
SWEEP_OVERHEAD_S = 1.0
ALIGNMENT_S = 60.0
# A reference level that is refused is lowered in such steps, at most to one that every range of every model takes.
REFERENCE_STEP_DB, LOWEST_REFERENCE_DBM = 5.0, -60.0

_COMPLETE = 1  # *ESR? bits
_LOCAL_OR_POWER_ON = 64 | 128


@dataclass(frozen=True)
class StatusBits:
    """`overload` is an event register. Its condition is read too, since a lasting overload makes no new event.

    A model may lack `uncalibrated` and `alignment`, which are conditions.
    """

    overload: str
    overload_mask: int
    uncalibrated: str
    uncalibrated_mask: int
    others: tuple[str, ...] = ()  # read with them, for `_after_sweep`
    alignment: str = ""
    alignment_mask: int = 0


class ScpiAnalyzer(ABC):
    models: ClassVar[str]
    description: ClassVar[str]
    dialect: ClassVar[Dialect]
    status: ClassVar[StatusBits]
    trace_dtype: ClassVar[str]

    def __init__(self, options: AnalyzerOptions, context: Context):
        self._clock = context.clock
        self._link = context.bus.link("analyzer", options)
        self._scpi = Scpi(self._link)
        self._limits: AnalyzerLimits | None = None
        self._sent: Mapping[str, str] = {}
        self._wanted: SweepSettings | None = None
        self._actual: SweepSettings | None = None
        self._started_s: float | None = None
        # As the connected model speaks it, the conditions that it can be asked for, and whether it has a bypass.
        self._dialect = self.dialect
        self._conditions: list[str] = []
        self._can_bypass = False
        # By attenuation and preamplifier, where a higher level has been refused.
        self._highest_reference_dbm: dict[tuple[float, bool], float] = {}
        self._cispr = False  # whether the CISPR filter may be on

    @abstractmethod
    def _limits_of(self, identity: Identity) -> AnalyzerLimits: ...

    @abstractmethod
    def _nearest_vbw_hz(self, wanted: SweepSettings) -> float: ...

    @abstractmethod
    def _preset(self) -> None:
        """Preset, enter spectrum mode, and do whatever the dialect's fixed settings cannot."""

    def _axis_hz(self, settings: SweepSettings) -> tuple[float, float]:
        return settings.start_hz, settings.stop_hz

    def _before_sweep(self, overload_condition: int) -> None:
        return

    def _after_sweep(self, settings: SweepSettings, status: Answers) -> None:
        return

    def connect(self) -> Identity:
        self._forget()
        self._limits, self._cispr = None, False
        identity = self._scpi.identify(self.models, self.description)
        self._preset()  # first, since it ends any sweep that a dead run has left going
        identity = self._scpi.with_options(identity)
        self._scpi.set(self.dialect.fixed)
        # This shows that the options were no stale reply, and that no error is left to be taken for a lack.
        self._scpi.ask("*OPC")
        self._limits = self._limits_of(identity)
        self._adapt_to_model()
        answers = self._scpi.ask(*self._dialect.verified, *self._conditions)
        answers.require(self._dialect.verified)
        self._check_aligned(answers)
        return identity

    def limits(self) -> AnalyzerLimits:
        if self._limits is None:
            raise LinkError(f"{self._link} is not connected.")
        return self._limits

    def configure(self, wanted: SweepSettings) -> SweepSettings:
        if wanted == self._wanted and self._actual is not None:
            return self._actual
        check_limits(wanted, self.limits(), str(self._link))
        self._abort_unfinished()
        dialect, preselector = self._dialect, self._dialect.preselector
        narrowed = preselector.narrows(wanted, self.limits())
        highest_dbm = self._highest_reference_dbm.get((wanted.attenuation_db, wanted.preamp), wanted.reference_dbm)
        allowed = replace(wanted, reference_dbm=min(wanted.reference_dbm, highest_dbm))
        commands = commands_for(allowed, self._nearest_vbw_hz(wanted), dialect, self.limits())
        if self._can_bypass:
            commands[preselector.header] = preselector.bypassed if narrowed else preselector.used
        cispr = wanted.detector == "quasi-peak"
        # A change of filter moves the bandwidths and the detector, so then every setting is sent again.
        changed = dialect.changes(self._sent if cispr == self._cispr else {}, commands)
        self._forget()  # until the read-back, the instrument's state is unknown
        if self._cispr and not cispr:
            self._scpi.set({dialect.detector: dialect.detectors["peak"], **dialect.ordinary})
        self._cispr = cispr
        self._scpi.set(changed)
        try:
            actual = read_back(self._scpi, wanted, commands, dialect)
        except UnsupportedError:
            commands[dialect.reference] = number(self._lower_reference(allowed, commands))
            actual = read_back(self._scpi, wanted, commands, dialect)
        actual = replace(actual, preselected=narrowed and not self._can_bypass)
        self._sent, self._wanted, self._actual = commands, wanted, actual
        return actual

    def start(self) -> None:
        if self._actual is None:
            raise BenchError(f"{self._link} must be configured before it sweeps.")
        self._abort_unfinished()
        # Reading the event registers clears them, so what they hold afterwards belongs to this sweep.
        condition = f"{self.status.overload}:COND"
        before = self._scpi.ask("*ESR", self.status.overload, condition)
        self._check_undisturbed(before)
        self._before_sweep(before.integer(condition))
        self._link.write("INIT;*OPC")
        self._started_s = self._clock.now()

    def finish(self) -> Sweep:
        settings, started_s = self._actual, self._started_s
        if settings is None or started_s is None:
            raise BenchError(f"{self._link} has no sweep to finish.")
        status, overloaded = self._wait(settings, started_s)
        self._started_s = None
        self._check_aligned(status)
        if self._too_fast(settings, status):
            raise UnsupportedError(
                f"{self._link} is uncalibrated: {settings.sweep_time_s:g} s is too short a sweep for "
                f"{(settings.stop_hz - settings.start_hz) / 1e6:g} MHz at an RBW of {settings.rbw_hz / 1e6:g} MHz."
            )
        self._after_sweep(settings, status)
        levels = decode_levels(self._link, self._link.query_block("TRAC:DATA? TRACE1"), self.trace_dtype, settings)
        first_hz, last_hz = (settings.start_hz, settings.stop_hz) if settings.zero_span else self._axis_hz(settings)
        return Sweep(levels, first_hz, last_hz, overloaded)

    def make_safe(self) -> None:
        self._started_s = None
        if self._limits is None:  # never identified, so it may be some other instrument
            return
        if not self._link.usable:
            self._forget()
            self._scpi.identify(self.models, self.description)
        self._link.write("ABOR;*WAI")

    def close(self) -> None:
        self._forget()
        self._limits = None
        self._link.close()

    def _adapt_to_model(self) -> None:
        """Make the settings that a model may lack, and find out what this one can be asked."""
        dialect, scpi = self.dialect, self._scpi
        registers = [header for header in (self.status.uncalibrated, self.status.alignment) if header]
        lacking = [header for header, value in dialect.optional.items() if not scpi.attempt(header, value)]
        queries = [header for header in dialect.verified if header not in {**dialect.fixed, **dialect.optional}]
        lacking += [header for header in (*queries, *registers) if scpi.optional(header) is None]
        if lacking:
            self._link.note(f"this model does without {', '.join(lacking)}")
        self._dialect = dialect.without(lacking)
        self._conditions = [header for header in registers if header not in lacking]
        header, bypassed = dialect.preselector.header, dialect.preselector.bypassed
        self._can_bypass = dialect.preselector.is_fitted(self.limits()) and scpi.attempt(header, bypassed, insist=False)
        if self._can_bypass:
            scpi.set({header: dialect.preselector.used})

    def _lower_reference(self, wanted: SweepSettings, commands: Mapping[str, str]) -> float:
        """Find the highest level that is taken. If it was another setting that was refused, that is raised.

        The cap follows the attenuation, the preamplifier's gain and the lab's own limit for the mixer.
        """
        header = self.dialect.reference
        self._scpi.set({header: number(LOWEST_REFERENCE_DBM)})
        self._scpi.set({other: value for other, value in commands.items() if other != header})
        self._scpi.ask(header)
        level_dbm = wanted.reference_dbm
        while level_dbm > LOWEST_REFERENCE_DBM and not self._scpi.attempt(header, number(level_dbm), insist=False):
            level_dbm -= REFERENCE_STEP_DB
        self._scpi.set({header: number(level_dbm)})
        if level_dbm < wanted.reference_dbm:
            self._highest_reference_dbm[wanted.attenuation_db, wanted.preamp] = level_dbm
            self._link.note(f"a reference level of {wanted.reference_dbm:g} dBm is refused: using {level_dbm:g} dBm")
        return level_dbm

    def _too_fast(self, settings: SweepSettings, status: Answers) -> bool:
        if self.status.uncalibrated in self._conditions:
            return bool(status.integer(self.status.uncalibrated) & self.status.uncalibrated_mask)
        settling_s = (settings.stop_hz - settings.start_hz) / (settings.rbw_hz * min(settings.rbw_hz, settings.vbw_hz))
        return settings.sweep_time_s < 0.999 * settling_s

    def _check_aligned(self, status: Answers) -> None:
        header = self.status.alignment
        if header in self._conditions and (bits := status.integer(header)) & self.status.alignment_mask:
            raise needs_alignment(self._link, f"{header}? reads {bits}")

    def _wait(self, settings: SweepSettings, started_s: float) -> tuple[Answers, bool]:
        """Sleeps and polls, never blocks in a read: Ctrl-C acts at once and the instrument can still be aborted."""
        nominal_s = settings.sweep_time_s * settings.sweeps
        allowed_s = 2 * (nominal_s + SWEEP_OVERHEAD_S * settings.sweeps) + ALIGNMENT_S
        self._clock.sleep(started_s + nominal_s + FIRST_LOOK_S - self._clock.now())
        bits, overloaded = self.status, False
        condition = f"{bits.overload}:COND"
        while True:
            status = self._scpi.ask("*ESR", bits.overload, condition, *self._conditions, *bits.others)
            self._check_undisturbed(status)
            overloaded |= bool((status.integer(bits.overload) | status.integer(condition)) & bits.overload_mask)
            if status.integer("*ESR") & _COMPLETE:
                return status, overloaded
            elapsed_s = self._clock.now() - started_s
            if elapsed_s > allowed_s:
                self._abort_unfinished()
                raise LinkError(f"{self._link} did not finish a sweep of {nominal_s:g} s in {allowed_s:.0f} s.")
            self._clock.sleep(min(MAX_POLL_S, max(MIN_POLL_S, POLL_FRACTION * elapsed_s)))

    def _check_undisturbed(self, status: Answers) -> None:
        if status.integer("*ESR") & _LOCAL_OR_POWER_ON:
            self._forget()
            raise LinkError(f"{self._link} was restarted or operated by hand, so its settings are unknown.")

    def _abort_unfinished(self) -> None:
        if self._started_s is not None:
            self._started_s = None
            self._link.write("ABOR;*WAI")

    def _forget(self) -> None:
        self._sent, self._wanted, self._actual, self._started_s = {}, None, None, None
