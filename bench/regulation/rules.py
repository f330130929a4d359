"""From a declaration and a mode to everything that the mode must meet."""

from collections.abc import Collection, Iterable, Sequence

from bench.regulation import caps
from bench.regulation import mitigations as techniques
from bench.regulation.band import TOP_HZ, Band, overlap
from bench.regulation.installation import Installation, conditions_for
from bench.regulation.mask import Grant, declared_routes, mask, tested_bands
from bench.regulation.model import Rules
from bench.regulation.names import MITIGATIONS, TESTED_BY, known
from bench.regulation.parameters import Ledger, Parameters

BANDWIDTH_DETECTOR = "us.bandwidth-detector"


def rules_for(
    category: str,
    mitigations: Iterable[str],
    occupied: Band,
    installation: Installation,
    parameters: Parameters,
    has_receiver: bool = True,
    skirts: Band | None = None,
) -> Rules:
    """The rules for a mode that occupies that band. A limit is relaxed only where a run tests what earns it.

    `skirts` reach beyond the band as far as the emission needs a relaxed limit. DAA and LBT are tested that far.
    """
    category, declared = _checked(category, mitigations, parameters)
    section = parameters.section(category)
    routes = declared_routes(section, declared)
    reach = skirts or occupied
    grants = [(route, band) for route in routes for band in tested_bands(route, section, occupied, reach)]
    return _rules(category, declared, grants, occupied, reach, installation, parameters, has_receiver)


def rules_at(
    category: str, mitigations: Iterable[str], frequency_hz: int, installation: Installation, parameters: Parameters
) -> Rules:
    """For look-ups, never for a run: the rules at one frequency, were every condition there tested and met."""
    category, declared = _checked(category, mitigations, parameters)
    routes = declared_routes(parameters.section(category), declared)
    grants = [(route, route.ghz) for route in routes if route.ghz.contains(frequency_hz)]
    point = Band(frequency_hz - 1, frequency_hz)
    return _rules(category, declared, grants, point, point, installation, parameters, True)


def _checked(category: str, mitigations: Iterable[str], parameters: Parameters) -> tuple[str, set[str]]:
    return parameters.category(category), {known(name, MITIGATIONS, "mitigation") for name in mitigations}


def _rules(
    category: str,
    declared: Collection[str],
    grants: Sequence[Grant],
    occupied: Band,
    reach: Band,
    installation: Installation,
    parameters: Parameters,
    has_receiver: bool,
) -> Rules:
    section, ledger = parameters.section(category), Ledger(parameters)
    limits = mask(section, grants, installation.aircraft_height_m, ledger)
    needed = {name for limit in limits for name in limit.conditions}
    total_psd = caps.total_psd(category, occupied, installation, limits, ledger)
    duty_cycle = caps.duty_cycle(category, occupied, installation, ledger)
    conditions = conditions_for(category, occupied, needed, installation, ledger)
    # A limit does not lean on a cap that the mode is spared, as a low fixed outdoor antenna is the total PSD's.
    holding = {"total-psd": total_psd, "duty-cycle": duty_cycle, "installation": conditions}
    absent = {name for name, found in holding.items() if not found}
    limits = tuple(
        limit.model_copy(update={"conditions": tuple(name for name in limit.conditions if name not in absent)})
        for limit in limits
    )
    names, figures = (
        tuple(each.requirement for each in parameters.market(category).clauses),
        caps.figures(section, ledger),
    )
    if least := figures.get("min-bandwidth"):
        ledger.keys.add(BANDWIDTH_DETECTOR)
    return Rules(
        category=category,
        mitigations=tuple(TESTED_BY[name] for name in MITIGATIONS if name in declared),
        occupied=occupied,
        requirements=names,
        limits=limits,
        tighter_at_edges=section.tighter_at_edges,
        permitted=tuple(overlap(Band(0, TOP_HZ), section.permitted_ghz)),
        min_bandwidth_hz=1e6 * (least.value if least else ledger.number("operating-bandwidth.minimum")),
        figures=figures,
        gps=caps.gps(section, figures, ledger),
        field=caps.field(section, ledger),
        routes_need=tuple(dict.fromkeys(name for route in section.route for name in route.needs)),
        has_caps=tuple((cap.name, cap.ghz, cap.unless) for cap in section.cap),
        exterior=caps.exterior(limits, ledger),
        total_psd=total_psd,
        duty_cycle=duty_cycle,
        other_emissions=() if section.field else caps.other_emissions(ledger),
        receiver_spurious=caps.receiver_spurious(ledger) if has_receiver and "receiver-spurious" in names else (),
        ldc=techniques.ldc(limits, ledger),
        tpc=techniques.tpc(limits, ledger),
        trigger=techniques.trigger(limits, ledger),
        daa=techniques.daa(limits, ledger),
        lbt=techniques.lbt(limits, reach, ledger),
        installation=conditions,
        rests_on=tuple(sorted(ledger.keys)),  # last, once every figure has been read
    )
