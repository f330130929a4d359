"""Whether an instrument is the one that the file describes, and whether the analyzer can do what a run asks."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bench.assembly.rack import addresses_of
from bench.config.setup import Setup
from bench.doctor.model import Check
from bench.doctor.sensitivity import limit_lines
from bench.judge.masks import PEAK_BANDWIDTH_HZ
from bench.measure.envelope import widest_rbw_hz
from instruments.backends import missing_support
from instruments.errors import BenchError
from instruments.options import AnalyzerOptions, GeneratorOptions, InstrumentOptions
from instruments.roles import AnalyzerLimits, Identity
from instruments.transport import open_manager

# By RBW: how far the correction overstates the peak of a synthesised BPRF frame.
OVERREAD_DB = {3e6: 9.3, 8e6: 7.7, 10e6: 7.2, 28e6: 2.9, 40e6: 1.3, 50e6: 0.0}


def identity_checks(role: str, options: InstrumentOptions, identity: Identity) -> Iterator[Check]:
    facts = {"serial": identity.serial, "firmware": identity.firmware, "options": " ".join(identity.options)}
    said = [f"{identity.maker} {identity.model}".strip(), *(f"{name} {text}" for name, text in facts.items() if text)]
    yield Check(role, "ok", f"Reached {', '.join(said)}.")
    differences = []
    model = options.model if isinstance(options, AnalyzerOptions | GeneratorOptions) else ""
    if _plain(model) not in _plain(identity.model):
        differences.append(f"model {model}")
    if options.serial and identity.serial and not identity.simulated and not _same_serial(options, identity):
        differences.append(f"serial {options.serial}")
    if isinstance(options, AnalyzerOptions):
        fitted = set(map(_code, identity.options))
        differences += [f"option {name}" for name in options.options or () if _code(name) not in fitted]
    if differences:
        fix = "Connect the instrument that is meant, or put the file right, with its calibration date."
        yield Check(
            role, "problem", f"The file expects {' and '.join(differences)}, which this one is not or lacks.", fix
        )


def address_checks(setup: Setup) -> Iterator[Check]:
    """What this computer lacks to open the addresses that a dry run only imitates.

    A real visit finds that by itself.
    """
    if not (setup.dry_run and setup.sources.bench):
        return
    try:
        manager = open_manager(setup.bench.visa_library)
        lacks = [missing_support(manager, each) for each in addresses_of(replace(setup, dry_run=False)) if each]
    except BenchError as error:
        lacks = [str(error)]
    for text in dict.fromkeys(filter(None, lacks)):
        yield Check("instruments", "warning", f"A real run could not begin on this computer. {text}")


def analyzer_checks(setup: Setup, limits: AnalyzerLimits) -> Iterator[Check]:
    top_hz, wanted_hz = limits.max_frequency_hz, setup.basis.spectrum.high_hz
    if top_hz < wanted_hz:
        message = f"It ends at {top_hz / 1e9:g} GHz, and a run measures up to {wanted_hz / 1e9:g} GHz."
        fix = 'Use another analyzer. If your standard asks for less, replace "spectrum.highest" in the lab file.'
        yield Check("analyzer", "problem", message, fix)
    rbw_hz, signal = widest_rbw_hz(limits, PEAK_BANDWIDTH_HZ, zero_span=True), setup.basis.signal
    least_hz = setup.basis.parameters.number(f"peak.min-rbw-{signal}") * 1e6
    wider = "An option for a wider RBW would cure that."
    if rbw_hz < least_hz:
        message = (
            f"Its widest RBW is {rbw_hz / 1e6:g} MHz. The peak of this signal ({signal}) takes {least_hz / 1e6:g}."
        )
        yield Check("analyzer", "problem", message, wider)
    elif rbw_hz < PEAK_BANDWIDTH_HZ:
        message = f"The peak is measured in {rbw_hz / 1e6:g} MHz and corrected to 50 MHz, which can read high."
        if signal == "impulse":
            over_db = float(np.interp(rbw_hz, list(OVERREAD_DB), list(OVERREAD_DB.values())))
            message += (
                f" An IEEE 802.15.4z frame reads about {over_db:.0f} dB high, so this analyzer is unlikely to decide "
                "a peak that is nearer than that to its limit."
            )
        yield Check("analyzer", "warning", message, wider)
    lines = (line for mode in setup.basis.judged for _, line in limit_lines(setup.basis, mode))
    if not limits.has_quasi_peak and any(line.quasi_peak for line in lines):
        message = (
            "It has no quasi-peak detector. A peak reading stands in, which can pass such a limit but not fail it."
        )
        yield Check("analyzer", "warning", message, "An option for EMI measurements would cure that.")
    if not limits.has_preamp and (names := [f'"{p.name}"' for p in setup.basis.paths.values() if p.preamp]):
        message = f"It has no preamplifier over its whole range, so the floor is higher on: {', '.join(names)}."
        yield Check("analyzer", "warning", message, "If the floor will do, set preamp = false there.")


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text.upper().replace("R&S", ""))


def _code(option: str) -> str:
    """FSW-B8 and B8 are one option."""
    return option.upper().rpartition("-")[2].strip()


def _same_serial(options: InstrumentOptions, identity: Identity) -> bool:
    """R&S answers with the part number, a slash, and the serial number that is on the label."""
    answered = (identity.serial, identity.serial.rpartition("/")[2])
    return _plain(options.serial).lstrip("0") in (_plain(each).lstrip("0") for each in answered)
