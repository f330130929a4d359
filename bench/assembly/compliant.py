"""The simulated device that a scene starts from: one that complies with its declaration."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from bench.regulation import Band, Rules
from instruments.roles import Channel
from instruments.sim.spec import DaaSpec, DeviceSpec, LbtSpec, ModeSpec, Notch, SignalKind, ZoneSpec
from instruments.sim.world.filters import PEAK_BANDWIDTH_HZ, Tuning, emission
from instruments.sim.world.profile import HORIZON_DB, SPHERE_AVERAGE_DB
from instruments.sim.world.spectrum import Spectrum
from instruments.sim.world.units import MHZ, decibels

MEAN_MARGIN_DB = 1.7
PEAK_MARGIN_DB = 3.0
NOTCH_MARGIN_DB = 3.0
# A notch is this much deeper again, which leaves room for what the RBW filter takes in from beyond its edges.
LEAK_ROOM_DB = 1.0
GUARDS_MHZ = (3, 10, 20, 30, 40, 50, 60, 70, 80, 100, 150)
ROUNDING_DB = 0.02
POINTS = 401
# The ripple of a frame takes about 25 MHz off what the peak detector reads of this width.
WIDER_MHZ = 550


@dataclass(frozen=True)
class _Bound:
    """A limit on the spectrum in the strongest direction, and the margin under which it calls for a notch."""

    band: Band
    limit_db: float
    margin_db: float
    read_db: Callable[[Spectrum, Band], float]

    def over_db(self, spectrum: Spectrum) -> float:
        return self.read_db(spectrum, self.band) - self.limit_db


def device_spec(
    modes: Sequence[tuple[Channel, *tuple[Rules, ...]]],
    mitigations: Iterable[str],
    antenna_gain_dbi: float,
    signal: SignalKind = "impulse",
) -> DeviceSpec:
    """Each mode comes with the rules of every category that it is declared for."""
    return DeviceSpec(
        modes=tuple(_mode(channel, markets) for channel, *markets in modes),
        mitigations=tuple(mitigations),
        antenna_gain_dbi=antenna_gain_dbi,
        signal=signal,
    )


def _mode(declared: Channel, markets: Sequence[Rules]) -> ModeSpec:
    # A channel's number gives its chip rate. Where that is too narrow, the pulse is wider.
    wider = declared.number is not None and any(rules.min_bandwidth_hz > declared.bandwidth_hz for rules in markets)
    channel = replace(declared, bandwidth_hz=WIDER_MHZ * MHZ) if wider else declared
    means, peaks = zip(*(_highest(channel, rules) for rules in markets), strict=True)
    plain = Spectrum(
        channel.centre_hz,
        channel.bandwidth_hz,
        mean_psd_dbm_per_mhz=round(min(means) - MEAN_MARGIN_DB, 6),
        peak_dbm=round(min(peaks) - PEAK_MARGIN_DB, 6),
    )
    bounds = [bound for rules in markets for bound in _bounds(rules, _around(channel, 1.0))]
    notched = plain
    for bound in bounds:
        if bound.over_db(notched) > ROUNDING_DB - bound.margin_db:
            notched = _notched(notched, bound, bound.over_db(plain) + NOTCH_MARGIN_DB + LEAK_ROOM_DB)
    peak_excess_db = max(
        (bound.over_db(plain) + PEAK_MARGIN_DB for bound in bounds if bound.read_db is _peak_dbm), default=0.0
    )
    return ModeSpec(
        channel=declared,
        bandwidth_hz=channel.bandwidth_hz if wider else None,
        mean_psd_dbm_per_mhz=plain.mean_psd_dbm_per_mhz,
        peak_dbm=plain.peak_dbm,
        notches=notched.notches,
        unnotched_peak_dbm=round(plain.peak_dbm - peak_excess_db, 2) if peak_excess_db > ROUNDING_DB else None,
        daa=tuple(
            DaaSpec(
                low_hz=daa.band.low_hz,
                high_hz=daa.band.high_hz,
                check_time_s=daa.check_time_s,
                avoidance_hz=daa.avoidance_hz,
                zones=tuple(
                    ZoneSpec(threshold_dbm=z.threshold_dbm, psd_dbm_per_mhz=z.psd_dbm_per_mhz) for z in daa.zones
                ),
            )
            for daa in dict.fromkeys(daa for rules in markets for daa in rules.daa)
        ),
        lbt=tuple(
            LbtSpec(low_hz=lbt.band.low_hz, high_hz=lbt.band.high_hz, threshold_dbm=lbt.threshold_dbm)
            for lbt in dict.fromkeys(lbt for rules in markets for lbt in rules.lbt)
        ),
    )


def _highest(channel: Channel, rules: Rules) -> tuple[float, float]:
    """The limits on the mean and the peak in the channel."""
    shares = [(limit, part.width_hz) for limit in rules.limits if (part := limit.band.intersect(_around(channel, 0.5)))]
    # A sliver of a generous band would leave too narrow a signal to be UWB.
    reached = [limit for limit, width_hz in shares if width_hz >= min(100 * MHZ, max(w for _, w in shares))]
    peaks = (rules.figures["peak"].value if limit.peak_dbm is None else limit.peak_dbm for limit in reached)
    return max(limit.mean_dbm_per_mhz for limit in reached), max(peaks)


def _around(channel: Channel, bandwidths: float) -> Band:
    reach_hz = channel.bandwidth_hz * bandwidths
    return Band(max(round(channel.centre_hz - reach_hz), 0), round(channel.centre_hz + reach_hz))


def _bounds(rules: Rules, emitted: Band) -> Iterator[_Bound]:
    """The caps on other directions count through the default pattern."""
    # A peak is read in 50 MHz, so it is heard in a band that the spectrum itself stops short of.
    heard = Band(max(emitted.low_hz - round(2 * PEAK_BANDWIDTH_HZ), 0), emitted.high_hz + round(2 * PEAK_BANDWIDTH_HZ))
    for limit in rules.limits:
        if band := limit.band.intersect(heard):
            if limit.peak_dbm is not None:
                yield _Bound(band, limit.peak_dbm, PEAK_MARGIN_DB, _peak_dbm)
            yield _Bound(band, limit.mean_dbm_per_mhz, MEAN_MARGIN_DB, _mean_dbm_per_mhz)
    for caps, pattern_db in ((rules.total_psd, SPHERE_AVERAGE_DB), (rules.exterior, HORIZON_DB)):
        for cap in caps:
            if band := cap.band.intersect(emitted):
                yield _Bound(band, cap.value - pattern_db, MEAN_MARGIN_DB, _mean_dbm_per_mhz)


def _notched(spectrum: Spectrum, bound: _Bound, depth_db: float) -> Spectrum:
    """Add a notch over the band, just so much wider that a filter centred on the band's edge complies too."""
    for guard_mhz in GUARDS_MHZ:
        low_mhz, high_mhz = max(bound.band.low_hz / MHZ - guard_mhz, 0), bound.band.high_hz / MHZ + guard_mhz
        notch = Notch(low_mhz=low_mhz, high_mhz=high_mhz, depth_db=round(depth_db, 2))
        tried = replace(spectrum, notches=(*spectrum.notches, notch))
        if bound.over_db(tried) <= -NOTCH_MARGIN_DB:
            break
    return tried


def _mean_dbm_per_mhz(spectrum: Spectrum, band: Band) -> float:
    return float(decibels(emission(spectrum, Tuning(band.low_hz, band.high_hz, POINTS, MHZ)).highest.max()))


def _peak_dbm(spectrum: Spectrum, band: Band) -> float:
    """The higher of what a 50 MHz RBW reads and what a narrow one reads once it is corrected."""
    narrow = emission(spectrum, Tuning(band.low_hz, band.high_hz, POINTS, MHZ))
    return float(decibels(max(narrow.wide.max(), narrow.pulse.max() * (PEAK_BANDWIDTH_HZ / MHZ) ** 2)))
