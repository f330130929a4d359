"""Sphere scans on the simulator: scenes and rigs in, levels out."""

from dataclasses import dataclass, replace
from itertools import pairwise

from bench.assembly.simulation import simulate
from bench.judge.correction import trace_of
from bench.run.sequencer import rehearsal
from bench.steps.scan import scan_channel
from tests.bench.benches import bench_with
from tests.support import device, setup_of

# Close under the limit, where the search goes on until no lobe could cross it, and far under, where it stops early.
LEVEL, AMPLE = -43.0, -55.0


@dataclass
class Scanned:
    setup: object
    transmitter: object
    found: object
    time_s: float
    # Each change of an axis that the operator moves.
    moves_by_hand: int

    @property
    def level(self):
        return self.found.maximum.value

    @property
    def scan(self):
        return self.transmitter.channel_search().scan()

    @property
    def truth(self):
        return simulate(self.setup).world.truth


def scan(folder, scene, *, rig=None, bench=None, size=None, lab=None, level=LEVEL, then=None, **method):
    """With `then`, a function of the channel that runs while the bench is connected, its result comes second."""
    text = f"[emission]\nmean_psd_dbm_per_mhz = {level}\n{scene}"
    dut = device(more=f"size_m = {size}" if size else "")
    setup = setup_of(folder, dut=dut, scene=text, bench=bench_with(rig) if rig else bench, lab=lab)
    with rehearsal(replace(setup, method=replace(setup.method, **method))) as sequencer:
        transmitter, station = sequencer.bench.transmitters["m"], sequencer.station
        found = scan_channel(transmitter)
        geometry, places = station.rack.geometry("horn"), []
        for acquisition in station.journal.acquisitions:
            targets = geometry.targets(*acquisition.request.view.direction or (0, 0))
            places.append([value for axis, value in targets.items() if geometry.axes[axis].by_hand])
        moves = sum(a != b for a, b in pairwise(places))
        scanned = Scanned(setup, transmitter, found, station.elapsed_s, moves)
        return (scanned, then(transmitter.channel_search())) if then else scanned


def final_trace(search, view):
    return trace_of(search.finals[view][0], search.eut.case)


def above_the_plane(search):
    return max(final_trace(search, view).level_dbm.max() for view in search.strongest(search.span, lowest_deg=0.0))
