"""From a declaration and a mode to everything that the mode must meet."""

from collections.abc import Collection, Iterable, Sequence

from bench.regulation import caps
from bench.regulation import mitigations as techniques
from bench.regulation.annex import section_of
from bench.regulation.band import Band
from bench.regulation.installation import Installation, conditions_for
from bench.regulation.mask import Grant, declared_routes, mask, tested_bands
from bench.regulation.model import Rules
from bench.regulation.names import CATEGORIES, MITIGATIONS, REQUIREMENTS, TESTED_BY, known
from bench.regulation.parameters import Ledger, Parameters


def rules_for(
    category: str,
    mitigations: Iterable[str],
    occupied: Band,
    installation: Installation,
    parameters: Parameters,
    has_receiver: bool = True,
) -> Rules:
    """The rules for a mode that occupies that band. A limit is relaxed only where a run tests what earns it."""
    category, declared = _checked(category, mitigations)
    section = section_of(category)
    routes = declared_routes(section, declared)
    grants = [(route, band) for route in routes for band in tested_bands(route, section, occupied)]
    return _rules(category, declared, grants, occupied, installation, parameters, has_receiver)


def rules_at(
    category: str, mitigations: Iterable[str], frequency_hz: int, installation: Installation, parameters: Parameters
) -> Rules:
    """For look-ups, never for a run: the rules at one frequency, were every condition there tested and met."""
    category, declared = _checked(category, mitigations)
    routes = declared_routes(section_of(category), declared)
    grants = [(route, route.ghz) for route in routes if route.ghz.contains(frequency_hz)]
    return _rules(category, declared, grants, Band(frequency_hz - 1, frequency_hz), installation, parameters, True)


def _checked(category: str, mitigations: Iterable[str]) -> tuple[str, set[str]]:
    return known(category, CATEGORIES, "category"), {known(name, MITIGATIONS, "mitigation") for name in mitigations}


def _rules(
    category: str,
    declared: Collection[str],
    grants: Sequence[Grant],
    occupied: Band,
    installation: Installation,
    parameters: Parameters,
    has_receiver: bool,
) -> Rules:
    section, ledger = section_of(category), Ledger(parameters)
    limits = mask(section, grants, installation.aircraft_height_m, ledger)
    needed = {name for limit in limits for name in limit.conditions}
    total_psd = caps.total_psd(category, occupied, installation, limits, ledger)
    duty_cycle = caps.duty_cycle(category, occupied, installation, ledger)
    conditions = conditions_for(category, occupied, needed, installation, ledger)
    applies = {
        **{name: name in needed for name in ("exterior-limit", *TESTED_BY.values())},
        "total-psd": bool(total_psd),
        "duty-cycle": bool(duty_cycle),
        "installation": bool(conditions),
        "receiver-spurious": has_receiver,
        "receiver-interference": has_receiver,
    }
    absent = [name for name in REQUIREMENTS if not applies.get(name, True)]
    # A fixed outdoor antenna is spared the total PSD cap when it is low, and its limit then does not lean on that.
    limits = tuple(
        limit.model_copy(update={"conditions": tuple(name for name in limit.conditions if name not in absent)})
        for limit in limits
    )
    return Rules(
        limits=limits,
        permitted=section.permitted_ghz,
        min_bandwidth_hz=ledger.number("operating-bandwidth.minimum") * 1e6,
        exterior=caps.exterior(limits, ledger),
        total_psd=total_psd,
        duty_cycle=duty_cycle,
        other_emissions=caps.other_emissions(ledger),
        receiver_spurious=caps.receiver_spurious(ledger) if has_receiver else (),
        ldc=techniques.ldc(limits, ledger),
        tpc=techniques.tpc(limits, ledger),
        trigger=techniques.trigger(limits, ledger),
        daa=techniques.daa(limits, ledger),
        lbt=techniques.lbt(limits, occupied, ledger),
        installation=conditions,
        not_applicable={name: _reason(name, category, declared, needed, occupied) for name in absent},
        rests_on=tuple(sorted(ledger.keys)),  # last, once every figure has been read
    )


def _reason(requirement: str, category: str, declared: Collection[str], needed: Collection[str], occupied: Band) -> str:
    """Why a requirement does not apply."""
    section = section_of(category)
    offered = any(requirement in route.needs for route in section.route)
    if requirement.startswith("receiver-"):
        return "The device is declared to have no receiver."
    if requirement == "exterior-limit":
        if "trigger-before-transmit" in needed:
            return "The Annex applies no exterior limit with trigger-before-transmit."
        if offered:
            return "No limit of this mode is relaxed by a route that needs the exterior limit."
        return f"The Annex sets no exterior limit for category {category}."
    if requirement in TESTED_BY.values():
        label = requirement if "-" in requirement else requirement.upper()
        if requirement not in (TESTED_BY[name] for name in declared):
            return f"The maker does not declare {label}."
        if offered:
            return f"The maker declares {label}, but no limit applied to this mode ({occupied}) relies on it."
        return f"The maker declares {label}, but it earns no limit in category {category}."
    if requirement == "installation":
        return f"The Annex sets no installation condition for category {category} in {occupied}."
    label = requirement.replace("total-psd", "total PSD")
    ceilings = [ceiling for ceiling in section.cap if ceiling.name == requirement]
    if any(ceiling.unless == "low-antenna" and ceiling.ghz.overlaps(occupied) for ceiling in ceilings):
        return f"The antenna is declared low enough to be exempt from the {label} cap."
    return f"The Annex sets no {label} cap for category {category}" + (f" in {occupied}." if ceilings else ".")
