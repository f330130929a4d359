"""Pieces of scene files."""

import json


def spur(frequency_mhz, level_dbm, more=""):
    return f"[[spur]]\nfrequency_mhz = {frequency_mhz}\nlevel_dbm = {level_dbm}\n{more}\n"


def emission(mean=-43.0, peak=-3.0, more=""):
    return f"[emission]\nmean_psd_dbm_per_mhz = {mean}\npeak_dbm = {peak}\n{more}\n"


def lobe(azimuth, elevation, width=20, level=0, side="vertical", more=""):
    return (
        f"[[pattern.lobe]]\nazimuth_deg = {azimuth}\nelevation_deg = {elevation}\nwidth_deg = {width}\n"
        f'level_db = {level}\npolarisation = "{side}"\n{more}\n'
    )


def timing(on_ms, period_ms, *spells):
    """Each spell is its start and duration in seconds, then its own on-time and period."""
    keys = ("start_s", "duration_s", "on_ms", "period_ms")
    return f"[timing]\non_ms = {on_ms}\nperiod_ms = {period_ms}\n" + "".join(
        "[[timing.spell]]\n" + "".join(f"{key} = {value}\n" for key, value in zip(keys, spell, strict=True))
        for spell in spells
    )


def fault(instrument, kind, **more):
    """As a scene file's table."""
    keys = {"instrument": instrument, "kind": kind, **more}
    return "[[fault]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def beamed(azimuth, elevation, width=90):
    """The keys that give a spur a lobe."""
    return f"azimuth_deg = {azimuth}\nelevation_deg = {elevation}\nwidth_deg = {width}\n"
