"""A market may set the range and the averaging time itself, whatever the lab's parameters allow for another."""

from dataclasses import replace

from bench.judge.case import Case, Judged
from bench.judge.emissions import judge_mask, unmeasured
from bench.judge.masks import Mask
from bench.regulation import Band

# The rules ask for a harmonic, and not for a fixed frequency, of a channel that lies above this.
HARMONICS_FROM_HZ = 10e9


def judge_whole(case: Case, mask: Mask, title: str, maps: int) -> Judged:
    results, figures = judge_mask(case, mask, title, maps)
    stated, occupied = case.rules.figures, case.rules.occupied
    if "highest-frequency" not in stated:
        return results, figures
    harmonic_hz = stated["highest-harmonic"].value * occupied.high_hz * (occupied.centre_hz >= HARMONICS_FROM_HZ)
    demanded = Band(0, round(max(1e6 * stated["highest-frequency"].value, harmonic_hz)))
    lines = tuple(replace(line, band=band) for line in mask if (band := line.band.intersect(demanded)))
    if case.number("spectrum.max-dwell") > (most_ms := stated["max-dwell"].value):
        reason = (
            f'the parameter "spectrum.max-dwell" is over the {most_ms:g} ms that {stated["max-dwell"].source} allow'
        )
        results.append(case.without_value("inconclusive", reason))
    return results + unmeasured(case, Mask(lines), f", as {stated['highest-frequency'].source} asks for it"), figures
