"""All that a report is made from, and the part of it that belongs to one market."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from reports.errors import RecordError
from reports.markets import markets_of, of_market
from reports.model import Finding, Issue, Market, Member, Outcome, RunInfo, RunVerdict, run_verdict
from reports.results import contradiction


@dataclass(frozen=True)
class Run:
    info: RunInfo
    outcome: Outcome
    findings: Sequence[Finding] = ()
    fingerprint: str = ""  # empty for a run that was not sealed
    issue: Issue | None = None
    category: str = ""  # the market that it was narrowed to, if the run has several

    @property
    def report_id(self) -> str:
        return self.issue.report_id if self.issue else self.info.report_id

    @property
    def simulated(self) -> bool:
        return self.info.simulated or self.outcome.simulated

    @property
    def marks(self) -> list[str]:
        """What stands on every page."""
        marks = {
            "SIMULATED": self.simulated,
            "DRAFT": self.issue is None,
            "INCOMPLETE": self.outcome.verdict == "incomplete",
            "NOT SEALED": not self.fingerprint,
            "AMENDMENT": bool(self.issue and self.issue.amends),
        }
        return [mark for mark, applies in marks.items() if applies]

    def only(self, category: str) -> "Run":
        """As if this market alone had been tested, under a report ID of its own. No category is the whole run."""
        if not own_category(self.info, category):
            return self
        info = _narrowed(self.info, next(each for each in markets_of(self.info) if each.category == category))
        first = self.info.item.category
        replacements = tuple(each for each in self.outcome.replacements if (each.category or first) == category)
        results = tuple(of_market(self.info, category, self.outcome.results))
        outcome = self.outcome.model_copy(
            update={"report_id": info.report_id, "results": results, "replacements": replacements}
        )
        outcome = outcome.model_copy(update={"verdict": _verdict(info, outcome)})
        findings = of_market(self.info, category, self.findings)
        return replace(self, info=info, outcome=outcome, findings=findings, category=category)


def own_category(info: RunInfo, category: str) -> str:
    """The category if its market has a report of its own. The report of a run's only market is the whole report."""
    known = [market.category for market in markets_of(info)]
    if category and category not in known:
        raise RecordError(f"Run {info.report_id} was not judged under {category!r}, but under {' and '.join(known)}.")
    return category if len(known) > 1 else ""


def _verdict(info: RunInfo, outcome: Outcome) -> RunVerdict:
    """A market passes on the same terms as a run: not if that ended early, or if its results do not bear it out."""
    verdict = run_verdict(outcome.results)
    claimed = outcome.model_copy(update={"verdict": verdict})
    return "incomplete" if verdict == "pass" and (outcome.stopped or contradiction(info, claimed)) else verdict


def _narrowed(info: RunInfo, market: Market) -> RunInfo:
    names = {clause.requirement for clause in market.clauses}
    return info.model_copy(
        update={
            "report_id": f"{info.report_id}-{market.category.upper()}",
            "plan": info.plan if market.category == info.item.category else "",
            "standard": market.standard,
            "regulation": market.regulation,
            "clauses": market.clauses,
            "markets": (market,),
            "item": info.item.model_copy(update={"category": market.category}),
            "parameters": tuple(
                each for each in info.parameters if market.parameters is None or each.key in market.parameters
            ),
            "conditions": tuple(
                each.model_copy(update={"requirements": repeated})
                for each in info.conditions
                if (repeated := tuple(name for name in each.requirements if name in names))
            ),
            "members": tuple(_member(each, market.category) for each in info.members),
        }
    )


def _member(member: Member, category: str) -> Member:
    own = (each.markets.get(category) if each.markets else each for each in member.amendments)
    return member.model_copy(update={"amendments": tuple(filter(None, own))})
