"""What SCPI signal generators have in common: a carrier, an internal pulse modulator and a verified output."""

from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.options import GeneratorOptions
from instruments.registry import Context
from instruments.roles import Identity, Signal
from instruments.scpi import Scpi, number

FREQUENCY, LEVEL, OUTPUT, PULSED = "SOUR:FREQ:CW", "SOUR:POW", "OUTP", "PULM:STAT"
# How far a read-back may be from what was asked. Further means that the generator clipped it.
FREQUENCY_TOLERANCE_HZ, LEVEL_TOLERANCE_DB, TIME_TOLERANCE_S = 10.0, 0.051, 10.1e-9

# With an offset, the level that is set and read back is not the level at the connector.
_PLAIN = {"SOUR:FREQ:MODE": "CW", "SOUR:FREQ:OFFS": "0", "SOUR:POW:OFFS": "0", PULSED: "OFF"}


class ScpiGenerator:
    models: ClassVar[str]
    description: ClassVar[str]
    period: ClassVar[str]
    width: ClassVar[str]
    # Those settings of `_modulation` for which a model may offer no choice, each with a value that does no harm.
    optional: ClassVar[Mapping[str, str]] = {}

    def __init__(self, options: GeneratorOptions, context: Context):
        self._max_level_dbm = options.max_level_dbm
        self._clock = context.clock
        self._link = context.bus.link("generator", options)
        self._scpi = Scpi(self._link)
        self._identified = self._prepared = False
        self._lacking: list[str] = []

    def _modulation(self, signal: Signal) -> Mapping[str, str]:
        """The vendor's settings for this signal, besides its period and width."""
        raise NotImplementedError

    def _check_level(self, level_dbm: float) -> None:
        if level_dbm > self._max_level_dbm:
            raise UnsupportedError(
                f"{self._link} would need {level_dbm:.1f} dBm, and its `max_level_dbm` is {self._max_level_dbm:g}."
            )

    def _offered(self, settings: Mapping[str, str]) -> dict[str, str]:
        return {header: value for header, value in settings.items() if header not in self._lacking}

    def connect(self) -> Identity:
        self._prepared = False
        identity = self._scpi.identify(self.models, self.description)
        self._identified = True
        self._scpi.write([f"{OUTPUT} OFF", "*RST"])
        self._scpi.wait()
        tried = {**_PLAIN, **self.optional}
        self._lacking = [header for header, value in tried.items() if not self._scpi.attempt(header, value)]
        if self._lacking:
            self._link.note(f"this model does without {', '.join(self._lacking)}")
        identity = self._scpi.with_options(identity)
        self.output(False)  # its reply also shows that those before it were in step
        return identity

    def prepare(self, signal: Signal) -> Signal:
        self._prepared = False
        self._link.write(f"{OUTPUT} OFF")
        self._check_level(signal.level_dbm)
        width_s, period_s = signal.pulse_width_s, signal.pulse_period_s
        values = {
            FREQUENCY: (signal.frequency_hz, FREQUENCY_TOLERANCE_HZ),
            LEVEL: (signal.level_dbm, LEVEL_TOLERANCE_DB),
        }
        choices = self._offered({**self._modulation(signal), PULSED: "OFF" if width_s is None else "ON"})
        if width_s is not None or period_s is not None:
            if width_s is None or period_s is None or not 0 < width_s < period_s:
                raise UnsupportedError(f"{self._link} cannot make pulses of {width_s} s every {period_s} s.")
            if PULSED in self._lacking or (old_period_s := self._scpi.optional_number(self.period)) is None:
                raise UnsupportedError(f"{self._link} has no internal pulse modulator.")
            # The width must stay under the period at every step.
            timing = [(self.width, (width_s, TIME_TOLERANCE_S)), (self.period, (period_s, TIME_TOLERANCE_S))]
            values |= dict(timing if period_s < old_period_s else reversed(timing))
        self._scpi.set({header: number(value) for header, (value, _) in values.items()} | choices)

        expected = {OUTPUT: "OFF"} | self._offered(_PLAIN) | choices
        answers = self._scpi.ask(*values, *expected)
        answers.require(expected)
        for header, (value, tolerance) in values.items():
            if abs(answers.number(header) - value) > tolerance:
                raise UnsupportedError(
                    f"{self._link} cannot set {header} {value:g}: it took {answers.number(header):g}."
                )
        self._prepared = True
        pulse = () if width_s is None else (answers.number(self.width), answers.number(self.period))
        return Signal(answers.number(FREQUENCY), answers.number(LEVEL), *pulse)

    def output(self, on: bool) -> float:
        if on and not self._prepared:
            raise BenchError(f"{self._link} has no signal prepared, so its output stays off.")
        state = "ON" if on else "OFF"
        self._link.write(f"{OUTPUT} {state}")
        switched_s = self._clock.now()
        self._scpi.ask(OUTPUT).require({OUTPUT: state})
        return switched_s

    def make_safe(self) -> None:
        if not self._identified:  # it may be some other instrument, whose output is not ours to switch
            return
        with suppress(BenchError):
            self.output(False)
            return
        try:
            self._link.open()
            self._link.write(f"{OUTPUT} OFF")  # first: a generator whose replies are lost may still obey
            self._scpi.identify(self.models, self.description)
            self.output(False)
        except LinkError as error:
            raise LinkError(f"{self._link} may still be radiating: switch it off by hand. {error}") from error

    def close(self) -> None:
        self._identified = self._prepared = False
        self._link.close()
