"""What every analyzer driver must do, on every kind of link."""

from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from bench.measure.station import RANGES
from instruments.errors import BenchError, LinkError, UnsupportedError
from instruments.registry import BUILT_IN
from instruments.sim.faults import Injector
from tests.instruments.scpi_bench import INSTR, QUASI_PEAK, SOCKET, SWEEP, acquire, analyzer_bench, sweep


@pytest.fixture(params=[(name, bus) for name in BUILT_IN["analyzer"] for bus in (INSTR, SOCKET)], ids=" ".join)
def bench(request):
    bench = analyzer_bench(*request.param, timeout_s=2)
    bench.identity = bench.driver.connect()
    bench.driver.configure(SWEEP)
    bench.sent()
    return bench


def recovers(bench):
    """After connecting again, the trace is that of the newest sweep."""
    bench.driver.connect()
    bench.driver.configure(SWEEP)
    return set(acquire(bench.driver).level_dbm) == {-len(bench.swept)}


def test_it_is_marked_simulated_and_knows_its_limits(bench):
    assert bench.identity.simulated
    assert bench.driver.limits().max_frequency_hz >= 40e9
    assert bench.driver.limits().has_preamp


def test_nothing_left_in_the_instrument_shifts_the_trace(bench):
    result = acquire(bench.driver)
    assert result.level_dbm.dtype == np.float32
    assert result.level_dbm.tolist() == [-1.0] * 1001
    assert bench.swept == [(SWEEP, "rms")]
    assert not result.overloaded


def test_any_settings_can_follow_any_other(bench):
    all_settings = [
        sweep(start_hz=30e6, stop_hz=1e9, rbw_hz=100e3, vbw_hz=300e3, points=9701, detector="peak"),
        sweep(start_hz=26e9, stop_hz=40e9, sweeps=50, preamp=True, reference_dbm=-30.0),
        sweep(start_hz=8e9, stop_hz=8e9, points=301, sweep_time_s=2e-4, attenuation_db=20.0, reference_dbm=10.0),
        sweep(start_hz=30e6, stop_hz=30e6, sweeps=3, attenuation_db=30.0, reference_dbm=10.0),
        sweep(start_hz=26e9, stop_hz=27e9, rbw_hz=3e6, sweep_time_s=400.0),
        QUASI_PEAK,
    ]
    for first in all_settings:
        for second in all_settings:
            for wanted in (first, second):
                assert bench.driver.configure(wanted) == wanted
                acquire(bench.driver)
                assert bench.swept[-1] == (wanted, "rms")


@pytest.mark.parametrize("change", [{"stop_hz": 434e6}, {"rbw_hz": 100e3}])
def test_the_quasi_peak_is_read_only_in_zero_span_and_a_cispr_bandwidth(bench, change):
    with pytest.raises(UnsupportedError, match="CISPR bandwidth"):
        bench.driver.configure(replace(QUASI_PEAK, **change))


def test_a_refused_quasi_peak_sweep_leaves_no_cispr_filter_behind(bench):
    with pytest.raises(UnsupportedError):
        bench.driver.configure(replace(QUASI_PEAK, attenuation_db=99))
    bench.driver.configure(SWEEP)
    acquire(bench.driver)
    assert bench.swept == [(SWEEP, "rms")]


def test_rounded_values_come_back_as_the_instrument_has_them(bench):
    actual = bench.driver.configure(sweep(rbw_hz=4.9e6, vbw_hz=150e6, attenuation_db=10.4))
    acquire(bench.driver)
    assert (actual.rbw_hz, actual.attenuation_db) == (5e6, 10)
    assert 50e6 <= actual.vbw_hz <= 80e6
    assert bench.swept[-1][0] == actual


@pytest.mark.parametrize(("mixer_dbm", "gain_db"), [(0, 20), (-10, 20), (-10, 35), (-22, 30)])
def test_every_range_works_under_any_cap_on_the_reference_level(bench, mixer_dbm, gain_db):
    bench.twin.mixer_dbm, bench.twin.preamp_gain_db, bench.twin.top_reference_dbm = mixer_dbm, gain_db, 23
    for preamp, attenuation_db, reference_dbm in (*RANGES, *RANGES[::-1]):
        bench.sent()
        wanted = sweep(preamp=preamp, attenuation_db=attenuation_db, reference_dbm=reference_dbm)
        actual = bench.driver.configure(wanted)
        allowed_dbm = min(reference_dbm, attenuation_db + mixer_dbm - gain_db * preamp, 23)
        assert allowed_dbm - 5 < actual.reference_dbm <= allowed_dbm
        assert actual == replace(wanted, reference_dbm=actual.reference_dbm)
        messages = bench.sent()
        bench.inject("overload")
        assert acquire(bench.driver).overloaded
        assert bench.swept[-1][0] == actual
    assert sum("?" in message for message in messages) == 1  # the second time, it asks for what is allowed


def test_an_analyzer_that_needs_alignment_gives_no_trace_and_is_not_tried_again(bench):
    bench.inject("misaligned", after=1)
    acquire(bench.driver)
    for step in (lambda: acquire(bench.driver), bench.driver.connect):
        with pytest.raises(BenchError, match="self-alignment") as caught:
            step()
        assert type(caught.value) is BenchError


@pytest.mark.parametrize(("state", "kind"), [("Detected", BenchError), ("Cleared", LinkError)])
def test_a_call_for_alignment_in_the_error_queue_alone_is_heard(bench, state, kind):
    bench.twin.errors.append((64, f"Align Now, All required;{state}"))
    with pytest.raises(BenchError, match="Align Now") as caught:
        acquire(bench.driver)
    assert type(caught.value) is kind


def test_messages_are_few(bench):
    acquire(bench.driver)
    bench.sent()
    bench.driver.configure(SWEEP)
    assert bench.sent() == []
    bench.driver.start()
    assert bench.sent()[1:] == ["INIT;*OPC"]
    bench.driver.finish()
    assert len(bench.sent()) == 2
    bench.driver.configure(sweep(sweep_time_s=2.0))
    assert bench.sent()[:-1] == ["SWE:TIME 2"]


@pytest.mark.parametrize("change", [{"stop_hz": 50e9}, {"rbw_hz": 100e6}, {"points": 200001}, {"attenuation_db": 99}])
def test_what_it_cannot_do_is_refused_and_does_no_harm(bench, change):
    with pytest.raises(UnsupportedError):
        bench.driver.configure(sweep(**change))
    assert bench.driver.configure(SWEEP) == SWEEP


@pytest.mark.parametrize(
    ("setting", "stuck_at"),
    [("detector", "POS"), ("mode", "WRIT"), ("type", "FFT"), ("count", 100), ("level_offset", 3), ("stop", 9e9)],
)
def test_a_setting_that_did_not_take_is_an_error(bench, setting, stuck_at):
    bench.twin.catch_up = lambda: bench.twin.values.update({setting: stuck_at})
    with pytest.raises(LinkError, match="did not take"):
        bench.driver.configure(sweep(sweeps=5))
    with pytest.raises(BenchError, match="must be configured"):
        bench.driver.start()


def test_a_sweep_too_fast_for_its_filter_is_an_error(bench):
    bench.driver.configure(sweep(rbw_hz=100e3, sweep_time_s=0.02))  # 1 GHz / (100 kHz)^2 is 0.1 s
    with pytest.raises(UnsupportedError, match="uncalibrated"):
        acquire(bench.driver)


def test_the_longest_trace_with_line_feeds_in_every_point(bench):
    level = np.frombuffer(b"\xc2\x0a\x0a\xc2", "<f4")[0]  # the same in either byte order
    bench.world.sweep = lambda settings, *_: (np.full(settings.points, level), False)
    bench.driver.configure(sweep(points=100001))
    assert np.array_equal(acquire(bench.driver).level_dbm, np.full(100001, level))


def test_sweeps_may_outlast_the_io_timeout(bench):
    bench.driver.configure(sweep(sweep_time_s=20.0, sweeps=5))
    before_s = bench.clock.now()
    acquire(bench.driver)
    assert 100.15 <= bench.clock.now() - before_s < 100.7


def test_a_sweep_that_never_ends_is_given_up(bench):
    bench.inject("endless-sweep")
    with pytest.raises(LinkError, match="did not finish"):
        acquire(bench.driver)
    assert bench.clock.now() < 70
    assert bench.twin.busy_until_s() is None
    assert recovers(bench)


def test_ctrl_c_finds_it_asleep_and_the_sweep_is_aborted(bench, monkeypatch):
    def interrupt(seconds):
        if seconds > 1:
            raise KeyboardInterrupt

    bench.driver.configure(sweep(sweep_time_s=400.0))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(bench.clock, "sleep", interrupt)
        acquire(bench.driver)
    bench.driver.make_safe()
    assert bench.twin.busy_until_s() is None
    assert recovers(bench)


def test_overload_belongs_to_its_own_sweep(bench):
    bench.inject("overload", after=1)
    assert [acquire(bench.driver).overloaded for _ in range(3)] == [False, True, False]
    bench.twin.overload_event = bench.twin.overload_bit  # between sweeps
    assert not acquire(bench.driver).overloaded
    bench.twin.overload_condition = bench.twin.overload_bit  # lasting, so there is no new event
    assert acquire(bench.driver).overloaded


def test_an_overload_seen_while_waiting_is_not_forgotten(bench):
    bench.driver.configure(sweep(sweeps=20))
    bench.driver.start()
    bench.twin.overload_event = bench.twin.overload_bit
    assert bench.driver.finish().overloaded


def test_input_protection_is_reported_and_then_reset(bench):
    bench.inject("input-protection")
    assert acquire(bench.driver).overloaded
    result = acquire(bench.driver)
    assert (result.overloaded, result.level_dbm[0]) == (False, -2)


@pytest.mark.parametrize("kind", ["sentinel", "nan", "truncated-block", "queued-error"])
def test_a_bad_trace_is_no_reading(bench, kind):
    bench.inject(kind)
    with pytest.raises(LinkError):
        acquire(bench.driver)
    assert recovers(bench)


def test_blocks_need_no_terminator(bench):
    bench.inject("unterminated-block", times=3)
    assert [acquire(bench.driver).level_dbm[0] for _ in range(4)] == [-1, -2, -3, -4]


def test_a_trace_of_the_wrong_length_is_refused(bench):
    bench.twin.values["points"] = 501
    with pytest.raises(LinkError, match="1001 points"):
        acquire(bench.driver)


@pytest.mark.parametrize("bit", [64, 128])
def test_an_instrument_that_was_touched_or_restarted_is_not_trusted(bench, bit):
    bench.twin.event_status |= bit
    with pytest.raises(LinkError, match="settings are unknown"):
        acquire(bench.driver)
    assert recovers(bench)


@pytest.mark.parametrize("kind", ["late-reply", "stale-reply", "lost-reply", "dropped-link"])
def test_no_link_fault_at_any_message_gives_another_sweeps_trace(bench, kind):
    for after in count():
        bench.simulator.faults["analyzer"] = bench.twin.faults = Injector()
        bench.inject(kind, "?", after=after)
        with suppress(LinkError):
            assert recovers(bench)
            for _ in range(2):
                assert set(acquire(bench.driver).level_dbm) == {-len(bench.swept)}
        if not bench.twin.faults.struck:
            break
        assert recovers(bench)
    assert after > 30


def test_a_dead_runs_trace_is_skipped(bench):
    bench.world.sweep = lambda settings, *_: (np.full(settings.points, np.float32(-34.5)), False)  # holds 0x0A
    acquire(bench.driver)
    bench.inject("left-over-reply")
    assert bench.driver.connect() == bench.identity


def test_silence_is_one_error_in_bounded_time(bench):
    bench.inject("silent")
    for step in (bench.driver.start, bench.driver.make_safe, bench.driver.connect):
        before_s = bench.clock.now()
        with pytest.raises(LinkError, match="within 2 s"):
            step()
        assert bench.clock.now() - before_s < 2.1
    bench.driver.close()


def test_finish_needs_a_start(bench):
    acquire(bench.driver)
    with pytest.raises(BenchError, match="no sweep"):
        bench.driver.finish()
