"""The Annex, typed from its text and sharing nothing with the data files. Frequencies are in MHz."""

from bench.regulation import Band, Installation, load_parameters, rules_for

TOP = 3_000_000

# The upper edge of each row, then mean and peak.
GENERIC = {
    1600: (-90, -50), 2700: (-85, -45), 3100: (-70, -36), 3400: (-70, -36), 3800: (-80, -40), 4800: (-70, -30),
    6000: (-70, -30), 8500: (-41.3, 0), 9000: (-65, -25), 10600: (-65, -25), TOP: (-85, -45),
}  # fmt: skip
LT1 = {
    1600: (-90, -50), 2700: (-85, -45), 3400: (-70, -36), 3800: (-80, -40), 6000: (-70, -30), 8500: (-41.3, 0),
    9000: (-65, -25), 10600: (-65, -25), TOP: (-85, -45),
}  # fmt: skip
VEHICLE = GENERIC | {8500: (-53.3, -13.3)}
FIXED_OUTDOOR = {edge: levels for edge, levels in LT1.items() if edge != 9000}
AIRCRAFT_ON_THE_GROUND = {
    1600: (-90, -50), 2700: (-85, -45), 3400: (-70, -36), 3800: (-80, -40), 6000: (-70, -30), 6650: (-41.3, 0),
    6675.2: (-62.3, -21), 7250: (-41.3, 0), 7750: (-71.3, 0), 7900: (-64.3, 0), 8500: (-41.3, 0), 10600: (-65, -25),
    TOP: (-85, -45),
}  # fmt: skip
CONTACT = {
    1730: (-85, -45), 2200: (-65, -25), 2500: (-50, -10), 2690: (-65, -25), 2700: (-55, -15), 2900: (-70, -30),
    3400: (-70, -30), 3800: (-50, -10), 4800: (-50, -10), 5000: (-55, -15), 5250: (-50, -10), 5350: (-50, -10),
    5600: (-50, -10), 5650: (-50, -10), 5725: (-50, -10), 6000: (-50, -10), 8500: (-41.3, 0), 9000: (-65, -25),
    10600: (-65, -25), TOP: (-85, -45),
}  # fmt: skip
NON_CONTACT = {
    1730: (-85, -60), 2200: (-70, -45), 2500: (-50, -25), 2690: (-65, -40), 2700: (-70, -45), 2900: (-70, -45),
    3400: (-70, -45), 3800: (-70, -45), 4800: (-50, -25), 5000: (-55, -30), 5250: (-55, -30), 5350: (-50, -25),
    5600: (-50, -25), 5650: (-50, -25), 5725: (-65, -40), 6000: (-60, -35), 8500: (-41.3, 0), 9000: (-65, -25),
    10600: (-65, -25), TOP: (-85, -45),
}  # fmt: skip

TABLES = {
    "generic": GENERIC,
    "lt1": LT1,
    "fixed-outdoor": FIXED_OUTDOOR,
    "enhanced-indoor": LT1,
    "vehicle": VEHICLE,
    "vehicle-other": VEHICLE,
    "vehicle-infrastructure": VEHICLE,
    "aircraft": AIRCRAFT_ON_THE_GROUND,
    "material-contact": CONTACT,
    "material-non-contact": NON_CONTACT,
}
NOTE_EDGES = (1215, 1400, 1610, 1660, 3100, 4200)

TBT = "trigger-before-transmit"
EL = "exterior-limit"

CH2 = (3744, 4243.2)
CH3 = (4243.2, 4742.4)
CH5 = (6240, 6739.2)
CH9 = (7737.6, 8236.8)
CH10 = (8236.8, 8736)


def hz(mhz):
    return round(mhz * 1e6)


def band(low_mhz, high_mhz):
    return Band(hz(low_mhz), hz(high_mhz))


PARAMETERS = load_parameters()
EU = tuple(TABLES)


def rules(category, mitigations="", mhz=CH9, parameters=PARAMETERS, **installation):
    return rules_for(category, mitigations.split(), band(*mhz), Installation(**installation), parameters)


def limit_at(found, frequency_hz):
    (limit,) = (limit for limit in found.limits if limit.band.contains(frequency_hz))
    return limit.mean_dbm_per_mhz, limit.peak_dbm, limit.conditions


def expected(category, has, frequency_hz):
    """Mean, peak and conditions for a device that has every one of its mitigations tested everywhere."""

    def within(low, high):
        return hz(low) < frequency_hz <= hz(high)

    mean, peak = next(levels for edge, levels in TABLES[category].items() if frequency_hz <= hz(edge))
    low, middle, high = within(3100, 4800), within(6000, 8500), within(8500, 9000)
    if middle and category == "fixed-outdoor":
        return -41.3, 0, ("duty-cycle", "installation", "total-psd")
    if middle and category == "enhanced-indoor":
        return -31.3, 10, ("duty-cycle", "installation")
    if middle and category in ("vehicle-other", "vehicle-infrastructure"):
        return -41.3, 0, ("duty-cycle", "installation")
    if category == "vehicle" and "tbt" in has:
        if "ldc" in has and (middle or within(3800, 4200)):
            return -41.3, 0, (TBT, "ldc")
        if "tpc" in has and middle:
            return -41.3, 0, (TBT, "tpc")
    if category in ("vehicle", "vehicle-other"):
        if "ldc" in has and (low or middle):
            return -41.3, 0, ("ldc", EL)
        if "tpc" in has and middle:
            return -41.3, 0, ("tpc", EL)
        if "tpc" in has and "daa" in has and (low or high):
            return -41.3, 0, ("tpc", "daa", EL)
    if category in ("lt1", "enhanced-indoor") and "daa" in has and high:
        return -41.3, 0, ("daa",)
    if category == "generic" or category.startswith("material"):
        if "ldc" in has and low:
            return -41.3, 0, ("ldc",)
        if "daa" in has and (low or high):
            return -41.3, 0, ("daa",)
    if category.startswith("material") and "lbt" in has:
        if within(1215, 1730):
            return -70, peak, ("lbt",)
        if within(2500, 2690) or within(2700, 3400):
            return -50, -10, ("lbt",)
    return mean, peak, ()
