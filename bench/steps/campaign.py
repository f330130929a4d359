"""What a plan's tests call: one method per kind of reading."""

from collections.abc import Collection

from bench.judge.case import Basis, Case
from bench.judge.emissions import cap_ceilings
from bench.measure import readings
from bench.measure.sphere import Method
from bench.measure.station import Station
from bench.measure.timing import watch_bursts
from bench.steps.daa import daa_trials
from bench.steps.lbt import lbt_trials
from bench.steps.receiver import interference_trials
from bench.steps.subject import Subject
from bench.steps.survey import Survey
from bench.steps.transmitter import Transmitter
from bench.steps.trigger import trigger_trials
from instruments.roles import DeviceState

# The method that reads each requirement. In this order the chamber is used first and the cable after it.
_READINGS = {
    "installation": "declaration",
    "operating-bandwidth": "operating_bandwidth",
    "mean-psd": "mean_psd",
    "exterior-limit": "mean_psd_above_mounting_plane",
    "peak-power": "peak_power",
    "total-psd": "total_psd",
    "other-emissions": "emissions_with_uwb_off",
    "receiver-spurious": "emissions_while_receiving",
    "tpc": "power_control",
    "trigger-before-transmit": "response_to_trigger",
    "ldc": "bursts",
    "duty-cycle": "bursts",
    "daa": "response_to_victims",
    "lbt": "response_to_services",
    "receiver-interference": "packets_under_interference",
}
ORDER = tuple(_READINGS)
# Longer than any initial check of DAA, or silence of LBT.
LISTENING_S = 20.0
_QUIET: dict[DeviceState, str] = {"idle": "other-emissions", "receive": "receiver-spurious"}


class Campaign:
    """Each method takes a mode's name. What several requirements share is measured once."""

    def __init__(
        self, station: Station, basis: Basis, method: Method, listens: bool, planned: Collection[tuple[str, str]]
    ) -> None:
        self._station, self._listens = station, listens
        # By mode, the requirements that apply and are going to be asked for.
        self._planned = {mode: {name for name, each in planned if each == mode} for mode in basis.rules}
        self._modes = {
            mode: Transmitter(Subject(station, Case(basis, station.journal.acquisitions, mode), method))
            for mode in basis.rules
        }
        self._quiet: dict[tuple[str, DeviceState], Survey] = {}
        self._bursts: dict[str, tuple[float, readings.Bursts]] = {}

    def reading(self, requirement: str, mode: str) -> readings.Reading:
        reading: readings.Reading = getattr(self, _READINGS[requirement])(mode)
        return reading

    def transmitter(self, mode: str) -> Transmitter:
        """Raises `NotSeenError` for a silent device, so that no reading is ever taken of silence."""
        transmitter = self._modes[mode]
        _ = transmitter.subject.sighting
        return transmitter

    def operating_bandwidth(self, mode: str) -> readings.Spectrum:
        self._sweep_ahead(mode, only_primary=True)
        return self.transmitter(mode).bandwidth()

    def mean_psd(self, mode: str) -> readings.Spectrum:
        self._sweep_ahead(mode)
        return self.transmitter(mode).spectrum

    def peak_power(self, mode: str) -> readings.Spectrum:
        return self.transmitter(mode).peaks()

    def mean_psd_above_mounting_plane(self, mode: str) -> readings.Spectrum:
        return self.transmitter(mode).exterior()

    def total_psd(self, mode: str) -> readings.TotalPsd:
        return self.transmitter(mode).total()

    def power_control(self, mode: str) -> readings.PowerControl:
        return self.transmitter(mode).power_control()

    def bursts(self, mode: str) -> readings.Bursts:
        """One watch serves both the low duty cycle and the caps per second."""
        transmitter = self.transmitter(mode)
        case = transmitter.subject.case
        hour = case.rules.ldc is not None and "ldc" in self._planned[mode]
        wanted_s = case.number("ldc.observation" if hour else "duty-cycle.observation")
        if self._bursts.get(mode, (0.0,))[0] < wanted_s:
            start_s = LISTENING_S if self._listens else 0.0
            self._bursts[mode] = wanted_s, watch_bursts(self._station, mode, *transmitter.clearest, wanted_s, start_s)
        return self._bursts[mode][1]

    def response_to_victims(self, mode: str) -> readings.Daa:
        return daa_trials(self.transmitter(mode))

    def response_to_services(self, mode: str) -> readings.Lbt:
        return lbt_trials(self.transmitter(mode))

    def response_to_trigger(self, mode: str) -> readings.Triggering:
        return trigger_trials(self.transmitter(mode), LISTENING_S * self._listens)

    def emissions_with_uwb_off(self, mode: str) -> readings.Spectrum:
        return self._quiet_spectrum(mode, "idle")

    def emissions_while_receiving(self, mode: str) -> readings.Spectrum:
        return self._quiet_spectrum(mode, "receive")

    def packets_under_interference(self, mode: str) -> readings.Interference:
        return interference_trials(self.transmitter(mode))

    def declaration(self, mode: str) -> readings.Declaration:
        return readings.Declaration()

    def _quiet_survey(self, mode: str, state: DeviceState) -> Survey:
        if (mode, state) not in self._quiet:
            transmitter = self.transmitter(mode)
            rules = transmitter.subject.case.rules
            ceilings = cap_ceilings("", rules.other_emissions if state == "idle" else rules.receiver_spurious)
            self._quiet[mode, state] = Survey(transmitter.subject, state, ceilings, transmitter.facing)
        return self._quiet[mode, state]

    def _quiet_spectrum(self, mode: str, state: DeviceState) -> readings.Spectrum:
        survey = self._quiet_survey(mode, state)
        looks = survey.swept + [look for target in survey.targets for look in target.strongest()]
        scans = tuple(target.scan for target in survey.targets)
        return readings.Spectrum(looks=tuple(looks), doubts=tuple(survey.doubts()), scans=scans)

    def _sweep_ahead(self, mode: str, only_primary: bool = False) -> None:
        """Where the operator re-cables, all that the plan will want from a path is done while it is connected."""
        if not self._station.rack.recabled_by_hand or "mean-psd" not in self._planned[mode]:
            return
        first = self.transmitter(mode)
        for path in first.survey.paths[: 1 if only_primary else None]:
            for name, transmitter in self._modes.items():
                if (only_primary and name != mode) or not transmitter.subject.found:
                    continue
                transmitter.sweep_ahead(path, self._planned[name])
                for state, requirement in _QUIET.items():
                    applies = requirement not in transmitter.subject.case.rules.not_applicable
                    if requirement in self._planned[name] and applies and self._station.rack.device.supports(state):
                        self._quiet_survey(name, state).sweep(path)
