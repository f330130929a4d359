"""A path that has failed its check bounds nothing on the side on which it was wrong.

How far it was wrong bounds nothing either: a dip is deeper between the frequencies checked, and a loose connector
moves.
"""

from bench.judge.case import Case
from bench.measure.acquisition import Acquisition
from bench.regulation import Band


def failed_check(case: Case, path: str, band: Band, low: bool = True, high: bool = True) -> str:
    """In words, if it was found to read that way somewhere in the band. Corrected tables have failed no check."""
    own = case.basis.paths[path]
    for each in own.deviations:
        found = Band(max(each.low_hz, 0), each.high_hz)
        wrong = ["low"] * (low and each.reads_low) + ["high"] * (high and each.reads_high)
        if wrong and found.overlaps(band) and each.tables_sha256 == own.tables_sha256:
            return (
                f'path "{path}" has failed its check, and may read {" or ".join(wrong)} in {found}. '
                "Put the path or its tables right, and check it again"
            )
    return ""


def reads_low(case: Case, sweep: Acquisition) -> str:
    settings = sweep.settings
    band = Band(round(settings.start_hz) - 1, round(settings.stop_hz))
    return failed_check(case, sweep.request.view.path, band, high=False)


def reads_high(case: Case, path: str, frequency_hz: float) -> str:
    return failed_check(case, path, Band(round(frequency_hz) - 1, round(frequency_hz)), low=False)
