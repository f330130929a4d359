"""The mean and peak limits across frequency: a table's rows, raised where a route is earned."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

from bench.regulation.annex import Levels, Protection, Section
from bench.regulation.band import Band
from bench.regulation.model import Limit
from bench.regulation.names import TESTED_BY
from bench.regulation.parameters import Ledger, Parameters
from bench.regulation.victims import victims

# A route, and a band in which it may be taken.
Grant = tuple[Levels, Band]


def declared_routes(section: Section, mitigations: Collection[str]) -> list[Levels]:
    missing = {requirement for name, requirement in TESTED_BY.items() if name not in mitigations}
    return [route for route in section.route if missing.isdisjoint(route.needs)]


def tested_bands(route: Levels, section: Section, occupied: Band, reach: Band) -> Iterator[Band]:
    """Where a run tests the route's conditions, and so where it may be taken. Victims are played within `reach`."""
    if "daa" in route.needs:
        bands = [row.ghz for row in victims().daa if row.ghz.overlaps(reach)]
        yield from filter(None, map(route.ghz.intersect, bands))
    elif "lbt" in route.needs:
        services = [row.ghz for row in victims().lbt if row.ghz.overlaps(route.ghz)]
        untested = [band for band in services if not band.overlaps(reach)]
        if untested != services:
            yield from (piece for piece in route.ghz.split(untested) if piece not in untested)
    elif occupied.overlaps(route.mode_in_ghz or route.ghz):
        # Timing and power control act on the whole signal, skirts included.
        skirts = occupied.doubled
        pieces = route.ghz.split(row.ghz for row in section.rows)
        yield from (piece for piece in pieces if piece.overlaps(skirts))


def mask(section: Section, grants: Sequence[Grant], height_m: float | None, ledger: Ledger) -> tuple[Limit, ...]:
    """A row stays whole unless different limits hold within it."""
    edges = [*(band for _, band in grants), *(protection.ghz for protection in section.protection)]
    limits = []
    for row in section.rows:

        def choice(piece: Band, row: Levels = row) -> tuple[Levels, Protection | None]:
            routes = [route for route, band in grants if band.overlaps(piece)]
            protection = next((each for each in section.protection if each.ghz.overlaps(piece)), None)
            return _best(row, routes, ledger.parameters), protection

        for (levels, protection), run in groupby(row.ghz.split(edges), choice):
            pieces = list(run)
            limit = _limit(Band(pieces[0].low_hz, pieces[-1].high_hz), row, levels, ledger)
            limits.append(_protected(limit, protection, height_m, ledger) if protection else limit)
    return tuple(limits)


def _keys(row: Levels, levels: Levels) -> list[str]:
    """Of the mean, and of the peak if there is one."""
    return [f"{levels.key}.mean", *[f"{each.key}.peak" for each in (levels, row) if each.peak is not None][:1]]


def _best(row: Levels, routes: Sequence[Levels], parameters: Parameters) -> Levels:
    """The highest levels. Among equals: no exterior limit (the Annex forbids it with trigger-before-transmit), then
    the fewest conditions, then the Annex's order."""

    def rank(levels: Levels) -> tuple[list[float], bool, int]:
        return (
            [-parameters.number(key) for key in _keys(row, levels)],
            "exterior-limit" in levels.needs,
            len(levels.needs),
        )

    return min((row, *routes), key=rank)


def _limit(band: Band, row: Levels, levels: Levels, ledger: Ledger) -> Limit:
    mean, *peak = _keys(row, levels)
    return Limit(
        band=band,
        mean_dbm_per_mhz=ledger.number(mean),
        peak_dbm=ledger.number(*peak) if peak else None,
        conditions=levels.needs,
        source=ledger.source(mean, *peak),
    )


def _protected(limit: Limit, protection: Protection, height_m: float | None, ledger: Ledger) -> Limit:
    """No declared height counts as low, and no height lifts the limit above the row's."""
    low_height = f"{protection.key}.low-height"
    if height_m is None or height_m <= ledger.number(low_height):
        key = f"{protection.key}.mean-low"
        mean = ledger.number(key)
    else:
        key = f"{protection.key}.mean-at-10km"
        mean = ledger.number(key) - 20 * math.log10(10_000 / height_m)
    if mean >= limit.mean_dbm_per_mhz:
        return limit
    sources = ledger.source(key)
    if not sources.startswith(limit.source):
        sources = f"{sources}; {limit.source}"
    return limit.model_copy(update={"mean_dbm_per_mhz": mean, "source": sources})
