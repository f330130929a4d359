"""What the device's requirements will ask of the device's control and of the generator."""

import math
from collections.abc import Iterator
from dataclasses import replace

from bench.config.setup import Setup
from bench.doctor.model import Check
from bench.doctor.rehearsal import Asked
from bench.requirements.registry import applicable, requirements
from instruments import registry
from instruments.devices.script import has_commands
from instruments.errors import BenchError, UnsupportedError
from instruments.roles import Device, Generator, Signal


def control_checks(setup: Setup) -> Iterator[Check]:
    """Each step is tried by the real driver on a simulated twin, so the device itself never transmits."""
    from bench.assembly.simulation import twin_device

    control = setup.device.control
    if control is None:
        if setup.simulated:
            message = "The device file has no [control]. A dry run needs none, but a real run does."
            yield Check("device control", "warning", message, "`uwb-bench init` writes an example.")
        return
    if control.driver not in registry.BUILT_IN["device"]:
        yield Check("device control", "not-checked", f'The driver "{control.driver}" has no twin to try its states on.')
        return
    refusals: dict[str, dict[str, None]] = {}
    try:
        with twin_device(setup) as device:
            for mode in setup.basis.channels:
                for requirement in ("every measurement", *applicable(setup.basis.rules(mode))):
                    try:
                        _try_steps(setup, device, requirement, mode)
                    except UnsupportedError as error:
                        refusals.setdefault(str(error), {})[requirement] = None
    except BenchError as error:
        yield Check("device control", "problem", f"Tried on a simulated device, [control] fails. {error}")
        return
    for refusal, names in refusals.items():
        yield Check("device control", "problem", f"A step is missing for {', '.join(names)}.", refusal)
    start = "adaptive" if "adaptive" in control.by_hand or has_commands(control, "adaptive") else "normal"
    by_hand = control.driver == "manual" or start in control.by_hand
    if by_hand and any("daa" in applicable(setup.basis.rules(mode)) for mode in setup.basis.judged):
        message = "daa times the device from its start, and a start by hand is not known closely enough."
        yield Check("device control", "problem", message, f'Give [control] a command for "{start}".')
    elif not refusals:
        yield Check("device control", "ok", "[control] has every state and action that the requirements take.")


def _try_steps(setup: Setup, device: Device, requirement: str, mode: str) -> None:
    channel = setup.basis.channels[mode]
    if requirement == "every measurement":
        device.enter("off", channel)
        device.enter("test", channel)
        return
    if choice := requirements()[requirement].states:
        device.enter(next(filter(device.supports, choice), choice[0]), channel)
    if "armed" in choice:
        device.trigger()
    if "receive" in choice and any(requirements()[requirement].signals(setup.basis, mode)):
        device.receive_packets(10, channel)


def signal_checks(setup: Setup, asked: Asked, generator: Generator | None, transmit: bool) -> Iterator[Check]:
    """A generator that has been reached is set to each signal. Its output stays off unless it may `transmit`."""
    wanted = {(mode, signal): name for mode in setup.basis.judged for name, signal in _signals(setup, mode)}
    wanted |= asked.signals
    if not wanted:
        return
    if (options := setup.bench.generator) is None:
        message = f"There is no generator for {', '.join(dict.fromkeys(wanted.values()))}."
        yield Check("test signals", "problem", message, "Add [generator] and [stimulus] to the bench file.")
        return
    faults, highest_dbm = dict[str, Check](), -math.inf
    for (mode, signal), requirement in wanted.items():
        stimulus = setup.basis.stimulus_for(mode)
        assert stimulus is not None
        level_dbm = round(signal.level_dbm - stimulus.gain_db(signal.frequency_hz), 2)
        highest_dbm = max(highest_dbm, level_dbm)
        if fault := _fault(setup, replace(signal, level_dbm=level_dbm), generator, transmit):
            message = f"{requirement} takes a signal at {signal.frequency_hz / 1e6:.0f} MHz. {fault[0]}"
            faults.setdefault(requirement, Check("test signals", "problem", message, fault[1]))
    yield from faults.values()
    if not faults:
        how = (
            f"It took all {len(wanted)}, with its output {'on' if transmit else 'off'}"
            if generator
            else "That is within max_level_dbm"
        )
        yield Check("test signals", "ok", f"The generator must give up to {highest_dbm:.1f} dBm. {how}.")
    if generator and not transmit:
        yield Check("test signals", "not-checked", "The generator's output was not switched on.", "Give --transmit.")
    timed = any(service.response_ms for mode in setup.basis.judged for service in setup.basis.rules(mode).lbt)
    if timed and options.driver == "manual" and "lbt" in wanted.values():
        message = "lbt times the device against the signal, which a generator set by hand does not allow."
        yield Check("test signals", "problem", message, "Give the generator a driver and a resource.")


def _fault(setup: Setup, signal: Signal, generator: Generator | None, transmit: bool) -> tuple[str, str] | None:
    """What keeps the generator from giving this signal at its own connector, and the fix."""
    assert setup.bench.generator is not None
    if math.isnan(signal.level_dbm):
        return "A table of [stimulus] does not reach that far.", "Extend the table."
    if signal.level_dbm > (most_dbm := setup.bench.generator.max_level_dbm):
        cause = f"The generator would need {signal.level_dbm:.1f} dBm, and its max_level_dbm is {most_dbm:g}."
        return cause, "Lower the loss of [stimulus], or raise max_level_dbm if that is safe."
    try:
        if generator:
            generator.prepare(signal)
        if generator and transmit:
            try:
                generator.output(True)
            finally:
                generator.make_safe()
    except BenchError as error:
        return str(error), "Check the generator's range, its level limit and its pulse modulator."
    return None


def _signals(setup: Setup, mode: str) -> Iterator[tuple[str, Signal]]:
    """At the device. Before each requirement a marker proves that signals arrive: the weakest must be possible."""
    for name in applicable(setup.basis.rules(mode)):
        yield from ((name, signal) for signal in requirements()[name].signals(setup.basis, mode))


def watch_checks(setup: Setup) -> Iterator[Check]:
    """The path that [stimulus] names must see the device while the generator plays."""
    if (stimulus := setup.basis.stimulus) is None:
        return
    low_hz, high_hz = setup.basis.paths[stimulus.path].reach_hz
    for mode, channel in setup.basis.channels.items():
        if mode in setup.basis.judged and any(_signals(setup, mode)) and not low_hz < channel.centre_hz <= high_hz:
            message = f'Path "{stimulus.path}", which [stimulus] names, does not reach mode "{channel.name}".'
            yield Check("test signals", "problem", message, "Name a path that covers the channel.")
