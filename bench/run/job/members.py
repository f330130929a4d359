"""The runs of a job: found in the folders that are named, and shown to be of one product."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

from bench.errors import InputError
from bench.judge.basis import Basis
from bench.run import inputs
from bench.run.info import sittings_of
from bench.run.job.differences import differences
from bench.run.stored import read_basis
from reports import integrity, layout
from reports.model import Member, Outcome, Replacement, RunInfo
from reports.store import RunFolder

RUNS = "runs"
# Beside a run's copy: what it is judged by, where that is not its own basis.
AMENDED = ".basis.json"
_DECLARED = {
    "mitigations": "the mitigations",
    "has_receiver": "whether it has a receiver",
    "size_m": "size_m",
    "upright_only": "upright_only",
    "signal": "the signal",
    "disregard_time_ms": "disregard_time_ms",
    "max_packet_error_rate": "max_packet_error_rate",
}


@dataclass(frozen=True)
class JobRun:
    folder: RunFolder
    member: Member
    # What it is judged by now.
    basis: Basis
    # As the run stored them.
    own_basis: Basis
    info: RunInfo
    outcome: Outcome

    def contradictions(self) -> Iterator[str]:
        """Between the copy in a job and what the job says of it."""
        yield from integrity.differences(self.folder.path, renderings=False)
        own = _run_of(self.folder).member
        if own.model_dump(exclude={"place", "sittings", "amendments"}) != self.member.model_dump(
            exclude={"place", "sittings", "amendments"}
        ):
            yield "is not the run that the job names"
        printed = {change.key: (change.new, each.reason) for each in self.member.amendments for change in each.changes}
        for change, moves in differences(self.own_basis, self.basis):
            new, reason = printed.get(change.key, (None, ""))
            if new != change.new or (moves and not reason):
                yield f"is judged with {change.key} {change.new}, which the report does not explain"
        unchanged = self.basis.model_copy(
            update={key: getattr(self.own_basis, key) for key in ("parameters", "decision", "paths", "stimulus")}
        )
        if unchanged != self.own_basis:
            yield "is judged by another declaration than its own"


def gather(paths: Sequence[Path]) -> tuple[list[JobRun], list[Replacement]]:
    """Each run once, the earliest first, with the replacements that jobs among the folders have made."""
    runs: dict[str, JobRun] = {}
    replacements: list[Replacement] = []
    for path in paths:
        folder = RunFolder.open(path)
        if (outcome := folder.sealed_outcome()) is None:
            raise InputError(f"{path}: the run did not finish, so it is not sealed. Complete it with --resume.")
        replacements += [each for each in outcome.replacements if each not in replacements]
        for run in runs_in(folder) if folder.info().origin == "job" else [_run_of(folder)]:
            runs[run.member.report_id] = _one_of(runs.get(run.member.report_id), run)
    found = sorted(runs.values(), key=lambda run: run.member.sittings[0].started)
    for first, run in combinations(found, 2):
        if difference := _difference(first, run):
            raise InputError(
                f"{run.folder.path}: cannot be combined with {first.folder.path}, "
                f"because they differ in {difference}. "
                "The runs of a job must be of one product and declaration. Serial number and firmware may differ."
            )
    _check_conditions(found)
    return found, replacements


def categories_of(runs: Sequence[JobRun], further: Iterable[str]) -> list[str]:
    """Those of the runs, the earliest run's own first, and then the further ones."""
    found = list(dict.fromkeys([*(category for run in runs for category in run.basis.categories), *further]))
    for run in runs:
        if outside := run.basis.under(found).outside():
            raise InputError(f"{run.folder.path}: {outside[1]}.")
    return found


def runs_in(job: RunFolder) -> list[JobRun]:
    found = []
    for member in job.info().members:
        run = _run_of(RunFolder.open(layout.inside(job.path, member.place)))
        amended = layout.inside(job.path, member.place + AMENDED)
        found.append(
            replace(run, member=member, basis=read_basis(run.folder, amended) if amended.exists() else run.basis)
        )
    return found


def _run_of(folder: RunFolder) -> JobRun:
    info, manifest, outcome = folder.info(), integrity.read_manifest(folder.path), folder.outcome()
    if not (manifest and outcome):
        raise InputError(f"{folder.path}: is not sealed.")
    said, simulated, answered = info.item.declarations, info.simulated or outcome.simulated, ""
    if info.origin == "bench":
        kept = inputs.read_inputs(folder.path)
        simulated |= kept.simulated
        answered = kept.identities["device"].firmware if "device" in kept.identities else ""
    member = Member(
        report_id=info.report_id,
        place="",
        fingerprint=manifest.fingerprint,
        software=info.software,
        origin="traces" if info.origin == "traces" else "bench",
        simulated=simulated,
        bench=info.setup.get("Bench", "exported traces" * (info.origin == "traces")),
        sample=info.item.serial,
        firmware=said.get("Firmware", answered),
        modification=said.get("Modification", ""),
        sittings=sittings_of(info),
    )
    basis = read_basis(folder)
    return JobRun(folder, member, basis, basis, info, outcome)


def _one_of(known: JobRun | None, run: JobRun) -> JobRun:
    """A run that comes twice counts once, with all that has been put right of it."""
    if known is None:
        return run
    if known.member.fingerprint != run.member.fingerprint:
        raise InputError(
            f"{run.folder.path}: holds run {run.member.report_id} as it was at another "
            f"time than {known.folder.path} does. "
            "Name only the later one."
        )
    fewer, more = sorted((known, run), key=lambda each: len(each.member.amendments))
    if more.member.amendments[: len(fewer.member.amendments)] != fewer.member.amendments:
        raise InputError(
            f"{run.folder.path}: run {run.member.report_id} was judged again in "
            f"another way than in {known.folder.path}. "
            "Name only one of the two."
        )
    return more


def _difference(first: JobRun, other: JobRun) -> str:
    def declared(run: JobRun) -> dict[str, object]:
        basis, item = run.basis, run.info.item
        found: dict[str, object] = {
            "the manufacturer": item.manufacturer,
            "the model": item.model,
        }
        found |= {words: getattr(basis, key) for key, words in _DECLARED.items()}
        found |= {"the mitigations": sorted(basis.mitigations), "the modes": sorted(basis.modes)}
        for mode in basis.modes:
            channel, own = basis.channels[mode], basis.configurations[mode]
            found[f'the channel of mode "{mode}"'] = (
                f"{channel.centre_hz / 1e6:g} MHz, {channel.bandwidth_hz / 1e6:g} MHz wide"
            )
            found[f'the antenna of mode "{mode}"'] = f"{own.antenna} {own.antenna_gain_dbi:g} dBi".strip()
        if first.basis.supply_v and other.basis.supply_v:
            found["supply_v"] = basis.supply_v
        assumed = {*first.basis.assumed, *other.basis.assumed}
        return found | {f"[installation] {key}": value for key, value in basis.installation if key not in assumed}

    # Runs for two markets can be of one product, but within a market each must have declared the other's category.
    one, another = (run.basis.parameters.market(run.info.item.category) for run in (first, other))
    if (
        one.name == another.name
        and one.category not in other.basis.categories
        and another.category not in first.basis.categories
    ):
        return f"the category ({another.category} and {one.category})"
    ours, theirs = declared(first), declared(other)
    return next(
        (f"{key} ({theirs.get(key)} and {value})" for key, value in ours.items() if theirs.get(key) != value), ""
    )


def _check_conditions(runs: Sequence[JobRun]) -> None:
    """A run may know more conditions than another, but a name has one meaning."""
    first: dict[str, tuple[str, JobRun]] = {}
    for run in runs:
        for condition in run.basis.conditions:
            words, other = first.setdefault(condition.name, (condition.words, run))
            if words != condition.words:
                raise InputError(
                    f'{run.folder.path}: its condition "{condition.name}" is {condition.words}, but that of '
                    f"{other.folder.path} is {words}, so they cannot be combined."
                )
