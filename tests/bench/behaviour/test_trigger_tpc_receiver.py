"""Trigger-before-transmit, transmit power control and the receiver under an interferer."""

import numpy as np
import pytest

from bench.requirements import findings
from tests.bench.behaviour.helpers import failed, judged_again, measure
from tests.bench.benches import FAR
from tests.bench.scenes import timing
from tests.support import device

TRIGGER, RECEIVER = "trigger-before-transmit", "receiver-interference"
UNPROMPTED, DURATION = "emission without a trigger", "transmission after a trigger"
TRIGGERED = device(mitigations=["tbt", "ldc"])


@pytest.mark.parametrize(
    "dut",
    [device(mitigations=["tbt", "tpc"]), device(mitigations=["tbt", "ldc"], mode=(4000, 380))],
    ids=["TPC", "LDC at 4 GHz"],
)
@pytest.mark.parametrize(("duration_s", "verdict"), [(9.5, "pass"), (10.5, "fail")])
def test_the_transmission_after_a_trigger(tmp_path, dut, duration_s, verdict):
    run = measure(tmp_path, TRIGGER, dut, f"trigger.duration_s = {duration_s}")
    assert run.verdict(TRIGGER) == verdict
    assert run.of(TRIGGER, DURATION)[0].value == pytest.approx(duration_s, abs=0.1)


@pytest.mark.parametrize(
    ("scene", "broken"),
    [
        ("trigger.untriggered = true", {UNPROMPTED, DURATION}),
        ("trigger.duration_s = 1e6", {DURATION}),
        (f"trigger.duration_s = 1e6\n{timing(1, 40_000)}", {DURATION}),
    ],
)
def test_a_device_that_does_not_wait_or_never_stops(tmp_path, scene, broken):
    assert failed(measure(tmp_path, TRIGGER, TRIGGERED, scene), TRIGGER) == broken


def test_a_device_that_ignores_its_trigger_too_does_not_pass(tmp_path):
    run = measure(tmp_path, TRIGGER, TRIGGERED)
    number = findings.reading_of(run.sequencer.findings[0]).parts[-1].watch
    raw = run.acquisitions[number].raw
    assert [result.verdict for result in judged_again(run, number, np.full_like(raw, raw.min()))] == ["inconclusive"]


@pytest.mark.parametrize(
    ("mean", "range_db", "broken"),
    [(-43, 12.5, set()), (-43, 11.5, {"TPC range"}), (-60, 11.5, {"TPC range"}), (-40, 12.5, {"lowest mean PSD"})],
)
def test_the_tpc_range_and_the_level_that_it_reaches(tmp_path, mean, range_db, broken):
    scene = f"emission.mean_psd_dbm_per_mhz = {mean}\ntpc.range_db = {range_db}"
    run = measure(tmp_path, "tpc", device(mitigations=["tpc"]), scene)
    assert [result.value for result in run.of("tpc")] == pytest.approx([range_db, mean - range_db], abs=0.1)
    assert (failed(run, "tpc"), run.verdict("tpc")) == (broken, "fail" if broken else "pass")


def test_noise_that_shortens_the_tpc_range_fails_no_device(tmp_path):
    scene = "emission.mean_psd_dbm_per_mhz = -50\ntpc.range_db = 12.5"
    (result,) = measure(tmp_path, "tpc", device(mitigations=["tpc"]), scene, FAR).of("tpc", "TPC range")
    assert (result.verdict, result.value < 12) == ("inconclusive", True)


@pytest.mark.parametrize(
    ("declared", "scene", "expected"),
    [
        ("", "receiver.in_band_dbm = -84.5", "p" * 10),
        ("", "receiver.in_band_dbm = -85.5", "f" + "p" * 9),
        ("", "receiver.out_of_band_dbm = -50.5", "pppppffffp"),
        # 0.2 dB under the level that costs one packet in ten, it loses 4 %.
        ("", "receiver.in_band_dbm = -84.8", "p" * 10),
        ("[receiver]\nmax_packet_error_rate = 0.01", "receiver.in_band_dbm = -84.8", "f" + "p" * 9),
        ("", "receiver.packet_error_rate = 0.5", "i" * 10),
        ("", "bench.open_stimulus = true", "e"),
    ],
)
def test_the_packet_error_rate_against_the_criterion(tmp_path, declared, scene, expected):
    """The weak interferer at the centre and four places beside it, the strong one at those four, and afterwards."""
    run = measure(tmp_path, RECEIVER, device(tables=declared), scene)
    assert "".join(result.verdict[0] for result in run.of(RECEIVER)) == expected
