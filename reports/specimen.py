"""Small made-up runs on which a lab's template is tried. They are never written anywhere."""

from collections.abc import Iterator
from datetime import UTC, datetime

from reports.model import Clause, Equipment, Issue, Item, Outcome, Result, RunInfo, Verdict, run_verdict
from reports.run import Run


def runs() -> Iterator[Run]:
    """A draft and an issued report of each verdict."""
    when = datetime(2000, 1, 1, tzinfo=UTC)
    text = "Example"
    clause = Clause(requirement=text, title=text, clause="1", confirmed=True, annex="1", statement=text, method=text)
    info = RunInfo(
        report_id=text,
        started=when,
        software=text,
        simulated=False,
        plan=text,
        standard=text,
        regulation=text,
        item=Item(name=text, manufacturer=text, model=text, serial=text, category=text),
        modes=(text,),
        clauses=(clause,),
        rule=text,
        rule_statement=text,
        equipment=(Equipment(role=text, description=text),),
    )
    margins: dict[Verdict, float | None] = {"pass": 1.0, "fail": -1.0, "not-run": None}
    for verdict, margin in margins.items():
        value = None if margin is None else -margin
        found = (Result(requirement=text, mode=text, verdict=verdict, value=value, limit=0, unit="dBm", margin=margin),)
        overall = run_verdict(found)
        outcome = Outcome(
            report_id=text, simulated=False, verdict=overall, chamber_time_s=0, finished=when, results=found
        )
        issue = Issue(report_id=text, number=0, issued=when, by=text, verdict=overall, fingerprint=text)
        yield Run(info, outcome, fingerprint=text)
        yield Run(info, outcome, fingerprint=text, issue=issue)
