"""The default device complies: read through a lossless cable, and held against each limit."""

import numpy as np
import pytest
from pytest import approx

from bench.assembly.compliant import device_spec
from bench.regulation import Band, Installation, load_parameters, rules_for
from instruments.roles import Channel
from tests.instruments.sim.world.helpers import trace, world

DEVICES = [
    ("generic", ["ldc"], 4492.8, 499.2),
    ("generic", ["daa"], 8486.4, 499.2),
    ("vehicle", [], 7987.2, 499.2),
    ("vehicle", ["ldc"], 6489.6, 499.2),
    ("vehicle", ["tbt", "ldc"], 3993.6, 400),
    ("aircraft", [], 6489.6, 499.2),
    ("aircraft", [], 7987.2, 499.2),
    ("fixed-outdoor", [], 8250, 499.2),
    ("enhanced-indoor", [], 6250, 499.2),
    ("material-contact", ["lbt"], 3000, 2000),
    ("material-contact", ["daa"], 4000, 1500),
    ("material-non-contact", [], 4500, 2500),
]


def declare(category, mitigations, centre_mhz, bandwidth_mhz):
    channel = Channel("mode", centre_mhz * 1e6, bandwidth_mhz * 1e6)
    occupied = Band(channel.centre_hz - channel.bandwidth_hz / 2, channel.centre_hz + channel.bandwidth_hz / 2)
    rules = rules_for(category, mitigations, occupied, Installation(), load_parameters())
    return device_spec([(channel, rules)], mitigations, 0.0, "impulse").modes[0], rules


def highest(made, band, **wanted):
    """Over the part of a band that the emission can reach, edges included."""
    channel = made.channels[0]
    low_hz = max(band.low_hz, channel.centre_hz - channel.bandwidth_hz)
    high_hz = min(band.high_hz, channel.centre_hz + channel.bandwidth_hz)
    if high_hz <= low_hz:
        return -np.inf
    sweep = {"centre_hz": (low_hz + high_hz) / 2, "span_hz": high_hz - low_hz, "points": 2001, "reference_dbm": 20}
    return trace(made, **sweep, **wanted).max()


@pytest.mark.parametrize(
    ("declared", "mean", "peak"), [(DEVICES[3], -43, -3), (DEVICES[2], -55, -16.3), (DEVICES[8], -33, 7)]
)
def test_levels(declared, mean, peak):
    mode, _ = declare(*declared)
    assert (mode.mean_psd_dbm_per_mhz, mode.peak_dbm) == approx((mean, peak))


def test_a_channel_well_inside_its_band_has_no_notch():
    mode, _ = declare(*DEVICES[3])
    assert (mode.notches, mode.unnotched_peak_dbm) == ((), None)


@pytest.mark.parametrize("declared", DEVICES, ids=str)
def test_every_limit_is_met(declared):
    mode, rules = declare(*declared)
    made = world(modes=(mode,))
    # As little noise as the peak allows without an overload.
    front_end = {"preamp": mode.peak_dbm < -21, "attenuation_db": max(mode.peak_dbm - 3, 0)}
    for limit in rules.limits:
        assert highest(made, limit.band) < limit.mean_dbm_per_mhz - 1.3
        for rbw_hz, correction_db in ((50e6, 0), (8e6, 15.92)):
            peak_dbm = highest(made, limit.band, detector="peak", rbw_hz=rbw_hz, **front_end) + correction_db
            # A peak never reads under the mean power in the RBW, which a narrow RBW's correction then magnifies.
            mean_dbm = limit.mean_dbm_per_mhz - 1.3 + 10 * np.log10(rbw_hz / 1e6) + correction_db
            assert peak_dbm < max(limit.peak_dbm - 2.5, mean_dbm) < limit.peak_dbm
    average_db = (
        made.truth.total_psd_dbm_per_mhz() - made.truth.maximum(frequency_hz=mode.channel.centre_hz).psd_dbm_per_mhz
    )
    for cap in rules.total_psd:
        assert highest(made, cap.band) + average_db < cap.value - 1.3
    for cap in rules.exterior:
        assert made.truth.maximum(elevation_deg=(0, 90)).psd_dbm_per_mhz < cap.value - 3


def test_without_its_notch_the_default_peak_still_complies():
    mode, _ = declare("aircraft", [], 6489.6, 499.2)
    made = world("[emission]\nmean_psd_dbm_per_mhz = -62", modes=(mode,))
    assert highest(made, Band(6_650_000_000, 6_675_200_000), detector="peak", rbw_hz=50e6) == approx(-24, abs=0.2)


def test_the_victim_tables_are_handed_on():
    radar = declare("generic", ["daa"], 8486.4, 499.2)[0].daa[0]
    assert (radar.low_hz, radar.high_hz, radar.check_time_s, radar.avoidance_hz) == (8.5e9, 9e9, 14, 500e6)
    assert [(zone.threshold_dbm, zone.psd_dbm_per_mhz) for zone in radar.zones] == [(-61, -65)]
    services = declare("material-contact", ["lbt"], 3000, 2000)[0].lbt
    assert {(2.5e9, -50), (2.9e9, -7)} <= {(service.low_hz, service.threshold_dbm) for service in services}
