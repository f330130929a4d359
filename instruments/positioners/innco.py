"""Innco CO3000: every command is answered, and `STATUS` reads a device by name without selecting it."""

import re
from contextlib import suppress

from instruments.errors import BenchError
from instruments.positioners.controller import FLAG, Controller
from instruments.positioners.motion import PositionerDriver
from instruments.positioners.wiring import Port
from instruments.roles import Identity, Polarisation

_POLARISATIONS: dict[str, Polarisation] = {"PH": "horizontal", "PV": "vertical"}


class _Dialect(Controller):
    identity_form = r"(innco)\s*(CO\d+)/([^/]*)/(.*)"
    error_form = r"E\s*-\s*\w+"

    _selected: Port | None = None
    _slots: tuple[str, ...] = ()

    def seek(self, port: Port, value: float, direction: int) -> None:
        self._select(port)
        # For a mast the reply is 1. For a table it is not known, and the other settings echo their value.
        echo = re.escape(f"{value:.1f}").replace(r"\.0", r"(?:\.0)?")
        self._ask(f"LD {value:.1f} {'CM' if port.linear else 'DG'} NP", f"1|{echo}")
        self._ask("GO", "1")

    def position(self, port: Port) -> float:
        status = self._status(port)
        self._check_unit(port, status[2])
        return float(status[1])

    def busy(self, port: Port) -> bool:
        self._select(port)
        return self._ask("BU", FLAG)[1] == "1"

    def stop(self, port: Port) -> None:
        self._ask("ST", FLAG)  # stops every device

    def turn(self, port: Port, polarisation: Polarisation) -> None:
        self._select(port)
        self._ask("PH" if polarisation == "horizontal" else "PV", "1")

    def polarisation(self, port: Port) -> Polarisation | None:
        state = self._status(port)[3]
        if state is None:
            raise BenchError(f"{self._link}: {port.address} has no polariser. Check the address, or set by_hand.")
        return _POLARISATIONS.get(state.upper())

    def close(self) -> None:
        if self._known and self._link.usable:
            with suppress(BenchError):
                self._link.query("LO")  # gives the front panel back
        super().close()

    def _identity(self, reply: re.Match[str]) -> Identity:
        self._selected = None
        return Identity(reply[1], reply[2], reply[3], reply[4])

    def _prepare(self) -> None:
        self._slots = tuple(
            slot.strip().upper() for slot in self._ask("*OPT?", r"[\w ]+(?:,[\w ]+){3,},?")[0].split(",")
        )
        for port in self._ports:
            if port.address not in self._slots:
                present = ", ".join(slot for slot in self._slots if slot not in ("0", "")) or "no devices"
                raise BenchError(f"{self._link} has no {port.address}. It has {present}: set the axis's address.")

    def _send_stops(self) -> None:
        self._link.write("ST")

    def _select(self, port: Port) -> None:
        if self._selected != port:
            self._selected = None
            # The manual gives the reply as the name in one table, and as the slot in another.
            slot = f"0*{self._slots.index(port.address)}" if self._slots else r"\d+"
            self._ask(f"LD {port.address} DV", f"{port.address}|{slot}")
            self._selected = port

    def _status(self, port: Port) -> re.Match[str]:
        form = rf"{port.address}[, ]+[01][, ]+([+-]?\d{{1,3}}(?:\.\d*)?) *(DG|CM)(?:[, ]+(P[HV-]))?"
        return self._ask(f"STATUS {port.address} ?", form)


class Innco(PositionerDriver):
    dialect = _Dialect
