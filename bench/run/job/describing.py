"""What a job says about itself: run.json, put together from those of its runs."""

from collections.abc import Iterable, Sequence

from bench.run.info import new_report_id, software, with_parameters
from bench.run.job.judged_run import JudgedRun
from bench.run.job.members import JobRun
from bench.run.job.terms import Withheld
from reports.markets import markets_of
from reports.model import Clause, Condition, Equipment, Lab, Market, Member, RunInfo


def job_info(judged: Sequence[JudgedRun], members: Sequence[Member], lab: Lab, withheld: Sequence[Withheld]) -> RunInfo:
    runs = [each.run for each in judged]
    last, decisions = runs[-1].info, [run.basis.decision for run in runs]
    declarations = {key: text for run in runs for key, text in run.info.item.declarations.items()}
    declarations = {key: text for key, text in declarations.items() if key not in ("Firmware", "Modification")}
    for key in [key for key in declarations if key.startswith("Power setting")]:
        declarations[key] = _joined(
            (run.info.item.declarations.get(key, "not stated") for run in runs), "; in another run: "
        )
    markets = tuple(_market(judged, category) for category in judged[0].markets)
    info = RunInfo(
        report_id=new_report_id(),
        started=min(run.info.started for run in runs),
        software=software(),
        simulated=any(member.simulated for member in members),
        origin="job",
        plan=runs[0].info.plan,
        modes=last.modes,
        **markets[0].model_dump(include={"standard", "regulation"}),
        item=last.item.model_copy(
            update={
                "serial": _joined(m.sample for m in members),
                "declarations": declarations,
                "category": markets[0].category,
            }
        ),
        clauses=markets[0].clauses,
        markets=markets,
        lab=lab,
        rule=_joined((each.name for each in decisions), " and "),
        rule_statement=_joined((each.statement for each in decisions), " "),
        budgets=tuple(dict.fromkeys(budget for each in decisions for budget in each.budgets)),
        equipment=_equipment(runs),
        setup=_setup(runs),
        conditions=_conditions(runs),
        members=tuple(members),
        warnings=(
            *dict.fromkeys(each for run in runs for each in run.info.warnings),
            *(each.sentence for each in withheld),
        ),
    )
    every = ((each.run.basis, market) for each in judged for market in each.markets.values())
    return with_parameters(info, [(basis, rules) for basis, market in every for rules in market.rules])


def _joined(texts: Iterable[str], between: str = ", ") -> str:
    return between.join(dict.fromkeys(texts))


def _market(judged: Sequence[JudgedRun], category: str) -> Market:
    """Each clause with the methods of the runs that measured it."""
    stated, found = [_as_in(each.run, category) for each in judged], dict[str, Clause]()
    for name, clause in {c.requirement: c for market in stated for c in market.clauses}.items():
        own = [
            m
            for m, each in zip(stated, judged, strict=True)
            if any(test[0] == name for test in each.markets[category].figures)
        ]
        methods = (c.method for market in own for c in market.clauses if c.requirement == name)
        found[name] = clause.model_copy(update={"method": _joined(methods, " In another run: ") or "None."})
    return stated[-1].model_copy(update={"clauses": tuple(found.values())})


def _as_in(run: JobRun, category: str) -> Market:
    """Exported traces have their own methods, under any category."""
    if own := [market for market in markets_of(run.info) if market.category == category]:
        return own[0]
    market = run.basis.parameters.market(category)
    methods = {each.requirement: each.method for each in run.info.clauses if run.info.origin == "traces"}
    clauses = (
        each.model_copy(update={"method": methods.get(each.requirement, each.method)}) for each in market.clauses
    )
    return market.model_copy(update={"clauses": tuple(clauses)})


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
