"""What a failed path check leaves unknown of the levels that are read on that path."""

import math

from bench.judge.case import Case, remembered
from bench.regulation import Band

REMEDY = "Put the path or its tables right, and check it again"


@remembered
def deviations(case: Case, path: str) -> list[tuple[Band, float, float]]:
    """Where it may read low by the first and high by the second. Corrected tables have not failed any check."""
    own = case.basis.paths[path]
    return [
        (Band(max(each.low_hz, 0), each.high_hz), math.inf if each.more_db is None else each.more_db, each.less_db)
        for each in own.deviations
        if each.tables_sha256 == own.tables_sha256
    ]


def deviating(case: Case) -> list[Band]:
    """On any path. A band is split there, so that a dip cannot hide behind a higher point beside it."""
    return [band for path in case.basis.paths for band, _, _ in deviations(case, path)]


def may_read(case: Case, path: str, band: Band, high: bool = False) -> tuple[float, str]:
    """How much too low, or too high, somewhere in that band, with the reason."""
    found = (less_db if high else more_db for own, more_db, less_db in deviations(case, path) if own.overlaps(band))
    by_db = max(found, default=0.0)
    how = f"up to {by_db:.1f} dB {'high' if high else 'low'}" if math.isfinite(by_db) else "nothing"
    return by_db, f'path "{path}" has failed its check, and may read {how} there. {REMEDY}'
