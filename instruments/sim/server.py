"""Serves the simulated bench on free loopback ports, for a client in another process.

One thread serves every socket, so messages take effect in the order in which the client sent them.
"""

import selectors
import socket
import struct
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from instruments.options import AxisOptions, DeviceOptions, InstrumentOptions, PolariserOptions, PositionerOptions
from instruments.sim.control import Control
from instruments.sim.scene import Scene
from instruments.sim.simulator import Simulator
from instruments.sim.spec import DeviceSpec, RigSpec
from instruments.sim.twin import Twin

Addressed = TypeVar("Addressed", bound=InstrumentOptions | AxisOptions | PolariserOptions)

HOST = "127.0.0.1"
# A client that is quiet for this long while a reply is due soon is taken to be waiting for it.
IDLE_S, PATIENCE_S = 0.1, 60.0
SEND_TIMEOUT_S = 10.0


@dataclass(eq=False)
class _Port:
    """Like a real instrument's socket it has one client. A new one replaces it, and gets any reply that is owed."""

    listener: socket.socket
    twin: Twin | None = None
    client: socket.socket | None = None


class Server:
    def __init__(self, rig: RigSpec, scene: Scene):
        self._selector = selectors.DefaultSelector()
        self._ports: dict[str, _Port] = {}
        self._stopping = threading.Event()
        self._serving = threading.Lock()
        try:
            self.control_resource = self._listen()
            self.rig = self._served(rig)
            self.simulator = Simulator(self.rig, DeviceSpec(), scene)
        except BaseException:
            self.close()
            raise
        for resource, twin in self.simulator.twins.items():
            self._ports[resource].twin = twin
        self._control = self._ports[self.control_resource]
        self._control.twin = Control(self.simulator.clock, self.simulator.operator, self._declare)

    def start(self) -> None:
        """Serve from a thread of this process."""
        threading.Thread(target=self.serve_forever, name="uwb-bench simulator", daemon=True).start()

    def serve_forever(self) -> None:
        with self._serving:
            while not self._stopping.is_set():
                self._serve_once()

    def close(self) -> None:
        self._stopping.set()
        with self._serving:
            for port in self._ports.values():
                self._hang_up(port)
                port.listener.close()
            self._selector.close()

    def _listen(self) -> str:
        listener = socket.create_server((HOST, 0))
        listener.setblocking(False)
        resource = f"TCPIP0::{HOST}::{listener.getsockname()[1]}::SOCKET"
        self._ports[resource] = _Port(listener)
        self._selector.register(listener, selectors.EVENT_READ, self._ports[resource])
        return resource

    def _served(self, rig: RigSpec) -> RigSpec:
        """The rig with a port of ours for each of its addresses."""
        served: dict[str, str] = {}

        def moved(options: Addressed, always: bool = False) -> Addressed:
            if not options.resource and not always:
                return options
            if not options.resource or options.resource not in served:
                served[options.resource] = self._listen()
            return options.model_copy(update={"resource": served[options.resource]})  # type: ignore[return-value]

        parts: dict[str, InstrumentOptions] = {"control": moved(rig.control, always=True)}
        for name, options in (("analyzer", rig.analyzer), ("generator", rig.generator), ("switch", rig.switch)):
            if options:
                parts[name] = moved(options, always=options.driver != "manual")
        if rig.positioner:
            axes = {
                name: moved(part) for name, part in rig.positioner if isinstance(part, AxisOptions | PolariserOptions)
            }
            positioner: PositionerOptions = moved(rig.positioner)
            parts["positioner"] = positioner.model_copy(update=axes)
        return rig.model_copy(update=parts)

    def _declare(self, device: DeviceSpec, control: DeviceOptions) -> str:
        """Only the device changes: the instruments stay as the last run left them, as real ones do."""
        resource = self.rig.control.resource
        self.simulator.world.declare(device)
        port = self._ports[resource]
        self._hang_up(port)
        port.twin = self.simulator.device_twin(control.model_copy(update={"resource": resource}))
        return resource if port.twin else ""

    def _serve_once(self) -> None:
        received: list[tuple[_Port, bytes]] = []
        # A client that does not share the virtual clock waits in real time, so the bench must keep up with it.
        unshared = self._control.client is None and any(port.client for port in self._ports.values())
        waited_from_s = time.monotonic()
        idle = not self._gather(received, IDLE_S)
        self.simulator.clock.sleep((time.monotonic() - waited_from_s) * unshared)
        while self._gather(received, 0):  # whatever was sent before these messages has arrived by now
            pass
        # A client waits for each answer, so a request for the time, or else a query, was the last thing it sent.
        received.sort(key=lambda item: (item[0] is self._control, b"?" in item[1]))
        for port, data in received:
            if port.twin:
                port.twin.receive(data)
        for port in self._ports.values():
            if port.twin and port.twin.dropped:
                self._hang_up(port)
            elif port.twin and port.twin.output and port.client:
                self._send(port, port.twin, port.client, PATIENCE_S if idle else 0.0)

    def _gather(self, received: list[tuple[_Port, bytes]], timeout_s: float) -> bool:
        """Take in what has arrived, and say whether anything had."""
        keys = [key for key, _ in self._selector.select(timeout_s)]
        talking = [key.data for key in keys if key.fileobj is key.data.client]
        received += [(port, data) for port in talking if (data := self._read(port))]
        # A new client waits until the old one's last words have been handled.
        occupied = [*talking, *(port for port, _ in received)]
        calling = [key.data for key in keys if key.fileobj is key.data.listener and key.data not in occupied]
        for port in calling:
            self._accept(port)
        return bool(talking or calling)

    def _read(self, port: _Port) -> bytes:
        with suppress(OSError):
            if port.client and (data := port.client.recv(1 << 16)):
                return data
        self._hang_up(port)
        return b""

    def _accept(self, port: _Port) -> None:
        with suppress(OSError):
            client, _ = port.listener.accept()
            self._hang_up(port)
            if port.twin and port.twin.open():
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.settimeout(SEND_TIMEOUT_S)
                port.client = client
                self._selector.register(client, selectors.EVENT_READ, port)
            else:
                _reset(client)

    def _send(self, port: _Port, twin: Twin, client: socket.socket, patience_s: float) -> None:
        try:
            while (data := twin.take(patience_s)) is not None:
                client.sendall(data)
                patience_s = 0.0
        except OSError:
            self._hang_up(port)

    def _hang_up(self, port: _Port) -> None:
        if port.client:
            self._selector.unregister(port.client)
            _reset(port.client)
            port.client = None


def _reset(client: socket.socket) -> None:
    """Close so that the other end hears of it at once: pyvisa-py takes an orderly close for silence."""
    with suppress(OSError):
        size = len(client.getsockopt(socket.SOL_SOCKET, socket.SO_LINGER, 8))  # two shorts on Windows, else two ints
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("HH" if size == 4 else "ii", 1, 0))
    client.close()
