"""Both ends of the served simulator's control port, which shares the virtual clock and the simulated operator.

A request is a line of JSON, `[number, verb, arguments...]`, and its reply is `[number, error, result]`.
"""

import json
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any

import pyvisa

from instruments.clock import Clock
from instruments.errors import BenchError
from instruments.options import Connection, DeviceOptions
from instruments.port import Port
from instruments.roles import Operator, Prompt
from instruments.sim.spec import DeviceSpec
from instruments.sim.twin import LineTwin

TIMEOUT_S = 60.0


class Control(LineTwin):
    """The server's end. It is no instrument: its messages take no time and meet no faults."""

    def __init__(self, clock: Clock, operator: Operator, declare: Callable[[DeviceSpec, DeviceOptions], str]):
        super().__init__(clock)
        self._verbs: dict[str, Callable[..., object]] = {
            "now": clock.now,
            "sleep": lambda seconds: clock.sleep(float(seconds)),
            "ask": lambda action, text, values: operator.ask(Prompt(action, text, values)),
            "declare": lambda device, control: declare(
                DeviceSpec.model_validate(device), DeviceOptions.model_validate(control)
            ),
        }

    def open(self) -> bool:
        self.clear()
        return True

    def receive(self, data: bytes, end: bool = False) -> None:
        for message in self.split(data, end):
            self.respond(message)

    def handle(self, text: str) -> str:
        number = None
        try:
            number, verb, *arguments = json.loads(text)
            return json.dumps([number, "", self._verbs[verb](*arguments)])
        except BenchError as error:
            return json.dumps([number, str(error), None])
        except (ValueError, TypeError, KeyError) as error:
            return json.dumps([number, f"The simulator does not understand {text[:60]!r}: {error}", None])


class RemoteSimulator:
    """The client's end. It is itself the `clock` and the `operator`."""

    def __init__(self, manager: pyvisa.ResourceManager, control_resource: str):
        self.clock: Clock = self
        self.operator: Operator = self
        self._resource = control_resource
        self._numbers = count(1)
        try:
            self._port = Port(manager, Connection(resource=control_resource, timeout_s=TIMEOUT_S), "\n")
        except (OSError, ValueError) as error:
            raise self._gone(error) from error
        self.now()

    def declare(self, device: DeviceSpec, control: DeviceOptions) -> str:
        """Put a device in the chamber, switched off. Returns its resource, or "" if it is worked by hand."""
        return str(self._call("declare", device.model_dump(mode="json"), control.model_dump(mode="json")))

    def now(self) -> float:
        return float(self._call("now"))

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._call("sleep", float(seconds))

    def ask(self, prompt: Prompt) -> str:
        return str(self._call("ask", prompt.action, prompt.text, dict(prompt.values)))

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()

    def _call(self, verb: str, *arguments: object) -> Any:
        number = next(self._numbers)
        try:
            self._port.write(json.dumps([number, verb, *arguments]).encode("ascii") + b"\n")
            # After Ctrl-C an earlier reply may still come, and the clock is needed to make the bench safe.
            while not (line := self._port.read_line()).startswith(b"[%d," % number):
                pass
        except OSError as error:
            raise self._gone(error) from error
        _, complaint, result = json.loads(line)
        if complaint:
            raise BenchError(complaint)
        return result

    def _gone(self, error: Exception) -> BenchError:
        return BenchError(f"The simulator at {self._resource} does not answer ({error}). Is serve-sim still running?")
