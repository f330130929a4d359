"""What a job says about itself: run.json, put together from those of its runs."""

from collections.abc import Iterable, Sequence

from bench.run.info import new_report_id, parameters_of, software
from bench.run.job.judging import JudgedRun
from bench.run.job.members import JobRun
from reports.model import Clause, Condition, Equipment, Lab, Member, Parameter, RunInfo


def job_info(judged: Sequence[JudgedRun], members: Sequence[Member], lab: Lab) -> RunInfo:
    runs = [each.run for each in judged]
    last, decisions = runs[-1].info, [run.basis.decision for run in runs]
    declarations = {key: text for run in runs for key, text in run.info.item.declarations.items()}
    declarations = {key: text for key, text in declarations.items() if key not in ("Firmware", "Modification")}
    for key in [key for key in declarations if key.startswith("Power setting")]:
        declarations[key] = _joined(
            (run.info.item.declarations.get(key, "not stated") for run in runs), "; in another run: "
        )
    return RunInfo(
        report_id=new_report_id(),
        started=min(run.info.started for run in runs),
        software=software(),
        simulated=any(member.simulated for member in members),
        origin="job",
        **last.model_dump(include={"plan", "standard", "regulation", "modes"}),
        item=last.item.model_copy(update={"serial": _joined(m.sample for m in members), "declarations": declarations}),
        clauses=_clauses(judged),
        lab=lab,
        rule=_joined((each.name for each in decisions), " and "),
        rule_statement=_joined((each.statement for each in decisions), " "),
        budgets=tuple(dict.fromkeys(budget for each in decisions for budget in each.budgets)),
        equipment=_equipment(runs),
        parameters=_parameters(judged),
        setup=_setup(runs),
        conditions=_conditions(runs),
        members=tuple(members),
    )


def _joined(texts: Iterable[str], between: str = ", ") -> str:
    return between.join(dict.fromkeys(texts))


def _clauses(judged: Sequence[JudgedRun]) -> tuple[Clause, ...]:
    """Each with the methods of the runs that measured it."""
    found = {}
    for name, clause in {c.requirement: c for each in judged for c in each.run.info.clauses}.items():
        own = [each.run.info for each in judged if any(test[0] == name for test in each.figures)]
        methods = (c.method for info in own for c in info.clauses if c.requirement == name)
        found[name] = clause.model_copy(update={"method": _joined(methods, " In another run: ") or "None."})
    return tuple(found.values())


def _parameters(judged: Sequence[JudgedRun]) -> tuple[Parameter, ...]:
    """One that the runs have at different values stands with each."""
    found = (parameter for each in judged for parameter in parameters_of(each.run.basis, each.rules))
    return tuple({(each.key, each.value, each.status): each for each in found}.values())


def _equipment(runs: Sequence[JobRun]) -> tuple[Equipment, ...]:
    several = len({run.member.bench for run in runs}) > 1
    found: dict[Equipment, Equipment] = {}
    for run in runs:
        for piece in run.info.equipment:
            named = piece.model_copy(
                update={"role": f"{run.member.bench}: " * bool(several and run.member.bench) + piece.role}
            )
            used = (
                *(found[named].used or () if named in found else ()),
                run.info.started.date(),
                run.outcome.finished.date(),
            )
            found[named] = named.model_copy(update={"used": (min(used), max(used))})
    return tuple(found.values())


def _setup(runs: Sequence[JobRun]) -> dict[str, str]:
    """Runs with the same set-up share its lines."""
    alike: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for number, run in enumerate(runs, 1):
        alike.setdefault(tuple(run.info.setup.items()), []).append(number)
    return {
        f"Run {', '.join(map(str, numbers))}: " * (len(alike) > 1) + label: text
        for lines, numbers in alike.items()
        for label, text in lines
    }


def _conditions(runs: Sequence[JobRun]) -> tuple[Condition, ...]:
    found: dict[str, Condition] = {}
    for condition in (each for run in runs for each in run.basis.conditions):
        known = found.get(condition.name, condition).requirements
        found[condition.name] = condition.model_copy(
            update={"requirements": tuple(dict.fromkeys(known + condition.requirements))}
        )
    return tuple(found.values())
