"""Installation conditions cannot be measured, so they are judged from the maker's statement."""

from collections.abc import Sequence

from bench.judge.case import Case, Judged
from bench.measure.readings import Measurement
from bench.regulation import Rules
from bench.requirements.model import Requirement
from reports.model import Verdict

_VERDICTS: dict[bool | None, Verdict] = {True: "pass", False: "fail", None: "inconclusive"}


def exemption(rules: Rules) -> str:
    return f"The rules set no installation condition for category {rules.category} in {rules.occupied}." * (
        not rules.installation
    )


def judge(case: Case, parts: Sequence[Measurement]) -> Judged:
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


REQUIREMENT = Requirement(
    "installation",
    0,
    lambda bench, mode, limits: (),
    judge,
    exemption,
    expected_s=lambda basis, mode: 0.0,
    measured=False,
    extreme="any",
)
