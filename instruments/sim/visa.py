"""Puts twins behind pyvisa-sim, so that a dry run goes through the real drivers and PyVISA.

pyvisa-sim's own sessions read byte by byte, wait in wall time and lack device clear, so ours replace them.
"""

from collections.abc import Mapping
from itertools import count
from typing import Any

import pyvisa
from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode
from pyvisa_sim.devices import Device, Devices
from pyvisa_sim.highlevel import SimVisaLibrary
from pyvisa_sim.sessions.session import Session

from instruments.errors import BenchError
from instruments.sim.twin import SerialSettings, Twin

_numbers = count(1)


def simulated_manager(twins: Mapping[str, Twin]) -> pyvisa.ResourceManager:
    """A resource manager that reaches these twins, by resource name, and nothing else."""
    library = TwinLibrary(f"uwb-bench-{next(_numbers)}")  # PyVISA keeps one library for each name
    for resource, twin in twins.items():
        library.devices.add_device(canonical(resource), TwinDevice(twin, canonical(resource)))
    return pyvisa.ResourceManager(library)


def canonical(resource: str) -> str:
    """The full form of a resource name. A vendor VISA's alias stands for an instrument on the network."""
    try:
        return str(rname.parse_resource_name(resource if "::" in resource else _alias(resource)))
    except rname.InvalidResourceName as error:
        raise BenchError(f"{resource!r} is not a VISA address: {error}") from error


def _alias(name: str) -> str:
    if name.upper().startswith("ASRL"):
        return name
    return f"ASRL{name[3:]}::INSTR" if name.upper().startswith("COM") else f"TCPIP::{name}::INSTR"


class TwinDevice(Device):  # type: ignore[misc]
    def __init__(self, twin: Twin, resource: str):
        super().__init__(type(twin).__name__, b";")
        parsed = rname.parse_resource_name(resource)
        # Twins end their own messages, but pyvisa-sim warns of a device that has no terminators.
        self.add_eom(f"{parsed.interface_type_const.name} {parsed.resource_class}", "", "")
        self.twin = twin


class TwinSession(Session):  # type: ignore[misc]
    """Ends a read as VISA does: at END where the bus has it, at the termination character, or at the count.

    Its statuses mislead as pyvisa-py's do: USB never says that the count was reached, and a LAN says so despite END.
    """

    def __init__(self, manager_session: int, resource: str, twin: Twin):
        parsed = rname.parse_resource_name(resource)
        super().__init__(manager_session, resource, parsed)
        self.session_type = (parsed.interface_type_const, parsed.resource_class)
        self.twin = twin
        self._serial = parsed.interface_type_const == constants.InterfaceType.asrl
        self._usb = parsed.interface_type_const == constants.InterfaceType.usb
        self._has_end = not self._serial and parsed.resource_class != "SOCKET"
        self._unread = bytearray()

    def write(self, data: bytes) -> tuple[int, StatusCode]:
        self._check_link()
        if self._serial:
            self.twin.serial = SerialSettings(
                self.attrs.get(ResourceAttribute.asrl_baud_rate, 9600),
                self.attrs.get(ResourceAttribute.asrl_flow_control) == constants.ControlFlow.rts_cts,
            )
        self.twin.receive(data, end=self._has_end)
        return len(data), StatusCode.success

    def read(self, limit: int) -> tuple[bytes, StatusCode]:
        self._check_link()
        clock = self.twin.clock
        deadline_s = clock.now() + self.attrs.get(ResourceAttribute.timeout_value, 2000) / 1000
        while (ending := self._ending(limit)) is None:
            more = self.twin.take(deadline_s - clock.now())
            if more is None:
                clock.sleep(deadline_s - clock.now())
                self._unread.clear()
                raise pyvisa.VisaIOError(StatusCode.error_timeout)
            self._unread += more
        size, status = ending
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data, status

    def clear(self) -> None:
        self._unread.clear()
        if self._has_end:
            self.twin.clear()

    def _ending(self, limit: int) -> tuple[int, StatusCode] | None:
        if self.attrs.get(ResourceAttribute.termchar_enabled) or (
            self._serial and self.attrs.get(ResourceAttribute.asrl_end_in) != constants.SerialTermination.none
        ):
            place = self._unread.find(self.attrs.get(ResourceAttribute.termchar, 10), 0, limit)
            if place >= 0:
                return place + 1, StatusCode.success_termination_character_read
        if self._has_end and 0 < len(self._unread) < limit:
            return len(self._unread), StatusCode.success
        full = StatusCode.success if self._usb else StatusCode.success_max_count_read
        return (limit, full) if len(self._unread) >= limit else None

    def _check_link(self) -> None:
        if self.twin.dropped:
            raise pyvisa.VisaIOError(StatusCode.error_connection_lost)


class TwinLibrary(SimVisaLibrary):  # type: ignore[misc]
    def _init(self) -> None:
        self.sessions: dict[int, Any] = {}
        self.devices = Devices()

    def parse_resource_extended(self, session: int, resource_name: str) -> Any:
        return super().parse_resource_extended(session, canonical(resource_name))

    def open(self, session: int, resource_name: str, *_: object) -> tuple[int, StatusCode]:
        resource = canonical(resource_name)
        if resource not in self.devices.list_resources():
            raise pyvisa.VisaIOError(StatusCode.error_resource_not_found)
        twin = self.devices[resource].twin
        if not twin.open():
            raise pyvisa.VisaIOError(StatusCode.error_resource_busy)
        return self._register(TwinSession(session, resource, twin)), StatusCode.success

    def clear(self, session: int) -> StatusCode:
        self.sessions[session].clear()
        return StatusCode.success
