"""Rohde & Schwarz SMA100B, SMB100A, SMB100B and SMW200A."""

from collections.abc import Mapping

from instruments.errors import UnsupportedError
from instruments.generators.base import ScpiGenerator
from instruments.roles import Signal

_FREE_RUNNING = {"PULM:MODE": "SING", "PULM:TRIG:MODE": "AUTO"}


class RsGenerator(ScpiGenerator):
    models = r"Rohde ?& ?Schwarz[^,]*,SM(A|B|BV|W)\d"
    description = "an R&S SMA, SMB or SMW generator"
    period = "PULM:PER"
    width = "PULM:WIDT"
    optional = _FREE_RUNNING

    def _modulation(self, signal: Signal) -> Mapping[str, str]:
        if signal.pulse_width_s is None:
            return {}
        return {"PULM:SOUR": "INT"} | _FREE_RUNNING

    def _check_level(self, level_dbm: float) -> None:
        """The limit caps the output without showing in the level. It protects something, so it is never raised."""
        super()._check_level(level_dbm)
        limit_dbm = self._scpi.optional_number("SOUR:POW:LIM")
        if limit_dbm is not None and level_dbm > limit_dbm:
            raise UnsupportedError(
                f"{self._link} would need {level_dbm:.1f} dBm, and its own level limit is set to {limit_dbm:g} dBm."
            )
