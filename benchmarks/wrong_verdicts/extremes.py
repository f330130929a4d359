"""Draws extreme conditions, and says what the device sends in them."""

from dataclasses import replace

from benchmarks.wrong_verdicts import us
from benchmarks.wrong_verdicts.case import Case, Condition, Emission
from benchmarks.wrong_verdicts.draws import Stream

NORMAL_C, NORMAL_V = 23.0, 3.0
# The aims that move with the channel.
MOVING = ("mean-psd", "peak-power", "exterior-limit", "total-psd", "operating-bandwidth")
# A channel moves by at most this share of its width, which leaves a mode where it is declared, or where it is not.
MOST_SHIFT = 0.02


def with_conditions(draw: Stream, case: Case) -> Case:
    """Mostly the normal device is set back, so that only the cold or the hot one is what was aimed."""
    aimed = next((name for name in MOVING if case.aim.startswith(name)), None)
    if not draw.chance(0.25 if aimed else 0.06):
        return case
    repeated = _repeated(draw, case, aimed)
    cold = Condition("cold", draw.one_of((-40.0, -20.0, 0.0)), draw.one_of((None, 3.45)), repeated)
    hot = Condition("hot", draw.one_of((55.0, 85.0)), draw.one_of((None, 2.55)), repeated)
    conditions = draw.one_of(((cold,), (hot,), (cold, hot), (hot, cold)))
    most_mhz = MOST_SHIFT * min(mode.bandwidth_mhz for mode in case.declaration.modes)
    extremes = {
        "level_db_per_c": draw.between(0.008, 0.03, 4) * (-1 if draw.one_of(conditions) == cold else 1),
        "level_db_per_percent": draw.between(0, 0.02, 4),
        "mhz_per_c": round(draw.one_of((-1, 1)) * draw.between(0.1, 0.9) * most_mhz / 63, 4),
        "mhz_per_percent": round(draw.between(-0.1, 0.1) * most_mhz / 15, 4),
    }
    has_cable = any(path.distance_m is None for path in case.bench.paths)
    fixture, budgets = not has_cable and draw.chance(0.5), case.lab.uncertainty_db
    case = replace(
        case,
        bench=replace(case.bench, fixture=fixture, climate=draw.chance(0.3)),
        lab=replace(case.lab, uncertainty_db=budgets | {"fixture": budgets["horn"]})
        if fixture and budgets
        else case.lab,
        declaration=replace(case.declaration, conditions=conditions, supply_v=NORMAL_V),
        scene=replace(case.scene, extremes=extremes),
    )
    if not draw.chance(0.8):
        return case
    rise_db, shift_mhz = max(_change(case, condition) for condition in conditions)
    shift_mhz *= aimed == "operating-bandwidth"
    emissions = tuple(_moved(each, -max(rise_db, 0.0), -shift_mhz) for each in case.scene.emissions)
    return replace(case, scene=replace(case.scene, emissions=emissions))


def _repeated(draw: Stream, case: Case, aimed: str | None) -> tuple[str, ...]:
    shares = {"operating-bandwidth": 0.8, "mean-psd": 0.7, "peak-power": 0.4, "other-emissions": 0.1}
    if us.categories_of(case):
        shares["gps-bands"] = 0.2
    if len(us.categories_of(case)) < len(case.declaration.categories):
        shares |= {"exterior-limit": 0.3, "total-psd": 0.3, "ldc": 0.1}
    return tuple(name for name, share in shares.items() if draw.chance(share) or name == aimed) or ("mean-psd",)


def sent_in(condition: Condition, case: Case, emission: Emission) -> Emission:
    return _moved(emission, *_change(case, condition))


def _change(case: Case, condition: Condition) -> tuple[float, float]:
    """Of the channel's level in dB, and of its centre in MHz."""
    slopes = case.scene.extremes
    warmer_c, percent = condition.temperature_c - NORMAL_C, 100 * ((condition.supply_v or NORMAL_V) / NORMAL_V - 1)
    return (
        slopes["level_db_per_c"] * warmer_c + slopes["level_db_per_percent"] * percent,
        slopes["mhz_per_c"] * warmer_c + slopes["mhz_per_percent"] * percent,
    )


def _moved(emission: Emission, rise_db: float, shift_mhz: float) -> Emission:
    """Its tones stay as they are."""
    return replace(
        emission,
        centre_mhz=round(emission.centre_mhz + shift_mhz, 3),
        mean_psd_dbm_per_mhz=round(emission.mean_psd_dbm_per_mhz + rise_db, 2),
        peak_dbm=round(emission.peak_dbm + rise_db, 2),
    )
