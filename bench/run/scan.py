"""A run that makes one sphere scan of the first mode. Its report is incomplete by nature."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from bench.errors import InputError
from bench.measure.sphere import Method
from bench.run.display import Display
from bench.run.run import Run
from bench.steps.scan import REQUIREMENT, Scanned, scan_channel
from reports import layout
from reports.errors import RecordError
from reports.store import RunFolder, never_began

FILE = "scan.json"


class Choices(BaseModel):
    """What the command's options change in the lab's method. None leaves it as it is."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    method: Literal["fast", "stepped"] | None = None
    step_deg: float | None = None
    azimuths_deg: tuple[float, ...] | None = None
    elevations_deg: tuple[float, ...] | None = None
    heights_m: tuple[float, ...] | None = None
    refine: bool | None = None

    def applied_to(self, method: Method) -> Method:
        changes = self.model_dump(exclude_none=True, exclude={"method"})
        return replace(method, name=self.method or method.name, cuts_deg=self.step_deg, **changes)

    def resumed(self, folder: Path) -> "Choices":
        """Those that the scan in a folder was begun with. Any given now must be the same."""
        if never_began(folder):
            return self
        if any(
            f.reading and not f.reading.get("ended") and f.reading["kind"] != "missing"
            for f in RunFolder.open(folder).findings()
        ):
            raise InputError(f"{folder}: holds a plan's results. Go on with `uwb-bench run --resume`.")
        if not (folder / FILE).exists():
            return self
        earlier = layout.read_model(folder / FILE, Choices)
        if changed := [key for key, value in self if value not in (None, getattr(earlier, key))]:
            raise InputError(f"{folder}: cannot be resumed, because it was begun with another {changed[0]}.")
        return earlier


def scan_in(run: Run, choices: Choices) -> Scanned | str:
    """Enters and leaves the run. Returns what was found, or why nothing was."""
    run.setup = replace(run.setup, method=choices.applied_to(run.setup.method))
    mode = run.modes[0]
    # A plan books its scan to this requirement, so the time left is estimated as there.
    shown = "operating-bandwidth", mode
    run.planned = [shown]
    display, scanned = Display(run), None
    run.pause = display.paused
    with display, run, display.step(*shown):
        if run.stopped:
            return run.stopped
        try:
            (run.folder / FILE).write_text(choices.model_dump_json(exclude_none=True), encoding="utf-8")
        except OSError as error:
            raise RecordError(f"{run.folder / FILE}: cannot be written: {error.strerror}.") from None
        with run.sequencer.test(REQUIREMENT, mode) as record:
            scanned = scan_channel(run.sequencer.bench.transmitters[mode], own_grid=choices.step_deg is not None)
            record.finding = scanned.finding
    return run.stopped or scanned or (record.finding.results[0].message if record.finding else "")
