"""Reads and checks everything that a run needs, so that bad input is refused before any instrument moves."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.config.addresses import address_mistakes
from bench.config.bench import BenchFile
from bench.config.device import DeviceFile, load_device
from bench.config.lab import LabFile, load_lab
from bench.config.path_checks import Standing, as_checked, standings
from bench.config.paths import load_paths, load_stimulus
from bench.config.placeholders import refuse_placeholders
from bench.config.sources import Sources
from bench.config.toml import error_at, load_model
from bench.errors import InputError
from bench.judge.basis import NORMAL, REFERENCE, Basis, Configuration, key_of
from bench.measure.environment import NORMAL_C, Quantity, varied
from bench.measure.sphere import Method
from bench.regulation import PLANS, Parameters, around, example_installation
from bench.regulation.names import known
from bench.rf.path import RfPath, Stimulus
from instruments.options import SetpointOptions
from reports.model import Condition


@dataclass(frozen=True)
class Setup:
    sources: Sources
    plan: str
    dut_file: Path
    device: DeviceFile
    bench: BenchFile
    lab: LabFile
    basis: Basis
    method: Method
    # The simulator runs in this process, rather than the bench file's addresses being used.
    dry_run: bool

    @property
    def simulated(self) -> bool:
        """As far as the files say. The instruments' own answers can still mark a run as simulated."""
        return self.dry_run or self.bench.simulator is not None

    @property
    def setpoints(self) -> dict[Quantity, SetpointOptions]:
        """The bench's climatic chamber and supply, each only where a condition needs it."""
        fitted = {"climate": self.bench.climate, "supply": self.bench.supply}
        needed = varied([(each.temperature_c, each.supply_v) for each in self.basis.conditions])
        return {quantity: options for quantity in needed if (options := fitted[quantity])}

    def standings(self) -> list[Standing]:
        """What the log of path checks says now."""
        return standings(self.basis.paths.values(), self.sources.bench, self.simulated)

    @property
    def settings_files(self) -> tuple[Path | None, ...]:
        return self.sources.bench_file, self.dut_file, self.sources.lab

    @property
    def table_files(self) -> list[Path]:
        return self.bench.table_files(self.sources.bench_file.parent)


def load_setup(sources: Sources, plan: str | None = None) -> Setup:
    """`plan` defaults to the device's."""
    plan = plan and known(plan.replace("-", "_"), PLANS, "plan")
    dry_run = sources.dry_run
    bench = load_model(sources.bench_file, BenchFile)
    simulated = dry_run or bench.simulator is not None
    dut_file = sources.dut_file(plan, simulated)
    lab = load_lab(sources.lab)
    parameters = lab.applied()
    device = load_device(dut_file, parameters, sources.also)
    if (own := parameters.plan(device.category)) != (plan or own):
        raise error_at(
            dut_file, ("category",), f'"{device.category}" is not tested by the {plan} plan. Run the {own} plan'
        )
    paths = as_checked(load_paths(bench, sources.bench_file, device.antenna_gain_dbi), sources.bench, simulated)
    stimulus = load_stimulus(bench, sources.bench_file, device.antenna_gain_dbi)
    basis = load_basis(device, dut_file, lab, paths, stimulus, assume=simulated)
    needs_total = any(basis.rules(mode).total_psd for mode in basis.judged)
    lab.check_budgets(list(paths), ("mean", "peak", *["total"] * needs_total))
    method = _method(basis.parameters, device, sources.lab)
    return Setup(sources, own, dut_file, device, bench, lab, basis, method, dry_run)


def load_basis(
    device: DeviceFile,
    dut_file: Path,
    lab: LabFile,
    paths: dict[str, RfPath],
    stimulus: Stimulus | None = None,
    assume: bool = False,
) -> Basis:
    """A dry run may `assume` a complying installation where none is declared: it can never be issued."""
    parameters, installation = lab.applied(), device.installation
    for category in device.categories if assume else ():
        installation = example_installation(category, installation, parameters)
    names = (NORMAL, *[REFERENCE] * bool(device.condition), *(each.name for each in device.condition))
    configurations = {
        key_of(mode.name, condition): Configuration(
            category=device.category,
            mode=mode.name,
            antenna=mode.antenna or "",
            antenna_gain_dbi=device.antenna_gain_dbi if mode.antenna_gain_dbi is None else mode.antenna_gain_dbi,
            condition=condition,
            sample=device.serial,
        )
        for condition in names
        for mode in device.mode
    }
    basis = Basis(
        configurations=configurations,
        channels={key_of(mode.name, condition): mode.as_channel() for condition in names for mode in device.mode},
        paths=paths,
        stimulus=stimulus,
        parameters=parameters,
        decision=lab.decision(),
        mitigations=device.mitigations,
        installation=installation,
        has_receiver=device.receiver.present,
        size_m=device.size_m,
        upright_only=device.upright_only,
        signal=device.signal,
        disregard_time_ms=device.disregard_time_ms,
        max_packet_error_rate=device.receiver.max_packet_error_rate,
        supply_v=device.supply_v,
        conditions=tuple(Condition(**each.model_dump()) for each in device.condition),
        assumed=tuple(key for key, value in installation if value != getattr(device.installation, key)),
    ).under(device.also)
    if outside := basis.outside():
        index = basis.modes.index(outside[0])
        raise error_at(
            dut_file, ("mode", index, "channel" if device.mode[index].centre_mhz is None else "centre_mhz"), outside[1]
        )
    return basis


def check_runnable(setup: Setup) -> None:
    """What a run needs beyond valid files. It refuses now what would otherwise be found hours later."""
    for obstacle in obstacles(setup):
        raise obstacle
    if not setup.simulated:
        refuse_placeholders(setup.settings_files, setup.table_files)


def obstacles(setup: Setup) -> Iterator[InputError]:
    """Whatever the files lack for a run."""
    bench, bench_file = setup.bench, setup.sources.bench_file
    if bench.analyzer is None:
        yield InputError(f"{bench_file}: there is no [analyzer].")
    yield from address_mistakes(bench, bench_file, setup.device, setup.dut_file)
    for index, path in enumerate(setup.basis.paths.values()):
        if path.kind == "radiated" and bench.positioner is None:
            cause = 'a radiated path needs a [positioner]. If the operator turns the device, give it driver = "manual"'
            yield error_at(bench_file, ("path", index, "kind"), cause)
        if path.reach_hz[0] >= path.reach_hz[1]:
            cause = "its tables have no frequency of its range in common"
            yield error_at(bench_file, ("path", index, "low_mhz"), cause)
    yield from _condition_mistakes(setup)
    for name in setup.basis.modes:
        channel = setup.basis.channels[name]
        if not any(path.reach_hz[0] < channel.centre_hz < path.reach_hz[1] for path in setup.basis.paths.values()):
            yield InputError(f'{bench_file}: no path with its tables reaches mode "{name}" ({around(channel)}).')
    if setup.device.control is None and not setup.simulated:
        yield InputError(
            f"{setup.dut_file}: there is no [control] table, so the device cannot be driven. "
            'If the operator does that, give it driver = "manual".'
        )
    for rules in map(setup.basis.rules, setup.basis.judged):
        if undeclared := [condition.key for condition in rules.installation if condition.met is None]:
            cause = f"category {rules.category} needs {', '.join(undeclared)} declared under [installation]"
            yield error_at(setup.dut_file, ("installation",), cause)
            break


def _condition_mistakes(setup: Setup) -> Iterator[InputError]:
    bench, device = setup.bench, setup.device
    for index, condition in enumerate(device.condition):
        for table, options, key in (("climate", bench.climate, "temperature_c"), ("supply", bench.supply, "supply_v")):
            if options and (value := getattr(condition, key)) is not None and not options.low <= value <= options.high:
                cause = f"[{table}] of the bench file goes only from {options.low:g} to {options.high:g}"
                yield error_at(setup.dut_file, ("condition", index, key), cause)
    climate = setup.setpoints.get("climate")
    if climate and not climate.low <= NORMAL_C <= climate.high:
        cause = f"its range must hold {NORMAL_C:g}, to which it is set back"
        yield error_at(setup.sources.bench_file, ("climate",), cause)
    supply = setup.setpoints.get("supply")
    if supply and (device.supply_v is None or not supply.low <= device.supply_v <= supply.high):
        cause = "give the normal voltage as supply_v, within the range of [supply]. The supply is set back to it"
        yield error_at(setup.dut_file, ("supply_v",), cause)
    antennas = {mode.antenna for mode in device.mode if mode.antenna}
    for index, path in enumerate(bench.path):
        if path.select.antennas and len(antennas) > 1 and (missing := sorted(antennas - set(path.select.antennas))):
            cause = f'antennas has no commands for the antenna "{missing[0]}", which {setup.dut_file.name} names'
            yield error_at(setup.sources.bench_file, ("path", index, "select"), cause)


def numbers_in(text: str) -> tuple[float, ...]:
    """A list such as "0, 20, 45.5". Raises ValueError for anything else, a decimal comma too."""
    if re.search(r"\d,\d", text) and re.search(r";|\d\s+[-\d]", text):
        raise ValueError(text)
    parts = [part for part in re.split(r"[,;\s]+", text.replace("−", "-")) if part]
    if not all(re.fullmatch(r"[-+]?\d+(\.\d*)?", part) for part in parts):
        raise ValueError(text)
    return tuple(map(float, parts))


def _method(parameters: Parameters, device: DeviceFile, lab_file: Path | None) -> Method:
    def listed(key: str) -> tuple[float, ...]:
        try:
            return numbers_in(parameters.text(key))
        except ValueError:
            assert lab_file is not None
            raise error_at(
                lab_file, ("parameters", key), 'give numbers with commas between, as in "0, 22.5, 45"'
            ) from None

    return Method(
        name=parameters.text("scan.method"),
        step_deg=parameters.number("scan.step"),
        azimuths_deg=listed("scan.azimuths"),
        elevations_deg=listed("scan.elevations"),
        heights_m=listed("scan.heights"),
        size_m=device.size_m,
        summed=parameters.text("scan.polarisation") == "sum",
    )
