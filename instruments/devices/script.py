"""The `[control]` table of a device file: which commands make which state, and their placeholders."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from typing import get_args

from instruments.devices.table import ControlTable
from instruments.errors import UnsupportedError
from instruments.roles import Channel, DeviceState

STATES: tuple[DeviceState, ...] = get_args(DeviceState)
QUERIES = ("identify", "packets-read", "power")
PLACEHOLDER = re.compile(r"\{(\w+)\}")

_BY_HAND = (*STATES, "trigger", "packets", "packets-send")
_OWN_OPTIONS = {"commands": ("error", "console", "answers", "pause_s"), "uci": ("board",)}
_KEYS = {
    "commands": (*STATES, "answered", "trigger", "packets-start", "packets-send", *QUERIES),
    "uci": (*STATES, "answered", "trigger", "packets-send", "setup", "configure", "power"),
    "manual": (),
}
_OF_A_MODE = ("mode", "channel", "centre_mhz", "centre_hz", "bandwidth_mhz")
_PLACEHOLDERS = {"commands": (*_OF_A_MODE, "count"), "uci": ("channel", "handle", "count")}
# These are needed before any mode is chosen, and on the way out of a broken run.
_MODELESS = ("off", "idle", "identify", "setup")
_UCI_BYTES = {"channel": 1, "handle": 4, "count": 4}


def lines_for(options: ControlTable, key: str, channel: Channel | None) -> tuple[str, ...]:
    """The commands as written, a mode's own before the common ones."""
    own = options.modes.get(channel.name, {}) if channel else {}
    return as_lines(own.get(key, options.commands.get(key, ())))


def has_commands(options: ControlTable, key: str) -> bool:
    return any(key in table for table in (options.commands, *options.modes.values()))


def fill(line: str, values: Mapping[str, str], channel: Channel | None) -> str:
    """Only a name in braces is a placeholder, so a command may be JSON."""

    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            mode = f"mode {channel.name!r}" if channel else "a device that is in no mode yet"
            raise UnsupportedError(f"device: the command {line!r} needs {match[0]}, which {mode} does not have")
        return values[match[1]]

    return PLACEHOLDER.sub(value, line)


def text_values(channel: Channel | None) -> dict[str, str]:
    if channel is None:
        return {}
    values = {
        "mode": channel.name,
        "centre_mhz": f"{channel.centre_hz / 1e6:.10g}",
        "centre_hz": f"{channel.centre_hz:.0f}",
        "bandwidth_mhz": f"{channel.bandwidth_hz / 1e6:.10g}",
    }
    return values if channel.number is None else {**values, "channel": str(channel.number)}


def answer_form(written: str, channel: Channel | None) -> re.Pattern[str]:
    """For a line of [control.answers]. Its group is the {value}, which at the end takes the rest of the line."""
    before, after = (fill(part, text_values(channel), channel) for part in written.split("{value}"))
    # "good={value}" must not be found in "not_good=3".
    start = r"(?<![\w.])" if re.match(r"\w", before) else "" if before else "^"
    return re.compile(f"{start}{re.escape(before)}(.+?){re.escape(after) or '$'}")


def uci_values(**numbers: int | None) -> dict[str, str]:
    return {name: n.to_bytes(_UCI_BYTES[name], "little").hex() for name, n in numbers.items() if n is not None}


def payload_bytes(header: bytes) -> int | None:
    """The length that a UCI control packet's header declares, if it is one. Bit 7 of the opcode makes it two bytes."""
    if header[1] >> 6 == 2:
        return int.from_bytes(header[2:4], "little")
    return header[3] if header[1] >> 6 == header[2] == 0 else None


def check_control(options: ControlTable) -> None:
    """Raise ValueError for anything that a built-in driver would not understand. A lab's own driver is not judged."""
    if options.driver not in _KEYS:
        return
    if options.driver == "manual" and (options.commands or options.modes):
        raise ValueError('a manual device takes no commands; to mix the two, use driver = "commands" with by_hand')
    for driver, keys in _OWN_OPTIONS.items():
        for key in keys:
            if driver != options.driver and getattr(options, key):
                raise ValueError(f'{key} is only for driver = "{driver}"')
    _check_replies(options)
    tables = {"commands": options.commands, **{f"modes.{name}": table for name, table in options.modes.items()}}
    for place, table in tables.items():
        for key, lines in table.items():
            _check_name(f"{place}: unknown key", key, _KEYS[options.driver])
            if key in _MODELESS and place != "commands":
                raise ValueError(f"{place}.{key} must be the same in every mode: move it to commands")
            _check_lines(options.driver, f"{place}.{key}", key, as_lines(lines))
    for name in options.by_hand:
        _check_name("by_hand: unknown name", name, _BY_HAND)
        if has_commands(options, name):
            raise ValueError(f"{name} has commands and is also in by_hand: keep one of the two")
    if has_commands(options, "packets-start") != has_commands(options, "packets-read"):
        raise ValueError("counting packets needs both packets-start and packets-read")
    if has_commands(options, "answered") and not has_commands(options, "unanswered"):
        raise ValueError("answered undoes the commands of unanswered, and there are none")
    if options.driver == "uci" and not has_commands(options, "test"):
        for variant in ("test-low", "adaptive"):
            if has_commands(options, variant):
                raise ValueError(f"{variant} needs frames for test too, which undo it: a chip may keep the setting")


def as_lines(written: tuple[str, ...] | str) -> tuple[str, ...]:
    return (written,) if isinstance(written, str) else written


def _check_replies(options: ControlTable) -> None:
    if options.console and not options.reply.strip():
        raise ValueError('a console needs the line that closes its replies, such as reply = "ok"')
    if options.error is not None and not all(word.strip() for word in as_lines(options.error)):
        raise ValueError("error holds an empty word; for none at all, write error = []")
    if options.error and not (options.reply.strip() or has_commands(options, "identify")):
        raise ValueError(
            "error needs reply or the query identify: without either, nothing that the device says is read"
        )
    for key, forms in options.answers.items():
        _check_name("answers: unknown key", key, QUERIES)
        if not has_commands(options, key):
            raise ValueError(f"answers.{key} is for a query that is not in commands")
        for form in as_lines(forms):
            if form.count("{value}") != 1:
                raise ValueError(f"answers.{key}: {form!r} must hold {{value}} once, in the place of the answer")
            known = () if key in _MODELESS else _OF_A_MODE
            for name in PLACEHOLDER.findall(form):
                _check_name(f"answers.{key}: unknown placeholder", name, ("value", *known), "{{{}}}")


def _check_name(complaint: str, name: str, known: Collection[str], shown: str = "'{}'") -> None:
    if name not in known:
        nearest = get_close_matches(name.lower(), known, n=1, cutoff=0.5)
        hint = f"did you mean {shown.format(nearest[0])}?" if nearest else f"known are {', '.join(known)}"
        raise ValueError(f"{complaint} {shown.format(name)}; {hint}")


def _check_lines(driver: str, place: str, key: str, lines: tuple[str, ...]) -> None:
    if not lines or not all(line.strip() for line in lines):
        raise ValueError(f"{place} is empty: give a command, or leave the key out")
    for line in lines:
        if not line.isascii() or "\n" in line or "\r" in line:
            raise ValueError(f"{place}: {line!r} must be one line of ASCII; give several commands as a list")
        for name in PLACEHOLDER.findall(line):
            _check_name(f"{place}: unknown placeholder", name, _PLACEHOLDERS[driver], "{{{}}}")
            if key in _MODELESS:
                raise ValueError(f"{place} is sent when no mode is chosen, so it cannot use {{{name}}}")
            if name == "count" and not key.startswith("packets-"):
                raise ValueError(f"{place} cannot use {{count}}, which is for counting packets")
        if driver == "uci":
            _check_frame(place, line)


def _check_frame(place: str, line: str) -> None:
    try:
        frame = bytes.fromhex(fill(line, uci_values(channel=0, handle=0, count=0), None))
    except ValueError:
        raise ValueError(f"{place}: {line!r} must be pairs of hexadecimal digits, such as '2E 01 00 01 05'") from None
    if len(frame) < 4 or frame[0] >> 4 != 2 or (declared := payload_bytes(frame)) is None:
        raise ValueError(f"{place}: {line!r} must start with the four header bytes of a UCI command: 2g oo 00 ll")
    if declared != len(frame) - 4:
        raise ValueError(f"{place}: {line!r} declares {declared} bytes of payload but holds {len(frame) - 4}")
