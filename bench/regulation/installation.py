"""What the maker declares about where the device is used, and the conditions that are judged from it."""

from collections.abc import Collection
from typing import Self

from pydantic import Field, model_validator

from bench.regulation.annex import Demand
from bench.regulation.band import Band
from bench.regulation.model import Condition, Frozen
from bench.regulation.parameters import Ledger, Parameters

# Each yes-or-no condition: what it says, and the declared value that meets it.
_FLAGS = {
    "fixed_outdoor": ("The device is not attached to a fixed outdoor installation, infrastructure or antenna.", False),
    "indoor": ("The device is used indoors only.", True),
    "network_controlled": (
        "A portable device works only in an identifiable network controlled by indoor infrastructure.",
        True,
    ),
    "directive": ("The antenna is directive.", True),
    "down_tilted": ("The antenna is tilted down.", True),
    "contact_only": ("The transmitter is on only in direct contact with the material.", True),
    "directed_at_material": ("The transmitter is on only close to the material and directed at it.", True),
    "hand_held": ("The device is held in the hand, and uses no fixed infrastructure.", True),
    "associated_receiver": ("The device transmits only when it is sending to an associated receiver.", True),
    "directed_outdoors": ("Its emissions are not meant to leave the building.", False),
    "toy": ("The device is not used to operate a toy.", False),
    "on_aircraft": ("The device is not operated on board an aircraft or a satellite.", False),
    "on_ship": ("The device is not operated on board a ship.", False),
}


class Installation(Frozen):
    """The `[installation]` table of a device file. None is "not declared"."""

    fixed: bool | None = None
    fixed_outdoor: bool | None = None
    indoor: bool | None = None
    portable: bool | None = None
    network_controlled: bool | None = None
    directive: bool | None = None
    down_tilted: bool | None = None
    access_control: bool | None = None
    contact_only: bool | None = None
    directed_at_material: bool | None = None
    hand_held: bool | None = None
    associated_receiver: bool | None = None
    directed_outdoors: bool | None = None
    toy: bool | None = None
    on_aircraft: bool | None = None
    on_ship: bool | None = None
    on_vehicle: bool | None = None
    antenna_height_m: float | None = Field(default=None, ge=0, strict=True)
    aircraft_height_m: float | None = Field(default=None, ge=0, strict=True)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        for clash in (
            {"fixed_outdoor": True, "fixed": False},
            {"fixed_outdoor": True, "indoor": True},
            {"fixed_outdoor": True, "portable": True},
            {"fixed": True, "portable": True},
            {"fixed": True, "hand_held": True},
            {"fixed_outdoor": True, "hand_held": True},
            {"fixed_outdoor": False, "fixed": True, "indoor": False},
        ):
            if self._says(clash):
                raise ValueError(f"{_as_written(clash)} contradict each other")
        return self

    def _says(self, facts: dict[str, bool]) -> bool:
        return all(getattr(self, key) is value for key, value in facts.items())

    def fact(self, key: str) -> tuple[bool | None, str]:
        """A yes-or-no fact, declared outright or following from others, and the words that it was read from."""
        grounds: dict[str, tuple[tuple[dict[str, bool], bool], ...]] = {
            "fixed_outdoor": (
                ({"fixed": True, "indoor": False}, True),
                ({"fixed": False}, False),
                ({"indoor": True}, False),
                ({"portable": True}, False),
            ),
            "fixed": (({"fixed_outdoor": True}, True),),
            "indoor": (({"fixed_outdoor": True}, False),),
            "hand_held": (({"fixed": True}, False), ({"fixed_outdoor": True}, False), ({"portable": False}, False)),
            "portable": (({"fixed": False}, True), ({"fixed": True}, False)),
        }
        for facts, value in (({key: True}, True), ({key: False}, False), *grounds.get(key, ())):
            if self._says(facts):
                return value, _as_written(facts)
        return None, "not declared"


def _as_written(facts: dict[str, bool]) -> str:
    return " and ".join(f"{key} = {str(value).lower()}" for key, value in facts.items())


def has_low_antenna(category: str, declared: Installation, ledger: Ledger) -> bool:
    """An undeclared height counts as high, which is the stricter case."""
    low_m = ledger.number(f"{category}.low-antenna-height")
    return declared.antenna_height_m is not None and declared.antenna_height_m <= low_m


def conditions_for(
    category: str, occupied: Band, needed: Collection[str], declared: Installation, ledger: Ledger
) -> tuple[Condition, ...]:
    """The conditions on a mode whose limits are earned by the `needed` requirements."""
    conditions = []
    for demand in ledger.parameters.section(category).condition:
        in_force = demand.ghz is None or demand.ghz.overlaps(occupied) or any(n in needed for n in demand.with_any)
        exempt = any(
            has_low_antenna(category, declared, ledger)
            if name == "low-antenna"
            else getattr(declared, name.replace("-", "_"))
            for name in demand.unless
        )
        if not in_force or exempt:
            continue
        if demand.name == "antenna_height_m":
            conditions.append(_height(demand, category, declared, ledger))
        else:
            conditions.append(_flag(demand, category, declared))
    return tuple(conditions)


def _height(demand: Demand, category: str, declared: Installation, ledger: Ledger) -> Condition:
    key = f"{category}.max-antenna-height"
    max_m, height_m = ledger.number(key), declared.antenna_height_m
    return Condition(
        statement=f"The antenna is at most {max_m:g} m above the ground.",
        key=demand.name,
        met=None if height_m is None else height_m <= max_m,
        declared="not declared" if height_m is None else f"{demand.name} = {height_m}",
        source=ledger.source(key),
    )


def _flag(demand: Demand, category: str, declared: Installation) -> Condition:
    statement, wanted = _FLAGS[demand.name]
    value, words = declared.fact(demand.name)
    met = None if value is None else value is wanted
    if met is None and demand.implied:
        met, words = True, f"follows from the declared category {category}"
    if demand.name == "network_controlled" and not met:
        portable, grounds = declared.fact("portable")
        if portable is False:
            met, words = True, grounds
        elif portable is None and met is None:
            met, words = True, "the device is not declared portable"
    return Condition(statement=statement, key=demand.name, met=met, declared=words, source=demand.source)


def with_stated(declared: Installation, categories: Collection[str], parameters: Parameters) -> Installation:
    """The declaration, with what it leaves out and one of its categories states."""
    stated = {key: value for name in categories for key, value in parameters.section(name).states.items()}
    return declared.model_copy(update={key: value for key, value in stated.items() if getattr(declared, key) is None})


def example_installation(category: str, declared: Installation, parameters: Parameters) -> Installation:
    """For a dry run: the declaration, with complying values for the facts that a condition needs and it lacks."""
    section = parameters.section(parameters.category(category))
    filled: dict[str, bool | float] = {}
    for demand in section.condition:
        if demand.name == "antenna_height_m":
            # High enough that a dry run tests all that an undeclared height would, unless the antenna rules that out.
            low_only = declared.directive is False or declared.down_tilted is False
            if declared.antenna_height_m is None:
                filled[demand.name] = 2.0 if low_only and not declared.access_control else 3.0
        elif _flag(demand, category, declared).met is None:
            filled[demand.name] = _FLAGS[demand.name][1]
    return declared.model_copy(update=filled)
