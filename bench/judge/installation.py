"""Installation conditions cannot be measured, so they are judged from the maker's statement."""

from bench.judge.case import Case, Judged
from bench.measure.readings import Declaration
from reports.model import Verdict

_VERDICTS: dict[bool | None, Verdict] = {True: "pass", False: "fail", None: "inconclusive"}


def installation(case: Case, reading: Declaration) -> Judged:
    results = [
        case.without_value(
            _VERDICTS[condition.met],
            f"{condition.statement.rstrip('.')}: "
            + (f"declare {condition.key} under [installation]" if condition.met is None else condition.declared),
            quantity=condition.key,
            declared=True,
            rule="the maker's statement",
            source=condition.source,
            notes=("Not declared: assumed for this dry run only.",) * (condition.key in case.basis.assumed),
        )
        for condition in case.rules.installation
    ]
    return results, []
