"""A signal generator that the operator sets."""

from instruments.errors import BenchError, UnsupportedError
from instruments.operator import Asker
from instruments.options import GeneratorOptions
from instruments.registry import Context
from instruments.roles import Identity, Prompt, Signal


class ManualGenerator:
    def __init__(self, options: GeneratorOptions, context: Context) -> None:
        self._options, self._clock = options, context.clock
        self._operator = Asker("generator", context)
        self._signal: Signal | None = None
        self._on: bool | None = None
        self._asked = False
        # How long the last switching prompt stood: the output changed at some time within it.
        self.timing_uncertainty_s = 0.0

    def connect(self) -> Identity:
        return self._operator.identity(self._options)

    def prepare(self, signal: Signal) -> Signal:
        """The signal is returned as the operator is asked to set it, with the level in hundredths of a decibel."""
        if not signal.level_dbm <= self._options.max_level_dbm:
            most = f"its max_level_dbm is {self._options.max_level_dbm:g}"
            raise UnsupportedError(f"The generator cannot give {signal.level_dbm:.1f} dBm: {most}.")
        width_s, period_s = signal.pulse_width_s, signal.pulse_period_s
        signal = Signal(round(signal.frequency_hz), round(signal.level_dbm, 2), width_s, period_s)
        if signal == self._signal:
            self.output(False)
            return signal
        values: dict[str, str | float] = {"frequency_hz": signal.frequency_hz, "level_dbm": signal.level_dbm}
        modulation = "unmodulated"
        if width_s is not None and period_s is not None:
            values |= {"pulse_width_s": width_s, "pulse_period_s": period_s}
            modulation = f"with pulses of {width_s * 1e6:.10g} us every {period_s * 1e6:.10g} us"
        setting = f"{signal.frequency_hz / 1e6:.12g} MHz and {signal.level_dbm:g} dBm, {modulation}"
        self._signal, self._on, self._asked = None, None, True
        self._operator.ask(Prompt("signal", f"Switch the generator's output OFF and set {setting}.", values))
        self._signal, self._on = signal, False
        return signal

    def output(self, on: bool) -> float:
        """Returns the earliest moment for "on" and the latest for "off".

        A response then never looks quicker than it was, nor a silence longer.
        """
        if on and self._signal is None:
            raise BenchError("The generator cannot be switched on before a signal has been prepared.")
        asked_s = self._clock.now()
        if on != self._on:
            self._on, self._asked = None, True
            self._operator.ask(_switching(on))
            self._on = on
        self.timing_uncertainty_s = self._clock.now() - asked_s
        return asked_s if on else self._clock.now()

    def make_safe(self) -> None:
        if self._asked and self._on is not False:
            self._on = None
            self._operator.tell(_switching(False))

    def close(self) -> None:
        """There is no link."""


def _switching(on: bool) -> Prompt:
    return Prompt("output", f"Switch the generator's output {'ON' if on else 'OFF'}.", {"on": int(on)})
