"""Bursts against the dwell, and events during a sweep."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from instruments.sim.world.gate import Gate
from instruments.sim.world.history import KEPT, History
from tests.instruments.sim.world import helpers
from tests.instruments.sim.world.helpers import level, trace, world


def bursts(readings_dbm, dwell_s):
    """Start times and lengths of the runs above -60 dBm."""
    edges = np.flatnonzero(np.diff(np.r_[False, readings_dbm > -60, False])) * dwell_s
    return edges[::2], edges[1::2] - edges[::2]


def test_each_sweep_costs_30_ms():
    assert world().sweep_duration(helpers.settings(points=1000, sweeps=5)) == approx(5.15)


@pytest.mark.parametrize("detector", ["rms", "peak"])
def test_default_bursts(detector):
    readings = trace(world(state="normal"), points=100_000, dwell_s=1e-5, detector=detector)
    starts_s, lengths_s = bursts(readings, 1e-5)
    assert np.diff(starts_s) == approx([0.1] * 9, abs=1.1e-5)
    assert lengths_s == approx(0.4e-3, abs=1.1e-5)


@pytest.mark.parametrize(
    ("on_ms", "period_ms", "boost_db"), [(0.4, 100, 3.98), (0.1, 50, 10), (3, 20, 0), (0.1, 0.4, 5.23)]
)
def test_the_mean_is_the_strongest_millisecond(on_ms, period_ms, boost_db):
    made = world(f"[timing]\non_ms = {on_ms}\nperiod_ms = {period_ms}", state="normal")
    assert trace(made, points=20_000, dwell_s=1e-5).max() == approx(-43 + boost_db, abs=0.05)
    assert trace(made, sweeps=3000).max() == approx(-43, abs=0.02)


def test_a_long_dwell_reads_bursts_low():
    assert trace(world(state="normal"), dwell_s=0.1) == approx(-43 - 20, abs=0.03)


def test_one_sweep_misses_most_bursts_and_max_hold_fills_in():
    made = world(state="normal")
    sweep = {"span_hz": 10e6, "points": 301}
    assert (trace(made, **sweep) > -60).sum() <= 8
    assert trace(made, sweeps=3000, **sweep) == approx(-43, abs=0.02)


def test_jitter_frees_a_sweep_that_is_in_step_with_the_bursts():
    assert (trace(world(state="normal"), points=70, sweeps=2000) > -44).sum() > 10


def test_a_spur_is_gated_with_the_bursts():
    made = world("[[spur]]\nfrequency_mhz = 2450\nlevel_dbm = -40", state="normal")
    readings = trace(made, centre_hz=2450e6, points=10_000, dwell_s=1e-4)
    assert len(bursts(readings, 1e-4)[0]) == 10
    assert readings.max() == approx(-40 + 3.98, abs=0.02)


def test_a_spell_late_in_the_hour():
    made = world("[[timing.spell]]\nstart_s = 3000\nduration_s = 0.5\non_ms = 8\nperiod_ms = 50", state="normal")
    made.clock.sleep(2999 - 0.010)
    starts_s, lengths_s = bursts(trace(made, points=20_000, dwell_s=1e-4), 1e-4)
    assert starts_s[lengths_s > 1e-3] == approx(1 + 0.05 * np.arange(10), abs=2e-4)
    assert lengths_s[lengths_s > 1e-3] == approx(8e-3, abs=2e-4)
    assert (lengths_s < 1e-3).sum() == 15


def test_switching_off_shows_within_the_point_where_it_happened():
    made = world()
    readings = trace(made, span_hz=10e6, events=[(0.04025, lambda: made.device.enter("off"))])
    assert readings[:40] == approx(-43, abs=0.02)
    assert readings[40] == approx(-43 - 6.02, abs=0.02)
    assert readings[41:].max() < -91


def test_max_hold_keeps_what_was_there_for_only_some_sweeps():
    made = world(state="off")
    events = [(13.0, lambda: made.device.enter("test")), (13.5, lambda: made.device.enter("off"))]
    assert trace(made, sweeps=1000, events=events) == approx(-43, abs=0.02)


def test_a_device_that_does_not_transmit():
    assert level(world("[emission]\ntransmits = false")) == approx(-92, abs=0.05)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    st.integers(1, 30), st.integers(1, 60), st.integers(1, 200), st.lists(st.integers(0, 999), min_size=1, max_size=8)
)
def test_on_times_equal_a_count_of_ticks(on, off, dwell, starts):
    tick_s, points = 1e-4, 9
    gate = Gate(on * tick_s, (on + off) * tick_s, origin_s=7 * tick_s)
    ticks = np.array(starts)[:, None, None] + np.arange(points * dwell).reshape(points, dwell)
    counted_s = ((ticks - 7) % (on + off) < on).sum(axis=2) * tick_s
    edges_s = np.arange(points + 1) * dwell * tick_s
    assert gate.on_times(starts[0] * tick_s, edges_s) == approx(counted_s[0], abs=1e-12)
    best_s = gate.best_on_times(np.array(starts) * tick_s, edges_s[:-1], dwell * tick_s)
    assert best_s == approx(counted_s.max(axis=0), abs=1e-12)


def test_history_is_pruned_but_keeps_the_recent_past():
    history, count = History(-1), 5 * KEPT
    for step in range(count):
        history.set(step, step)
    assert len(history.changes(-1, count)) <= 2 * KEPT
    assert all(history.at(step + 0.5) == step for step in range(count - KEPT, count))
