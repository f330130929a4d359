"""Sphere scans on the simulator: scenes and rigs in, levels out."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from bench.assembly.simulation import simulate
from bench.judge.traces import trace_of
from bench.run.sequencer import rehearsal
from bench.steps.scan import scan_channel
from tests.support import BENCH, device, setup_of

LEVEL = -43.0
TABLE = 'driver = "ets-2090"\nresource = "GPIB0::9::INSTR"\npolarisation = { resource = "GPIB0::8::INSTR" }\n'


def lobe(azimuth, elevation, width=20, level=0, side="vertical", more=""):
    return (
        f"[[pattern.lobe]]\nazimuth_deg = {azimuth}\nelevation_deg = {elevation}\nwidth_deg = {width}\n"
        f'level_db = {level}\npolarisation = "{side}"\n{more}\n'
    )


def two_axis(azimuth="low = 0, high = 360", elevation="low = -90, high = 90"):
    own = "" if "by_hand" in elevation else ', resource = "GPIB0::10::INSTR"'
    return f"{TABLE}azimuth = {{ {azimuth} }}\nelevation = {{ {elevation}{own} }}\n"


def bench_with(positioner):
    return re.sub(r"\[positioner\].*?\n\n", f"[positioner]\n{positioner}\n\n", BENCH, count=1, flags=re.DOTALL)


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
        return self.transmitter.channel.scan

    @property
    def truth(self):
        return simulate(self.setup).world.truth


def scan(folder, scene, *, rig=None, bench=None, size=None, then=None, **method):
    """With `then`, a function of the channel that runs while the bench is connected, its result comes second."""
    text = f"[emission]\nmean_psd_dbm_per_mhz = {LEVEL}\n{scene}"
    dut = device(more=f"size_m = {size}" if size else "")
    setup = setup_of(folder, dut=dut, scene=text, bench=bench_with(rig) if rig else bench)
    with rehearsal(replace(setup, method=replace(setup.method, **method))) as sequencer:
        transmitter, station = sequencer.campaign.transmitter("m"), sequencer.station
        found = scan_channel(transmitter)
        geometry, places = station.rack.geometry("horn"), []
        for acquisition in station.journal.acquisitions:
            targets = geometry.targets(*acquisition.request.view.direction or (0, 0))
            places.append([value for axis, value in targets.items() if geometry.axes[axis].by_hand])
        moves = sum(a != b for a, b in pairwise(places))
        scanned = Scanned(setup, transmitter, found, station.elapsed_s, moves)
        return (scanned, then(transmitter.channel)) if then else scanned


def above_the_plane(channel):
    return max(trace_of(look, channel.subject.case).level_dbm.max() for look in channel.strongest(lowest_deg=0.0))
