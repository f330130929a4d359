"""What a run is judged by, apart from its acquisitions."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict

from bench.errors import InputError
from bench.judge.decision import Decision
from bench.regulation import REQUIREMENTS, Band, Installation, Parameters, Rules, around, rules_for
from bench.regulation.installation import with_stated
from bench.rf.path import RfPath, Stimulus
from instruments.roles import Channel
from reports.model import Condition

NORMAL = "normal"
# The normal condition again, seen only as an extreme one is. It has no results of its own.
REFERENCE = "normal, for reference"


def key_of(mode: str, condition: str) -> str:
    """What a mode in a condition is known by. Wherever a step or the judge takes a mode, it takes this."""
    return mode if condition in ("", NORMAL) else f"{mode} @ {condition}"


class Configuration(BaseModel):
    """What a result belongs to."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    category: str
    mode: str
    antenna: str = ""
    antenna_gain_dbi: float
    condition: str = NORMAL
    sample: str

    @property
    def keys(self) -> dict[str, str]:
        """As a result or a finding holds them."""
        return self.model_dump(exclude={"antenna_gain_dbi"})


class Basis(BaseModel):
    """Fixed before the run and stored with it, so that later limits or tables cannot change what it found."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    # Both by the key of each mode in each condition, and then by those of the same under each further category.
    configurations: dict[str, Configuration]
    channels: dict[str, Channel]
    paths: dict[str, RfPath]
    stimulus: Stimulus | None = None
    parameters: Parameters
    decision: Decision
    # The rest is what the maker declares.
    mitigations: tuple[str, ...] = ()
    installation: Installation = Installation()
    has_receiver: bool = True
    size_m: float | None = None
    upright_only: bool = False
    signal: str = "impulse"
    disregard_time_ms: float = 0.0
    max_packet_error_rate: float | None = None
    supply_v: float | None = None
    conditions: tuple[Condition, ...] = ()
    # Keys of [installation] that a dry run took for granted.
    assumed: tuple[str, ...] = ()

    @property
    def categories(self) -> tuple[str, ...]:
        """The device's own first."""
        return tuple(dict.fromkeys(each.category for each in self.configurations.values()))

    @property
    def modes(self) -> tuple[str, ...]:
        """In the normal condition."""
        return tuple(key for key in self.judged if key == self.measured(key))

    @property
    def judged(self) -> tuple[str, ...]:
        """The keys of the same under every category."""
        return tuple(key for key in self.channels if self.is_normal(key))

    def measured(self, key: str) -> str:
        """The key under which it is acquired. What is measured belongs to no category, and so serves them all."""
        own = self.configurations[key]
        return key_of(own.mode, own.condition)

    def key_under(self, category: str, measured: str) -> str:
        return measured if category == self.configurations[measured].category else f"{measured} for {category}"

    def under(self, categories: Iterable[str]) -> "Basis":
        """With those further categories too."""
        configurations, channels = dict(self.configurations), dict(self.channels)
        for category in (each for each in dict.fromkeys(categories) if each not in self.categories):
            for key in (key for key in self.channels if key == self.measured(key)):
                if (further := self.key_under(category, key)) in channels:
                    raise InputError(f'No mode can be named "{further}". Give it another name.')
                configurations[further] = self.configurations[key].model_copy(update={"category": category})
                channels[further] = self.channels[key]
        return self.model_copy(update={"configurations": configurations, "channels": channels})

    def outside(self) -> tuple[str, str] | None:
        """A mode that is declared where one of the categories has no band, and that in words."""
        for key in self.judged:
            own, channel, permitted = self.configurations[key], self.channels[key], self.rules(key).permitted
            if not any(band.contains(channel.centre_hz) for band in permitted):
                return own.mode, (
                    f'mode "{own.mode}" ({around(channel)}) lies outside every band that '
                    f"category {own.category} may use: " + ", ".join(map(str, permitted))
                )
        return None

    def is_normal(self, key: str) -> bool:
        return self.configurations[key].condition == NORMAL

    def condition(self, key: str) -> Condition | None:
        """None unless it is an extreme one."""
        return next((each for each in self.conditions if each.name == self.configurations[key].condition), None)

    def asks(self, requirement: str, key: str) -> bool:
        """Whether a requirement is to be tested there, as far as it applies.

        A lab's own is tested under the device's own category.
        """
        clauses = self.parameters.market(self.configurations[key].category).clauses
        listed = (
            any(each.requirement == requirement for each in clauses)
            if requirement in REQUIREMENTS
            else key == self.measured(key)
        )
        return listed and (
            self.is_normal(key) or bool((own := self.condition(key)) and requirement in own.requirements)
        )

    def is_cable(self, path: str) -> bool:
        return path in self.paths and self.paths[path].kind == "conducted"

    def relative_path(self, key: str) -> RfPath | None:
        """The one by which an extreme condition is compared with the normal: a cable, a fixture, or an antenna."""
        centre_hz = self.channels[key].centre_hz
        own = [path for path in self.paths.values() if path.reach_hz[0] < centre_hz < path.reach_hz[1]]
        return min(own, key=lambda path: (path.kind != "conducted", path.kind != "fixture"), default=None)

    @property
    def spectrum(self) -> Band:
        """The range that is measured."""
        low_mhz, high_mhz = map(self.parameters.number, ("spectrum.lowest", "spectrum.highest"))
        return Band(round(low_mhz * 1e6), round(high_mhz * 1e6))

    def rules(self, mode: str, occupied: Band | None = None, skirts: Band | None = None) -> Rules:
        """For the band that the mode occupies: by default the declared one."""
        category, occupied = self.configurations[mode].category, occupied or around(self.channels[mode])
        installation = with_stated(self.installation, self.categories, self.parameters)
        return rules_for(category, self.mitigations, occupied, installation, self.parameters, self.has_receiver, skirts)

    def path(self, name: str, mode: str) -> RfPath:
        """With the gain of that mode's antenna."""
        return self.paths[name].model_copy(update={"device_gain_dbi": self.configurations[mode].antenna_gain_dbi})

    def stimulus_for(self, mode: str) -> Stimulus | None:
        gain_dbi = self.configurations[mode].antenna_gain_dbi
        return self.stimulus and self.stimulus.model_copy(update={"device_gain_dbi": gain_dbi})
