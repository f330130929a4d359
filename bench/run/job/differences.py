"""How what a run is judged by differs from what it was, and what its stored settings cannot support of that."""

import hashlib
import re
from collections.abc import Iterator, Sequence

from bench.judge.bands import band_of
from bench.judge.basis import Basis, key_of
from bench.regulation import gaps
from bench.requirements.registry import requirements
from bench.rf.path import RfPath, Stimulus
from reports import numbers
from reports.model import Correction, Result

# A pass under the first takes at least as much as it was measured with, and one under the second the very same.
_AT_LEAST = re.compile(r".*\.observation|interference\.packets|spectrum\.longest-period.*")
_THE_SAME = re.compile(r"victim\.(test-margin|.*-pulse|.*-period)")
# These choose the analyzer's settings.
_SETTINGS = re.compile(r"spectrum\.max-dwell|peak\.min-rbw.*|.*GHz-bandwidth|.*gps-rbw")
# The lab's word on this one counts, even where it keeps the value.
_CHOSEN = "scan.polarisation"
_SOURCE = "the laboratory's source of "


def differences(old: Basis, new: Basis) -> Iterator[tuple[Correction, bool]]:
    """Each with whether it can move a verdict."""
    before, after = _stated(old), _stated(new)
    further = new.parameters.added.keys() - old.parameters.added.keys()
    for key in (key for key in {**before, **after} if key.removeprefix(_SOURCE).partition(".")[0] not in further):
        was, now = before.get(key, ("not stated", False)), after.get(key, ("not stated", False))
        if was[0] != now[0]:
            yield Correction(key=key, old=was[0], new=now[0]), was[1] or now[1]


def still_has(basis: Basis, change: Correction) -> bool:
    """Whether it keeps the tables which that change replaced."""
    return change.key.startswith("tables of") and _stated(basis).get(change.key, ("",))[0] == change.old


def with_widest_range(basis: Basis, others: Sequence[Basis]) -> Basis:
    """From the lowest frequency of them all to the highest."""
    every, low, high = [each.parameters for each in (basis, *others)], "spectrum.lowest", "spectrum.highest"
    ends = {
        low: min(every, key=lambda each: each.number(low)).entries[low],
        high: max(every, key=lambda each: each.number(high)).entries[high],
    }
    parameters = basis.parameters.model_copy(update={"entries": basis.parameters.entries | ends})
    return basis.model_copy(update={"parameters": parameters})


def supported(result: Result, measured: Basis, judged: Basis) -> Result:
    """It is not run where the change asks for what was not measured. A fail stands."""
    if result.verdict in ("fail", "not-applicable", "not-run", "error"):
        return result
    reason = _lacking(result, measured, judged)
    if not reason:
        return result
    place = {
        "requirement",
        "mode",
        "category",
        "antenna",
        "condition",
        "sample",
        "quantity",
        "band_low_hz",
        "band_high_hz",
    }
    return Result(verdict="not-run", message=f"not run: {reason}", **result.model_dump(include=place))


def falls_short(measured: Basis, judged: Basis) -> bool:
    """Whether what is measured by the one's lab file can leave a gap by the other's."""
    return (
        bool(gaps(judged.spectrum, [measured.spectrum]))
        or any(_asks_more(key, measured, judged) for key in _changed(measured, judged))
        or (judged.decision.rule != "simple" and not measured.decision.budgets)
    )


def _lacking(result: Result, measured: Basis, judged: Basis) -> str:
    undecided, known = result.verdict == "inconclusive", requirements().get(result.requirement)
    band = band_of(result)
    if undecided and result.value is None and band and measured.spectrum.intersect(band) != band:
        return f"the run measured only {measured.spectrum}, and this is {band}"
    if (
        measured.stimulus != judged.stimulus
        and known
        and any(known.signals(judged, key_of(result.mode, result.condition)))
    ):
        return "the generator's levels were set by the table as it was"
    for key in _changed(measured, judged):
        was, now = (each.parameters.entries[key] for each in (measured, judged))
        if result.requirement in now.requirements and (
            _asks_more(key, measured, judged) or (undecided and _SETTINGS.fullmatch(key))
        ):
            return f'it was measured with "{key}" {_plain(was.value)}, and not {_plain(now.value)}'
    return ""


def _changed(measured: Basis, judged: Basis) -> list[str]:
    was = measured.parameters.entries
    return [key for key, entry in judged.parameters.entries.items() if entry.value != was.get(key, entry).value]


def _asks_more(key: str, measured: Basis, judged: Basis) -> bool:
    """Of a parameter that has changed."""
    more = _AT_LEAST.fullmatch(key) and judged.parameters.number(key) > measured.parameters.number(key)
    return bool(more or _THE_SAME.fullmatch(key))


def _stated(basis: Basis) -> dict[str, tuple[str, bool]]:
    decision = basis.decision
    found = {
        "decision rule": (decision.rule, True),
        "guard_band_factor": (f"{decision.guard_band_factor:g}", True),
        "floor": (decision.floor, True),
    }
    for budget in decision.budgets:
        text = f"{budget.expanded:.4g} {budget.unit}"
        found[f"{budget.quantity} budget{f' of path {budget.path}' * bool(budget.path)}"] = (
            text,
            decision.rule != "simple",
        )
    for key, entry in basis.parameters.entries.items():
        found[key] = f"{_plain(entry.value)} {entry.unit}".strip(), True
        if basis.parameters.chosen(key):
            found[_SOURCE + key] = entry.source, key == _CHOSEN
    for name, each in basis.parameters.added.items():
        found[f"{name}.ranges"] = f"{', '.join(map(str, each.section.permitted_ghz))}, extending {each.extends}", True
    found |= {f'tables of path "{name}"': (_tables(path), True) for name, path in basis.paths.items()}
    return found | ({"tables of the generator's path": (_tables(basis.stimulus), True)} if basis.stimulus else {})


def _tables(path: RfPath | Stimulus) -> str:
    """Each by its range of values, and all by a digest, which shows the least change."""
    own = path.tables if isinstance(path, RfPath) else (*filter(None, [path.antenna_gain]), *path.losses)
    values = [(table.frequency_hz, table.value_db, table.log_frequency) for table in own]
    digest = hashlib.sha256(repr((values, path.distance_m)).encode()).hexdigest()[:8]
    ranges = (dict.fromkeys(f"{each(table.value_db):g}" for each in (min, max)) for table in dict.fromkeys(own))
    return f"{', '.join(' to '.join(each) for each in ranges) or 'none'} dB ({digest})"


def _plain(value: object) -> str:
    return numbers.plain(value) if isinstance(value, float | int) and not isinstance(value, bool) else str(value)
