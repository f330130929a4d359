"""Watches of the channel that show whether a path is linear, and how the device drifts."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from bench.judge.cable import COMPRESSED_DB, gain_check
from bench.judge.linearity import is_hot, references, regrowth_band
from bench.measure.acquisition import Request, View
from bench.measure.envelope import zero_span
from bench.measure.presence import floor_of
from bench.measure.station import less_sensitive
from bench.steps.eut import Eut
from instruments.errors import BenchError, UnsupportedError

# Two ranges agree if the less sensitive reads no more than this higher, with the channel that far over its floor.
AGREE_DB, CLEAR_DB = 0.15, 20.0
PAD_DB = 10.0
# Once the pad is out again, the channel must be back to within this.
RESTORED_DB = 0.5
# A channel that has risen by the first is left on until it rises by less than the second in a wait, or for so many.
RISEN_DB, SETTLED_DB, WAIT_S, MOST_WAITS = 0.15, 0.03, 60.0, 30


@dataclass
class References:
    eut: Eut
    # By view, with a range in hand for a level that rises.
    _requests: dict[View, Request] = field(default_factory=dict)
    # By view: the first level, or that at which it last settled.
    _settled_dbm: dict[View, float] = field(default_factory=dict)
    _padded: set[str] = field(default_factory=set)

    def first(self, view: View) -> None:
        """Attenuates until the analyzer is linear, and keeps the path's sweeps near the channel at least at that."""
        if view in self._requests:
            return
        eut, station, carrier = self.eut, self.eut.station, self.eut.find()
        settings = zero_span(station.limits, carrier.frequency_hz, max(0.2, 5 * carrier.bursts.period_s), 201)
        with suppress(UnsupportedError):
            if not eut.is_normal:
                # The floor in the most sensitive range shows whether the gain is the same in each condition.
                noise = zero_span(station.limits, eut.channel.centre_hz, 0.2, 201, "rms")
                station.acquire(Request(eut.mode, "off", view, noise, purpose="reference"))
            taken = station.acquire(Request(eut.mode, "test", view, settings, purpose="reference"))
            while attenuated := less_sensitive(taken.wanted):
                further = station.exactly(replace(taken.request, settings=attenuated))
                if further.raw.max() < floor_of(station, further).raw.max() + CLEAR_DB:
                    break
                agree, taken = further.raw.max() <= taken.raw.max() + AGREE_DB, further
                if agree:
                    break
                station.keep_linear(taken, regrowth_band(eut.case))
            floor_of(station, taken)
            self._requests[view], self._settled_dbm[view] = taken.request, float(taken.raw.max())

    def again(self, view: View) -> None:
        if view in self._requests:
            with suppress(UnsupportedError):
                self.eut.station.exactly(self._requests[view])

    def settle(self, view: View) -> None:
        """A short run must not end before a device that is warming up has shown how strong it gets."""
        if not (taken := references(self.eut.case).get(view)) or (request := self._requests.get(view)) is None:
            return
        began_s = min(own[0].conditions.ended_s for own in references(self.eut.case).values() if own)
        level_dbm, brief = float(taken[-1].raw.max()), taken[-1].conditions.ended_s - began_s < WAIT_S
        if level_dbm <= self._settled_dbm[view] + RISEN_DB and not brief:
            return
        with suppress(UnsupportedError):
            for _ in range(MOST_WAITS):
                before_dbm, level_dbm = level_dbm, self._after_a_wait(request)
                if level_dbm < before_dbm + SETTLED_DB:
                    break
        self._settled_dbm[view] = max(level_dbm, float(taken[-1].raw.max()))

    def try_pad(self, path: str) -> None:
        """The analyzer's attenuator cannot show an amplifier's compression, so the operator is asked for a pad.

        That is done only for a cable whose amplifier is driven hard, and which no radiated reading bears out.
        """
        case, request = self.eut.case, self._requests.get(View(path))
        check = gain_check(case, path)
        if (
            request
            and path not in self._padded
            and is_hot(case, path)
            and (not check.scan or check.low_db > COMPRESSED_DB)
        ):
            self._padded.add(path)
            with suppress(UnsupportedError):
                asked = (request, replace(request, pad_db=PAD_DB), request)
                before_dbm, _, after_dbm = (self.eut.station.exactly(each).raw.max() for each in asked)
                # A channel that goes on falling is the device's doing.
                if after_dbm < before_dbm - RESTORED_DB and self._after_a_wait(request) > after_dbm - RISEN_DB:
                    raise BenchError(
                        f'Path "{path}" reads {before_dbm - after_dbm:.1f} dB lower than before the pad was put in. '
                        "Take the pad out, tighten the connectors, and start a new run."
                    )

    def _after_a_wait(self, request: Request) -> float:
        """The device stays in test mode meanwhile."""
        assert request.settings is not None
        self.eut.station.exactly(replace(request, settings=replace(request.settings, sweep_time_s=WAIT_S), purpose=""))
        return float(self.eut.station.exactly(request).raw.max())
