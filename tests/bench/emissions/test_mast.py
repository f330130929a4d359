"""Under a mast, the operator lays the device on its side where the verdict needs the whole sphere."""

import pytest

from bench.run.sequencer import rehearsal
from tests.bench.benches import SHORT, bench_with
from tests.bench.scenes import emission, lobe
from tests.support import Rehearsed, device, rehearse, setup_of

MAST = bench_with('driver = "innco"\nresource = "GPIB0::9::INSTR"\nheight = { low = 0.8, high = 1.8 }')
GENERIC = device("generic", ())


def laid(run):
    return any(each.request.view.up for each in run.acquisitions)


@pytest.mark.parametrize(("overhead_db", "verdict"), [(-10.8, "pass"), (-9.8, "fail")])
def test_the_exterior_limit_is_decided_overhead(tmp_path, overhead_db, verdict):
    scene = emission(-43) + lobe(40, -60, 30) + lobe(200, 75, 40, overhead_db, "horizontal")
    (result,) = rehearse(tmp_path, "exterior-limit", bench=MAST, lab=SHORT, scene=scene).of("exterior-limit")
    assert (result.verdict, result.value) == (verdict, pytest.approx(-43 + overhead_db, abs=0.2))
    assert (result.azimuth_deg, result.elevation_deg) == pytest.approx((200, 75), abs=12)


@pytest.mark.parametrize(("under_db", "verdict"), [(-10, "pass"), (2.5, "fail")])
def test_a_cable_that_reads_higher_than_the_mast_is_borne_out_or_overruled(tmp_path, under_db, verdict):
    """The cable reads -40 either way: through a gain that is declared too high, or for a lobe under the table."""
    gain = 0.0 if under_db < 0 else 2.5
    scene = emission(-43, -4, f"antenna_gain_dbi = {gain}") + lobe(30, 10, 40) + lobe(250, -55, 40, under_db)
    run = rehearse(tmp_path, ("mean-psd", "peak-power"), dut=GENERIC, bench=MAST, lab=SHORT, scene=scene)
    assert (run.verdict("mean-psd"), run.verdict("peak-power")) == (verdict, "pass")


def test_nobody_is_asked_where_the_cable_decides(tmp_path):
    run = rehearse(tmp_path, ("mean-psd", "peak-power"), dut=GENERIC, bench=MAST, lab=SHORT)
    assert (run.verdict("mean-psd"), laid(run)) == ("pass", False)


@pytest.mark.parametrize(("more", "present"), [("upright_only = true", True), ("", False)])
def test_a_device_that_nobody_can_lay_down_stays_upright(tmp_path, more, present):
    setup = setup_of(tmp_path, dut=device(more=more), bench=MAST, lab=SHORT)
    with rehearsal(setup, ["exterior-limit"]) as sequencer:
        sequencer.station.rack.operator.present = lambda: present
        sequencer.measure_all()
    run = Rehearsed(setup, sequencer)
    assert (run.verdict("exterior-limit"), laid(run)) == ("inconclusive", False)
