"""The report that a lab sends when a driver and an instrument disagree. It holds nothing of the customer's."""

import os
import platform
import re
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from pyvisa.constants import ResourceAttribute

from bench.assembly.rack import addresses_of, configured
from bench.config.setup import Setup
from bench.doctor.model import Check
from bench.errors import InputError
from bench.run.info import software
from instruments.errors import BenchError
from instruments.options import Connection
from instruments.roles import Identity
from instruments.transport import open_manager

HEADER = "uwb-bench instrument report"
# Only what is said to these and by these is kept, so nothing of the device's link or the operator's words can get in.
ROLES = ("analyzer", "generator", "positioner", "switch", "climate", "supply")
_TOPICS = (*ROLES, "instruments", "test signals")
_VISA_FACTS = (ResourceAttribute.resource_manufacturer_name, ResourceAttribute.resource_impl_version)
_PREFACE = (
    "It holds nothing of the device's file or link, of the lab file or of a trace, and no address or path.",
    "The frequencies that were set do show the device's channel.",
    "Traffic is marked > for sent, < for received and ! for an event.",
)
_ORDINARY = re.compile(r"[\d.]{0,6}|cable|antenna|generator|name|path|address", re.IGNORECASE)
# What an instrument can bring in from earlier use, or an error message from this computer.
_UNWANTED = (
    (r".*(\\x[0-9a-f]{2}|(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?\s*,\s*){7}).*", "<data>"),
    (r"""(?<![\w/\\])(?:[A-Za-z]:[\\/]|\\\\|~?/(?=[\w.-]+/))(?:[^'"\n]*(?=['"])|\S*)""", "<path>"),
    (r"\b\d{1,3}(\.\d{1,3}){3}:\d+", "<address>"),
)


@dataclass
class Transcript:
    """Filled while `doctor` works, so that it can be written however that ends."""

    setup: Setup | None = None
    identities: dict[str, Identity] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    _traffic: list[tuple[float, str, str, str]] = field(default_factory=list)

    def log(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        if instrument in ROLES and not text.startswith("operator: "):
            self._traffic.append((clock_s, instrument, direction, text))

    def text(self, ended: BaseException | None = None) -> str:
        private = _Private(self.setup)
        first_s = self._traffic[0][0] if self._traffic else 0.0
        sections: dict[str, Iterable[str]] = {
            "Software": _versions(),
            "Instruments": self._instruments(private),
            "Findings": (
                f"{check.status:<12}{check.topic:<14}{private.removed(line)}"
                for check in self.checks
                if check.topic in _TOPICS
                for line in check.message.splitlines()
            ),
            "Ended by": _ending(ended, private) if ended else (),
            "Traffic": (
                f"{clock_s - first_s:9.3f} {role:<10} {direction} {private.removed(text)}"
                for clock_s, role, direction, text in self._traffic
            ),
        }
        lines = [HEADER, f"Written on {date.today()}.", *_PREFACE]
        for title, own in sections.items():
            lines += ["", f"[{title}]", *found] if (found := list(own)) else []
        return "\n".join([*lines, ""])

    def _instruments(self, private: "_Private") -> Iterator[str]:
        if self.setup is None:
            yield "None was reached, as the files could not be read."
            return
        yield f"simulated: {'yes' if self.setup.simulated else 'no'}; VISA: {_visa(self.setup)}"
        for role, options in configured(self.setup).items():
            if role in ROLES:
                link = options.model_dump(include=set(Connection.model_fields) - {"resource"}, exclude_defaults=True)
                facts = [f"driver {options.driver}", _interface(options.resource)]
                facts += [f"{key} {value!r}" for key, value in link.items()]
                yield f"{role}: {', '.join(filter(None, facts))}"
                found = self.identities.get(role)
                said = found and (found.maker, found.model, found.serial, found.firmware, " ".join(found.options))
                yield f"  {private.removed(', '.join(filter(None, said))) if said else 'not identified'}"


@contextmanager
def reported(file: Path | None) -> Iterator[Transcript]:
    """The file is begun at once, so that a wrong name costs no time. It replaces only an earlier report."""
    transcript = Transcript()
    if file is None:
        yield transcript
        return
    if os.path.lexists(file) and not _is_report(file):
        raise InputError(f"{file}: exists, and is no report of doctor's. Give --report another name.")
    _write(file, f"{HEADER}\n")
    try:
        yield transcript
    except BaseException as error:
        _write(file, transcript.text(error))
        raise
    _write(file, transcript.text())


class _Private:
    """Takes out of a text whatever the files name, in case an instrument or a message repeats it."""

    def __init__(self, setup: Setup | None) -> None:
        self._rules = [(re.compile(pattern), put) for pattern, put in _UNWANTED]
        if setup is None:
            return
        device, addresses = setup.device, [each for each in addresses_of(setup) if each]
        addresses += [setup.bench.simulator.control] if setup.bench.simulator else []
        hosts = [each.split("::")[1] for each in addresses if each.upper().startswith("TCPIP") and "::" in each]
        words = [device.name, device.manufacturer, device.model, device.serial, device.firmware, setup.bench.name]
        words += [each for mode in device.mode for each in (mode.name, mode.antenna or "")]
        words += [each.name for each in device.condition]
        words += [text for table in (setup.lab.lab, setup.lab.job) for _, text in table if isinstance(text, str)]
        files = [str(file) for file in (*setup.settings_files, *setup.table_files, Path.home()) if file]
        words += [path.name for path in setup.bench.path] + [each.name for each in setup.bench.reference]
        words += [antenna for path in setup.bench.path for antenna in path.select.antennas]
        # A number or a word of the messages' own is known for a name only by its quotes.
        bare = [each for each in words if each and not _ORDINARY.fullmatch(each)]
        self._rules[:0] = [
            (_any_of([*addresses, *hosts]), "<address>"),
            (_any_of([*files, setup.bench.visa_library.removeprefix("@py")]), "<path>"),
            (_any_of([f"{mark}{each}{mark}" for each in words if each for mark in "'\""]), "<name>"),
            (_any_of([each for each in bare if len(each) > 3], "(?i){}"), "<name>"),
            # A short one could be a part of any command.
            (_any_of(bare, r"(?<![^\W_])(?:{})(?![^\W_])"), "<name>"),
        ]

    def removed(self, text: str) -> str:
        for pattern, put in self._rules:
            text = pattern.sub(put, text)
        return text


def _any_of(texts: list[str], form: str = "{}") -> re.Pattern[str]:
    longest_first = sorted((text for text in texts if len(text) > 1), key=len, reverse=True)
    return re.compile(form.format("|".join(map(re.escape, longest_first)) or "(?!)"))


def _versions() -> Iterator[str]:
    yield software()
    yield f"Python {platform.python_version()} on {platform.system()} {platform.release()} {platform.machine()}"
    try:
        names = {
            re.split(r"[^\w.-]", each)[0]
            for each in requires("uwb-bench") or ()
            if "'dev'" not in each.replace('"', "'")
        }
    except PackageNotFoundError:
        names = set()
    for name in sorted(names | {"pyvisa", "pyvisa-py"}):
        try:
            yield f"{name} {version(name)}"
        except PackageNotFoundError:
            yield f"{name} is not installed"


def _visa(setup: Setup) -> str:
    if setup.dry_run:
        return "pyvisa-sim"
    try:
        manager = open_manager(setup.bench.visa_library)
    except BenchError:
        return "it cannot be loaded"
    words = [type(manager.visalib).__name__]
    # Only a vendor's says who made it.
    with suppress(Exception):
        words += [str(manager.visalib.get_attribute(manager.session, each)[0]) for each in _VISA_FACTS]
    return " ".join(words)


def _interface(resource: str) -> str:
    return " ".join(
        re.findall(r"^(?:TCPIP|GPIB|USB|ASRL|VXI|PXI)|(?<=::)(?:HISLIP|INSTR$|SOCKET$|RAW$)", resource.upper())
    )


def _ending(error: BaseException, private: _Private) -> Iterator[str]:
    """Only an instrument's error is quoted. Any other may hold a part of the files."""
    yield type(error).__name__ + (f": {private.removed(str(error))}" if isinstance(error, BenchError) else "")
    if not isinstance(error, BenchError | InputError):
        for frame, number in traceback.walk_tb(error.__traceback__):
            yield f"  {frame.f_globals.get('__name__')}, line {number}, in {frame.f_code.co_name}"


def _is_report(file: Path) -> bool:
    try:
        with file.open(encoding="utf-8", errors="replace") as stream:
            return stream.read(len(HEADER)) == HEADER
    except OSError:
        return False


def _write(file: Path, text: str) -> None:
    try:
        file.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None
