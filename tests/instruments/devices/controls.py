from instruments.devices.commands import EXAMPLE_COMMANDS
from instruments.options import DeviceOptions
from tests.instruments.stage import Stage

SERIAL = "ASRL1::INSTR"
FRAMES = {
    "off": "2E 01 00 00",
    "test": "2E 02 00 02 {channel} 1F",
    "test-low": "2E 02 00 02 {channel} 01",
    "adaptive": "2E 03 00 01 01",
    "normal": ["21 00 00 05 07 00 00 00 00", "2E 04 00 05 {handle} {channel}", "22 00 00 04 {handle}"],
    "armed": "2E 05 00 01 {channel}",
    "unanswered": "2E 08 00 01 00",
    "answered": "2E 08 00 01 01",
    "trigger": "2E 06 00 00",
    "power": "2E 09 00 04 {handle}",
    "packets-send": "2E 07 00 04 {count}",
}
SEQUENCES = {
    "identify": "ver",
    "off": ["stop", "sleep"],
    "idle": "stop",
    "receive": ["stop", "ch {channel}", "rx"],
    "test": ["stop", "ch {channel}", "daa 0", "power max", "tx"],
    "test-low": ["stop", "ch {channel}", "daa 0", "power min", "tx"],
    "adaptive": ["stop", "ch {channel}", "daa 1", "power max", "tx"],
    "normal": '{"run": {centre_mhz}}',
    "armed": "arm {centre_hz}",
    "unanswered": "peer mute",
    "trigger": "go",
    "power": ["stop", "power?"],
    "packets-start": ["stop", "ch {channel}", "rx", "count {count}"],
    "packets-send": "peer",
    "packets-read": "count?",
}
BY_HAND = ("off", "normal", "armed", "unanswered", "trigger", "packets-send")
CONTROLS = {
    "example": {"commands": EXAMPLE_COMMANDS},
    "console": {"commands": SEQUENCES, "reply": "ok", "write_termination": "\r"},
    "console and operator": {
        "commands": {key: lines for key, lines in SEQUENCES.items() if key not in BY_HAND},
        "reply": "ok",
        "by_hand": BY_HAND,
    },
    "operator, and a companion on the link": {
        "commands": {key: lines for key, lines in SEQUENCES.items() if key not in ("off", "normal")},
        "reply": "ok",
        "by_hand": ("off", "normal"),
    },
    "talkative console": {
        "commands": SEQUENCES,
        "reply": "ok",
        "error": "KO",
        "console": True,
        "answers": {"identify": "version {value},", "packets-read": "good={value}"},
    },
    "nxp": {"driver": "uci", "board": "nxp", "commands": FRAMES},
    "nxp and operator": {"driver": "uci", "board": "nxp", "by_hand": (*BY_HAND, "test-low", "adaptive")},
    "uci": {"driver": "uci", "commands": FRAMES},
    "uci and operator": {"driver": "uci", "by_hand": (*BY_HAND, "test-low", "adaptive")},
    "manual": {"driver": "manual"},
}


def control(name, **changes):
    return DeviceOptions.model_validate({"resource": SERIAL, **CONTROLS.get(name, {"driver": name}), **changes})


def device(name, scene=None, **changes):
    return Stage("device", control(name, **changes), scene).connect()


def doing(stage):
    """A device that is unanswered stays in normal operation, and is about to fall silent."""
    device = stage.world.device
    unanswered = device.state == "normal" and device.history.at(stage.clock.now() + 60).spectrum is None
    return "unanswered" if unanswered else device.state, device.mode
