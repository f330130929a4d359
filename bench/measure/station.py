"""The one door through which procedures reach the instruments. It ranges, retries, saves and resumes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from bench.measure.acquisition import Acquisition, Request, View
from bench.measure.journal import Journal
from bench.measure.live import Live, travel_deg
from bench.measure.rack import Rack
from bench.measure.retry import retrying
from bench.regulation import Band
from instruments.errors import LinkError, OverloadError
from instruments.roles import SweepSettings

# From the most sensitive: preamplifier, attenuation in dB, reference level in dBm.
RANGES = ((True, 0.0, -20.0), (False, 0.0, 0.0), (False, 10.0, 10.0), (False, 20.0, 20.0), (False, 30.0, 30.0))
# An overload in a range that has served may be a passing one, so such a sweep is taken this often in all.
OVERLOAD_TRIES = 3
# A cut that has come this far since it last failed starts a new count of attempts.
PROGRESS_DEG = 5.0


class Station:
    """No acquisition that it returns was overloaded."""

    def __init__(
        self, rack: Rack, journal: Journal, progress: Callable[[float], None] = lambda elapsed_s: None
    ) -> None:
        self.rack = rack
        self.journal = journal
        self.limits = rack.analyzer.limits()
        # The requirement that acquisitions are booked to.
        self.requirement = ""
        # The chamber time of the acquisitions used so far, replayed ones too.
        self.elapsed_s = 0.0
        # That of the acquisition used last, so that a resumed run decides as the first did.
        self.last_view = View(next(iter(rack.paths)))
        # What each sweep of a scan takes beyond its sweep time, once that has been measured.
        self.overhead_s: float | None = None
        # What is being acquired, for whoever shows the run.
        self.asked: Request | None = None
        self._progress = progress
        self._used = 0
        self._live = Live(rack, journal)
        self._ranges: dict[object, int] = {}
        self._least: dict[tuple[str, str], tuple[Band, int]] = {}
        self._kept: dict[Request, Acquisition] = {}

    @property
    def acquired(self) -> list[Acquisition]:
        """Those up to the last that has been used. A resumed run so knows no more than the first did at that point."""
        return self.journal.acquisitions[: self._used]

    def in_order(self, views: Iterable[View]) -> list[View]:
        """As they come, but so that the operator lays the device on each side only once."""
        views = list(views)
        ups = list(dict.fromkeys([self.last_view.up, *(view.up for view in views)]))
        return sorted(views, key=lambda view: ups.index(view.up))

    def acquire(self, request: Request, attenuate: bool = True) -> Acquisition:
        """Sweep in the most sensitive range that does not overload. Or, unless it may `attenuate`, in none."""
        return self._ranged(request, self._standing, attenuate)[0]

    def cut(self, request: Request) -> list[Acquisition]:
        """Sweep over and over while moving to `request.towards`."""
        return self._ranged(request, self._cut)

    def exactly(self, request: Request) -> Acquisition:
        """Acquire with the settings as given."""
        if taken := _clean(request, self._standing, OVERLOAD_TRIES):
            return taken[0]
        raise _overloaded(request, "in the range that had served there. Look for an interferer, or add an attenuator")

    def kept(self, request: Request) -> Acquisition:
        """As `exactly`, but measured only the first time that it is asked for."""
        if request not in self._kept:
            self._kept[request] = self.exactly(request)
        return self._kept[request]

    def start_from(self, request: Request, like: Acquisition) -> None:
        """Range such requests no more sensitively than another acquisition turned out to need."""
        key = _range_key(request)
        self._ranges[key] = max(self._ranges.get(key, 0), self._ranges[_range_key(like.request)])

    def keep_linear(self, like: Acquisition, band: Band) -> None:
        """Range nothing of that path and mode within a band more sensitively than that acquisition."""
        self._least[like.request.view.path, like.request.mode] = band, _step_of(like.wanted)

    def ranged(self, request: Request) -> SweepSettings:
        """The settings with which `acquire` would begin."""
        assert request.settings is not None
        return _in_range(request.settings, self._steps(request)[1])

    def _steps(self, request: Request) -> tuple[int, int]:
        """The path's most sensitive range, and the one that such a request is known to need."""
        settings = request.settings
        assert settings is not None
        first = 0 if self.limits.has_preamp and self.rack.paths[request.view.path].preamp else 1
        band, least = self._least.get((request.view.path, request.mode), (None, 0))
        near = band and request.state != "idle" and band.low_hz < settings.stop_hz and settings.start_hz < band.high_hz
        return first, max(
            self._ranges.get(_range_key(request), first), least if near and request.state != "receive" else 0
        )

    def _ranged(
        self, request: Request, take: Callable[[Request], list[Acquisition]], attenuate: bool = True
    ) -> list[Acquisition]:
        settings = request.settings
        assert settings is not None
        key, (first, start) = _range_key(request), self._steps(request)
        if not attenuate and start > first:
            raise _overloaded(request, "in its most sensitive range")
        for step in range(start, len(RANGES) if attenuate else first + 1):
            # A cut meets new directions, so its overloads are most likely real, and dear to repeat.
            served = self._ranges.get(key) == step and request.towards is None
            self._ranges[key] = step
            if taken := _clean(
                replace(request, settings=_in_range(settings, step)), take, OVERLOAD_TRIES if served else 1
            ):
                return taken
        self._ranges[key] = max(self._ranges[key], first + 1)
        raise _overloaded(request, f"even with {RANGES[-1][1]:.0f} dB of attenuation. Add an attenuator")

    def _standing(self, request: Request) -> list[Acquisition]:
        self.asked = request
        live = partial(self._live.standing, request, self.requirement)
        return [self._booked(self.journal.replay(request) or retrying(self.rack, live))]

    def _cut(self, request: Request) -> list[Acquisition]:
        self.asked = request
        sweeps: list[Acquisition] = []
        while not (sweeps and sweeps[-1].conditions.last):
            if saved := self.journal.replay(request):
                sweeps.append(self._booked(saved))
            else:
                retrying(self.rack, partial(self._keep_cutting, request, sweeps))
        return sweeps

    def _keep_cutting(self, request: Request, sweeps: list[Acquisition]) -> None:
        start = _reached(request, sweeps)
        try:
            for sweep in self._live.moving(request, self.requirement, start):
                sweeps.append(self._booked(sweep))
        except LinkError as error:
            if travel_deg(start, _reached(request, sweeps)) < PROGRESS_DEG:
                raise
            self.rack.note(f"the cut failed, and is taken up where it was: {error}")
            self.rack.halt()
            self.rack.connected = False

    def _booked(self, acquisition: Acquisition) -> Acquisition:
        before = self.journal.acquisitions[acquisition.number - 1].conditions.ended_s if acquisition.number else 0.0
        self.elapsed_s += acquisition.conditions.ended_s - before
        self.last_view, self._used = acquisition.request.view, max(self._used, acquisition.number + 1)
        self._progress(self.elapsed_s)
        return acquisition


def less_sensitive(settings: SweepSettings) -> SweepSettings | None:
    """The same in the next range, if there is one."""
    step = _step_of(settings) + 1
    return _in_range(settings, step) if step < len(RANGES) else None


def _in_range(settings: SweepSettings, step: int) -> SweepSettings:
    on, attenuation_db, reference_dbm = RANGES[step]
    return replace(settings, preamp=on, attenuation_db=attenuation_db, reference_dbm=reference_dbm)


def _step_of(settings: SweepSettings) -> int:
    return [each[:2] for each in RANGES].index((settings.preamp, settings.attenuation_db))


def _clean(request: Request, take: Callable[[Request], list[Acquisition]], tries: int) -> list[Acquisition]:
    """Empty if each try was overloaded."""
    return next((taken for _ in range(tries) if not (taken := take(request))[-1].conditions.overloaded), [])


def _overloaded(request: Request, how: str) -> OverloadError:
    assert request.settings is not None
    return OverloadError(
        f'The analyzer is overloaded on path "{request.view.path}" between {request.settings.start_hz / 1e6:.0f} and '
        f"{request.settings.stop_hz / 1e6:.0f} MHz {how}."
    )


def _range_key(request: Request) -> object:
    assert request.settings is not None
    states = (request.state, *(event.state for event in request.events if event.state))
    return request.view.path, request.mode, states[-1], request.settings.start_hz, request.settings.stop_hz


def _reached(request: Request, sweeps: Sequence[Acquisition]) -> tuple[float, float]:
    """Where the last saved sweep of a cut ended, and so where the cut goes on."""
    assert request.view.direction and request.towards
    if not sweeps:
        return request.view.direction
    here = sweeps[-1].conditions.track[-1].direction
    azimuth_deg, elevation_deg = (
        min(max(round(reached, 1), min(ends)), max(ends))
        for reached, *ends in zip(here, request.view.direction, request.towards, strict=True)
    )
    return azimuth_deg, elevation_deg
