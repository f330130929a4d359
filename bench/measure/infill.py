"""Where a narrow lobe could lie between two cuts and show on neither, because a wider one covers its flanks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bench.measure.candidates import Spot, Terrain
from bench.measure.envelope import runs
from bench.measure.geometry import arc_per_degree
from bench.measure.grid import SIDES
from bench.rf.path import Floats

# A bump on a cut must stand this far above what the cuts beside it foretell.
BUMP_DB = 0.15
# Where between two cuts a lobe is tried, evenly about the middle.
SHARES = np.linspace(0.2, 0.8, 9)


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of the line midway between two cuts. Its spot is its middle, with the highest level foretold on it."""

    spot: Spot
    along_deg: Floats
    foretold_dbm: Floats

    def bumps(self, angles: Floats, levels: Floats, least_dbm: float) -> Iterator[tuple[float, float]]:
        """The angle and level of each top that was not foretold."""
        foretold = np.interp(angles, self.along_deg, self.foretold_dbm)
        for start, end in zip(*runs((levels > foretold + BUMP_DB) & (levels > least_dbm)), strict=True):
            top = start + int(levels[start:end].argmax())
            yield float(angles[top]), float(levels[top])


def stretches(terrain: Terrain, best_dbm: float) -> list[Stretch]:
    """The highest first. Only where both cuts are wide and high enough to hide a lobe that exceeds the best level."""
    found, angle, levels = [], terrain.scan.along, terrain.level_dbm
    for line, (low_deg, high_deg) in enumerate(zip(terrain.across_deg, terrain.across_deg[1:], strict=False)):
        middle_deg = round(float(low_deg + high_deg) / 2, 1)
        arc = arc_per_degree((0.0, min(abs(low_deg), abs(high_deg))), angle)
        flank_dbm = best_dbm - 12 * (SHARES[:, None, None] * (high_deg - low_deg) / terrain.beamwidth_deg) ** 2
        before, low, high, after = (levels[:, min(max(line + i, 0), levels.shape[1] - 1)] for i in (-1, 0, 1, 2))
        # The cubic through four cuts, which is exact for a lobe.
        foretold = (9 * (low + high) - before - after) / 16
        for side, hides in enumerate(((low > flank_dbm) & (high > flank_dbm[::-1])).any(axis=0)):
            for start, end in zip(*runs(hides), strict=True):
                part = slice(max(start - 1, 0), end + 1)
                along_deg, place = terrain.along_deg[part], (start + end) // 2
                if (end - start) * float(np.diff(along_deg).mean()) * arc >= terrain.beamwidth_deg:
                    centre = float(terrain.along_deg[place]), middle_deg
                    frequency_hz, top_dbm = terrain.frequency_hz[side, line, place], foretold[side, part].max()
                    spot = Spot(centre if angle == "azimuth" else centre[::-1], SIDES[side], frequency_hz, top_dbm)
                    found.append(Stretch(spot, along_deg, foretold[side, part]))
    return sorted(found, key=lambda stretch: -stretch.spot.level_dbm)
