"""When the device transmits in one mode: the scene's timing tables, with the left-out keys filled in."""

import math
from dataclasses import replace
from itertools import pairwise

from instruments.sim.conduct import Bursts, Conduct, RangingFrame, RangingTraffic
from instruments.sim.scene import SceneError
from instruments.sim.world.gate import Gate, keyed
from instruments.sim.world.rounds import Rounds
from instruments.sim.world.units import stated

Keying = Gate | Rounds

ON_MS = 0.4
PERIOD_MS = 100.0
BLOCK_MS = 96.0
ROUNDING_MS = 1e-9


class Schedule:
    """A keying of None never pauses. `frame_s` is the length of the device's frame, if it sends frames."""

    def __init__(self, conduct: Conduct, frame_s: float | None, seed: int, mode_name: str) -> None:
        self._timing, self._test_mode, self._mode_name = conduct.timing, conduct.test_mode, mode_name
        self._on_ms = frame_s * 1e3 if frame_s else ON_MS
        if frame_s:
            period_ms = stated(conduct.test_mode.period_ms, float(math.ceil(self._on_ms)))
            if period_ms < self._on_ms:
                raise self._error(f"test_mode.period_ms is {period_ms:g}, but a frame lasts {self._on_ms:.4g} ms")
            self._test_mode = Bursts(on_ms=self._on_ms, period_ms=period_ms)
        gate = self.in_test(0.0)
        # The power of a burst in test mode, relative to its strongest average over 1 ms.
        self.test_boost = gate.boost if gate else 1.0
        self._rounds = self._ranging(conduct.traffic, seed) if conduct.traffic else None

    def cycle_ms(self, testing: bool) -> float:
        """The device starts at a random moment of this time."""
        if self._rounds and not testing:
            return self._rounds.block_s * 1e3
        return stated((self._test_mode if testing else self._timing).period_ms, PERIOD_MS)

    def changes(self, entered_s: float) -> set[float]:
        """When the spells begin and end."""
        spells = self._timing.spell or ()
        return {entered_s + spell.start_s + after_s for spell in spells for after_s in (0.0, spell.duration_s)}

    def in_test(self, origin_s: float) -> Gate | None:
        return self._gate(self._test_mode, origin_s) if self._test_mode.on_ms or self._test_mode.period_ms else None

    def in_operation(self, time_s: float, entered_s: float, origin_s: float) -> Keying | None:
        for spell in self._timing.spell or ():
            start_s = entered_s + spell.start_s
            if start_s <= time_s < start_s + spell.duration_s:
                return self._gate(spell, start_s)
        return replace(self._rounds, origin_s=origin_s) if self._rounds else self._gate(self._timing, origin_s)

    def _gate(self, bursts: Bursts, origin_s: float) -> Gate | None:
        on_ms = stated(bursts.on_ms, stated(self._timing.on_ms, self._on_ms))
        period_ms = stated(bursts.period_ms, stated(self._timing.period_ms, PERIOD_MS))
        return keyed(on_ms / 1e3, period_ms / 1e3, origin_s)

    def _ranging(self, traffic: RangingTraffic, seed: int) -> Rounds:
        frames = sorted(traffic.frame or (RangingFrame(),), key=lambda frame: frame.offset_ms)
        lengths_ms = [stated(frame.length_us, self._on_ms * 1e3) / 1e3 for frame in frames]
        block_ms, jitter_ms = stated(traffic.block_ms, BLOCK_MS), stated(traffic.jitter_us, 0.0) / 1e3
        ends_ms = [frame.offset_ms + ms + 2 * jitter_ms for frame, ms in zip(frames, lengths_ms, strict=True)]
        for (frame, end_ms), (following, _) in pairwise(zip(frames, ends_ms, strict=True)):
            if end_ms > following.offset_ms + ROUNDING_MS:
                raise self._error(
                    f"[[traffic.frame]] at {frame.offset_ms:g} ms can overlap the one at {following.offset_ms:g} ms"
                )
        needed_ms = ends_ms[-1] - ROUNDING_MS
        round_ms = stated(traffic.round_ms, min(float(math.ceil(needed_ms)), block_ms))
        if round_ms > block_ms:
            raise self._error(f"traffic.round_ms is {round_ms:g}, but a block lasts {block_ms:g} ms")
        if needed_ms > round_ms:
            key = "round_ms" if traffic.round_ms else "block_ms"
            raise self._error(f"traffic.{key} is {round_ms:g}, but the frames and their jitter take {ends_ms[-1]:g} ms")
        strongest_db = max(frame.level_db for frame in frames)
        return Rounds(
            block_s=block_ms / 1e3,
            round_s=round_ms / 1e3,
            places=math.floor(block_ms / round_ms + ROUNDING_MS) if traffic.hopping else 1,
            jitter_s=jitter_ms / 1e3,
            offsets_s=tuple(frame.offset_ms / 1e3 for frame in frames),
            lengths_s=tuple(length_ms / 1e3 for length_ms in lengths_ms),
            levels=tuple(10 ** ((frame.level_db - strongest_db) / 10) for frame in frames),
            gain=10 ** ((strongest_db + stated(traffic.level_db, 0.0)) / 10),
            boost=self.test_boost,
            seed=seed,
        )

    def _error(self, cause: str) -> SceneError:
        return SceneError(f"The scene's {cause} (in mode {self._mode_name!r}).")
