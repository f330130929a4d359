"""What the terminal shows of a check: each value, why any is undecided, and what is left untested."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.table import Table
from rich.text import Text

from bench.judge.bands import joined_bands
from bench.run.standings import why_withheld
from bench.run.summary import styled
from reports import layout
from reports.model import Outcome, Result
from reports.rows import Row


def show(outcome: Outcome, mode: str, folder: Path, console: Console) -> None:
    own = [result for result in outcome.results if result.mode == mode]
    if valued := [result for result in own if result.value is not None]:
        console.print(_table(valued))
        console.print()
    for line in [*_reasons(own), *_cautions(own), _not_run(outcome.results, mode)]:
        console.print(line, soft_wrap=True)
    console.print()
    console.print(Text("Verdict: ") + styled(outcome.verdict) + " (SIMULATED)" * outcome.simulated)
    console.print(f"Report: {folder / layout.HTML}", soft_wrap=True)


def _table(results: Sequence[Result]) -> Table:
    table = Table(f"Mode {results[0].mode}", box=None, pad_edge=False)
    table.columns[0].overflow = "fold"
    for name in ("At MHz", "Value", "Limit", "Margin"):
        table.add_column(name, justify="right", no_wrap=True)
    table.add_column("Verdict", no_wrap=True)
    for row in map(Row, results):
        result = row.result
        leans = "*" * (row.status == "conditional")
        at = row.frequency if row.emission else ""
        limit = row.limit.lstrip("≤≥<> ")
        table.add_row(
            result.quantity, at, f"{row.value} {result.unit}", limit, row.margin, styled(result.verdict) + leans
        )
    return table


def _reasons(results: Sequence[Result]) -> list[str]:
    """Each reason once, under the requirements that it concerns."""
    found: defaultdict[str, dict[str, None]] = defaultdict(dict)
    lines = []
    for result in results:
        if result.verdict == "inconclusive":
            text = result.message if result.value is None else why_withheld(result)
            for reason in re.split(r"; |(?<=may read high): ", text):
                lead = "over the limit, but " * reason.endswith("may read high")
                found[lead + reason.rstrip(".")][result.requirement] = None
        elif result.verdict == "fail" and (assumed := result.message.partition(", assuming ")[2]):
            lines.append(f"The fail of {result.requirement} assumes {assumed}.")
    for names in dict.fromkeys(map(tuple, found.values())):
        lines.append(f"Inconclusive ({', '.join(names)}):")
        lines += [f"  - {reason}" for reason, its in found.items() if tuple(its) == names]
    return list(dict.fromkeys(lines))


def _cautions(results: Sequence[Result]) -> list[str]:
    lines = []
    if unearned := dict.fromkeys(name for r in results if r.verdict == "pass" for name in r.unearned):
        lines.append(f"* This limit holds only with {' and '.join(unearned)}, which these traces do not prove.")
    lines += dict.fromkeys(each.text for result in results for each in result.rests_on)
    return lines


def _not_run(results: Sequence[Result], mode: str) -> str:
    left = [result for result in results if result.verdict == "not-run"]
    parts: defaultdict[str, list[Result]] = defaultdict(list)
    for result in left:
        parts[result.requirement if result.mode == mode else f"mode {result.mode}"].append(result)
    return "Not run: " + "; ".join(name + _which(found) * (found[0].mode == mode) for name, found in parts.items())


def _which(results: Sequence[Result]) -> str:
    """The ranges or quantities of a requirement that was judged in part."""
    names = [str(band) for band in joined_bands(results)]
    names = names or [result.quantity for result in results if result.quantity]
    return f" ({', '.join(names[:6])}{', ...' * (len(names) > 6)})" if names else ""
