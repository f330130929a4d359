"""results.json and results.csv."""

import json
import math
import re
from collections.abc import Iterable

from reports.markets import markets_of, verdicts_of
from reports.model import Outcome, Reliance, Result, RunInfo, run_verdict

# Labs' spreadsheets read these by position, so a key that `Result` gains becomes a column after them.
_FIRST_COLUMNS = (
    "requirement", "mode", "verdict", "quantity", "value", "limit", "unit", "margin", "margin_scale", "comparison",
    "frequency_hz", "band_low_hz", "band_high_hz", "azimuth_deg", "elevation_deg", "polarisation", "path", "floor",
    "uncertainty", "rule", "acceptance_limit", "source", "conditions", "unearned", "declared", "message", "notes",
    "report_id", "simulated",
)  # fmt: skip
_KEYS = [name for name in Result.model_fields if name not in ("steps", "facts", "acquisitions")]
COLUMNS = list(dict.fromkeys([*_FIRST_COLUMNS, *_KEYS]))

# A spreadsheet set up for semicolons or tabs splits a cell at them, and takes what follows for a cell of its own.
_FORMULA = re.compile(r"""(^|[;\t])(?=[\s"]*[=+\-@＝＋－＠])""")


def as_json(outcome: Outcome) -> bytes:
    """Strict JSON: a number that is not finite becomes null."""
    data = json.loads(outcome.model_dump_json(), parse_constant=lambda _: None)
    return json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False).encode() + b"\n"


def as_csv(outcome: Outcome) -> bytes:
    """One row a result. The byte-order mark makes Excel read it as UTF-8."""
    import pandas as pd

    run = {"report_id": _cell(outcome.report_id), "simulated": outcome.simulated}
    rows = [{name: _cell(getattr(result, name)) for name in _KEYS} | run for result in outcome.results]
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
    return table.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _cell(value: object) -> object:
    """Text is kept from becoming a formula by an apostrophe. Numbers are left alone, negative ones too."""
    if isinstance(value, tuple):
        value = " | ".join(each.text if isinstance(each, Reliance) else each for each in value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return _FORMULA.sub(r"\1'", re.sub(r"[\x00-\x08\x0a-\x1f]+", " ", value)) if isinstance(value, str) else value


def unreported(info: RunInfo, results: Iterable[Result]) -> list[Result]:
    """A `not-run` result for each category, requirement, mode and condition that has none."""
    present = {(*result.test, result.category or info.item.category) for result in results}
    return [
        Result(
            requirement=name,
            mode=mode,
            condition=condition,
            category=market.category,
            verdict="not-run",
            message="No result was recorded.",
        )
        for market in markets_of(info)
        for name in (clause.requirement for clause in market.clauses)
        for condition in ("", *(each.name for each in info.conditions if name in each.requirements))
        for mode in info.modes
        if (name, mode, condition or "normal", market.category) not in present
    ]


def contradiction(info: RunInfo, outcome: Outcome) -> str:
    """Why the outcome claims more than its results show, or nothing. The last guard against a false pass."""
    if info.simulated and not outcome.simulated:
        return "the run was simulated, and its results do not say so"
    earned = run_verdict([*outcome.results, *unreported(info, outcome.results)])
    if outcome.verdict != earned and (outcome.verdict == "pass" or earned == "fail"):
        return f"the verdict is {outcome.verdict}, but the results make it {earned}"
    passing = {category for category, verdict in verdicts_of(info, outcome.results).items() if verdict == "pass"}
    for result in outcome.results:
        if result.verdict == "pass" and (result.category or info.item.category) in passing:
            if any(number is not None and math.isnan(number) for number in (result.value, result.limit, result.margin)):
                return f"{result.requirement} passed on a value that is not a number"
            if result.unearned:
                return f"{result.requirement} passed under a limit that was not earned"
    return ""
