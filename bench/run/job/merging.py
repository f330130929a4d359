"""The results of one test from several runs. Evidence adds up, a fail stands, and a gap stays until it is measured."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter

from bench.judge.bands import band_of, bands_of
from bench.regulation import Band, gaps, overlap
from bench.run.job.judged_run import NOT_FOLLOWED_UP
from reports.model import Result

# By the ID of their run, the earliest first.
Found = Mapping[str, Sequence[Result]]

# Two readings of one emission may differ by this much.
AGREEMENT_DB = 1.0


def merged(found: Found) -> list[Result]:
    """What one run left undecided goes only where another has decided it, and it does not speak against that."""
    applying = {
        run: own for run, results in found.items() if (own := [r for r in results if r.verdict != "not-applicable"])
    }
    if not applying:
        return [result for results in list(found.values())[-1:] for result in results]
    measured = {run: own for run, own in applying.items() if not all(map(_is_blank, own))}
    if not measured:
        blanks = [result for own in applying.values() for result in own]
        return [max(reversed(blanks), key=lambda result: (result.verdict != "not-run", bool(result.notes)))]
    left, settled = {run: list[Result]() for run in measured}, []
    for run, own in measured.items():
        others = _but(run, measured)
        for result in own:
            rest = [result] if result.decided else _left(result, own, others)
            if not rest and _speaks_against(result, others) and _left(result, own, others, _fails):
                rest = [_measured_elsewhere(result)]
            left[run] += rest
            settled += [result] * (not rest and result.value is not None)
    # What another run has measured is no gap, even if that run's result stays undecided.
    undecided = {run: own for run, own in left.items() if any(each.verdict == "inconclusive" for each in own)}
    kept = [
        result
        for run, own in left.items()
        for result in own
        if result.verdict != "not-run"
        or _speaks_against(result, _but(run, left))
        or _left(result, own, _but(run, undecided), _is_measured)
    ]
    unique = {
        (r.quantity, band_of(r), r.verdict) if r.value is None and not r.decided else index: r
        for index, r in enumerate(kept)
    }
    return [_noting(result, settled) for result in unique.values()]


def replaceable(own: Sequence[Result], later: Sequence[Sequence[Result]]) -> list[Result]:
    """Those of a run's results that later runs have decided again, if one of them stands in the way of a pass."""
    covered = [result for result in own if result.verdict != "not-applicable" and not _left(result, own, later)]
    stands = any(
        result.verdict == "fail" or (not result.decided and _speaks_against(result, later)) for result in covered
    )
    return covered * stands


def _but(run: str, found: Found) -> list[Sequence[Result]]:
    return [results for other, results in found.items() if other != run]


def _measured_elsewhere(result: Result) -> Result:
    """Another run cannot fill it: it has been measured, and the two disagree."""
    if result.verdict != "not-run":
        return result
    return result.model_copy(
        update={"verdict": "inconclusive", "message": result.message.removeprefix(NOT_FOLLOWED_UP)}
    )


def _fails(result: Result) -> bool:
    return result.verdict == "fail"


def _is_measured(result: Result) -> bool:
    return result.decided or (result.verdict == "inconclusive" and result.value is not None)


def _is_blank(result: Result) -> bool:
    """It stands for a whole test that has no finding."""
    return not (result.decided or result.quantity or band_of(result)) and result.value is None


def _alike(result: Result, among: Iterable[Result]) -> list[Result]:
    """Of its quantity. One with none stands for all."""
    return [each for each in among if not (result.quantity and each.quantity) or each.quantity == result.quantity]


def _left(
    result: Result,
    own: Sequence[Result],
    others: Sequence[Sequence[Result]],
    speaks: Callable[[Result], bool] = attrgetter("decided"),
) -> list[Result]:
    """What remains of a result once the others' decided ones, or else those that `speaks` picks, stand for it."""
    if (band := band_of(result)) is None:
        # What has no value, and no like among its own run's results, casts doubt on the other's whole test.
        named = {each.quantity for each in own}
        alike = (
            [
                *(_alike(result, results) or results),
                *(r for r in results if r.value is None and r.quantity not in named),
            ]
            for results in others
        )
        return [result] * (not any(results and all(map(speaks, results)) for results in alike))
    decided: list[Band] = []
    for alike_ones in (_alike(result, results) for results in others):
        undecided = [each for each in alike_ones if not speaks(each)]
        if all(map(band_of, undecided)):
            decided += [
                part for each in bands_of(filter(speaks, alike_ones)) for part in gaps(each, bands_of(undecided))
            ]
    # A result with a value does not speak for the parts of its band that its run names as gaps.
    holes = bands_of(each for each in _alike(result, own) if each.value is None and not each.decided) * (
        result.value is not None
    )
    left = gaps(band, decided + holes)
    if not left or result.value is not None or left == [band]:
        return [result] * bool(left)
    words = f"{result.quantity or 'this'}: no run decides"
    return [
        result.model_copy(
            update={"band_low_hz": part.low_hz, "band_high_hz": part.high_hz, "message": f"{words} {part}"}
        )
        for part in left
    ]


def _speaks_against(result: Result, others: Sequence[Sequence[Result]]) -> bool:
    """It measured something on the wrong side of the limit, or an emission that the others' passes do not hold."""
    if result.value is None or (accepted := result.accepted) is None:
        return False
    if not result.emission:
        return result.value > accepted if result.comparison.startswith("<") else result.value < accepted
    if result.at_least is None:
        return False
    band = band_of(result)
    passes = [each for results in others for each in _alike(result, results) if each.verdict == "pass"]
    most = [
        each.at_most for each in passes if each.at_most is not None and (not band or overlap(band, bands_of([each])))
    ]
    return result.at_least > min(accepted, max(most, default=accepted) + AGREEMENT_DB)


def _noting(result: Result, settled: Sequence[Result]) -> Result:
    band = band_of(result)
    own = [
        each
        for each in _alike(result, settled)
        if each.run != result.run and (not band or overlap(band, bands_of([each])))
    ]
    notes = [f"Run {each.run} left this undecided: {each.message.rstrip('.')}." for each in own if result.decided]
    return result.model_copy(update={"notes": (*result.notes, *notes)}) if notes else result
