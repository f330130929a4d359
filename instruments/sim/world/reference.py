"""A source of known level that the operator has put on a path: a comb of lines, or the bench's generator."""

from collections.abc import Iterator

from instruments.options import Options
from instruments.roles import Polarisation, Signal
from instruments.sim.spec import Curve
from instruments.sim.world.filters import PRESELECTOR_HZ, Tuning
from instruments.sim.world.paths import sent_dbm


class Reference(Options):
    path: str
    # Of one that radiates from the device's place, aimed at the antenna. None for one that is plugged in.
    polarisation: Polarisation | None = None
    # The frequency and the level in dBm of each line. With none, it is the generator.
    lines: tuple[tuple[float, float], ...] = ()
    losses: tuple[Curve, ...] = ()
    antenna_gain: Curve | None = None

    def tones(self, generator: Signal | None, tuning: Tuning) -> Iterator[tuple[float, float]]:
        """The frequency and the level of each that the analyzer's input lets through."""
        signals = (Signal(*line) for line in self.lines) if self.lines else filter(None, [generator])
        for signal in signals:
            if tuning.first_hz - PRESELECTOR_HZ < signal.frequency_hz < tuning.last_hz + PRESELECTOR_HZ:
                yield signal.frequency_hz, sent_dbm(signal, self.losses, self.antenna_gain)
