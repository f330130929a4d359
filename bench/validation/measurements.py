"""Dry runs whose outcome is known: the correction of a peak, and benches or devices that must never pass."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from bench.validation.answers import Group
from bench.validation.dry_run import CABLE_BENCH, device_file, dry_run
from reports.model import Result, run_verdict
from reports.validation import Case

PEAKS = Group("Peak power in 50 MHz")
SILENCE = Group("Silence is no pass")

CHANNEL_5_HZ = 6_489_600_000
_CABLE_ANALYZER = '[analyzer]\ndriver = "rs"'
_NARROW_RS = '[analyzer]\ndriver = "rs"\noptions = []'
_NARROW_KEYSIGHT = '[analyzer]\ndriver = "keysight"\noptions = []'


def peak_corrections() -> Iterator[Case]:
    for name, analyzer, device, correction_db, basis in (
        ("Impulse, R&S at 10 MHz", _NARROW_RS, "generic-ch5", 13.98, "20 log(50 / 10)"),
        ("Multi-tone, R&S at 10 MHz", _NARROW_RS, "generic-multi-tone", 6.99, "10 log(50 / 10)"),
        ("Impulse, Keysight at 8 MHz", _NARROW_KEYSIGHT, "generic-ch5", 15.92, "20 log(50 / 8)"),
    ):
        results = _measured(["peak-power"], device, "[emission]\npeak_dbm = -2.0", (_CABLE_ANALYZER, analyzer))
        (result,) = (r for r in results if (r.band_low_hz or 0) < CHANNEL_5_HZ <= (r.band_high_hz or 0))
        added_db = sum(step.value for step in result.steps if "RBW" in step.label)
        yield PEAKS.number(f"{name}: the correction", added_db, correction_db, "dB", 0.01, f"{basis}.")
        yield PEAKS.number(f"{name}: the result", result.value, -2, "dBm", 0.2, "The scene's peak.")


def silence() -> Iterator[Case]:
    requirements = ["operating-bandwidth", "mean-psd", "peak-power", "ldc", "other-emissions", "receiver-spurious"]
    for name, scene in (
        ("A device that does not transmit", "[emission]\ntransmits = false"),
        ("An open cable", '[bench]\nopen_paths = ["cable"]'),
    ):
        results = _measured(requirements, "generic-ldc-ch2", scene)
        found = ", ".join(sorted({result.verdict for result in results}))
        yield SILENCE.words(name, found, "inconclusive", "Noise is under every limit, but shows nothing of the device.")
    for name, requirement, scene, change, basis in (
        (
            "A table that ends at 20 GHz",
            "mean-psd",
            "",
            ("[40000, 2.6]", "[20000, 1.8]"),
            "20-40 GHz cannot be corrected, so it is not measured.",
        ),
        (
            "An interferer that never arrives",
            "receiver-interference",
            "[bench]\nopen_stimulus = true",
            ("", ""),
            "No packet is lost, but the receiver was not tried.",
        ),
    ):
        yield SILENCE.words(
            name, run_verdict(_measured([requirement], "generic-ch5", scene, change)), "incomplete", basis
        )


def _measured(requirements: list[str], device: str, scene: str, change: tuple[str, str] = ("", "")) -> list[Result]:
    """On the catalogue's conducted bench, with one piece of its text replaced."""
    with TemporaryDirectory(prefix="uwb-bench-") as folder:
        bench_file, scene_file = Path(folder, "bench.toml"), Path(folder, "scene.toml")
        bench_file.write_text(CABLE_BENCH.read_text(encoding="utf-8").replace(*change), encoding="utf-8")
        scene_file.write_text(f"seed = 1\n{scene}\n", encoding="utf-8")
        return dry_run(requirements, device_file(device), scene_file, bench_file)
