"""One run: from the files, through the instruments, to a sealed folder. It needs no pytest."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, suppress
from datetime import date, datetime
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import Self

from bench.assembly.rig import Pause, assemble
from bench.assembly.setup import Setup, check_runnable, load_setup
from bench.assembly.sources import Sources
from bench.assess.judge import conclude
from bench.campaign.campaign import ORDER
from bench.errors import InputError
from bench.measure.journal import Journal, decode
from bench.measure.rig import Rig
from bench.measure.station import Station, retrying
from bench.run import inputs
from bench.run.equipment import check_calibration, equipment_of
from bench.run.info import described, run_info, software
from bench.run.signals import interruptible, uninterrupted
from bench.run.sitting import Sitting
from instruments.errors import BenchError
from reports import layout
from reports.errors import RecordError
from reports.model import Finding, Outcome, RunInfo, run_verdict
from reports.store import RunFolder


class Run:
    """Making one reads and checks the files. Entering it connects; leaving it, however, makes safe and reports.

    >>> with Run("vehicle") as run:
    ...     run.measure_all()
    >>> run.outcome.verdict
    """

    outcome: Outcome
    folder: Path

    def __init__(
        self,
        plan: str | None = None,
        *,
        bench: Path | str | None = None,
        dut: Path | str | None = None,
        lab: Path | str | None = None,
        sim: bool = False,
        scene: Path | str | None = None,
        run_dir: Path | str | None = None,
        resume: Path | str | None = None,
    ) -> None:
        sources = Sources(_path(bench), _path(dut), _path(lab), _path(scene), sim)
        if resume and run_dir and Path(resume).resolve() != Path(run_dir).resolve():
            raise InputError("--resume goes on in the folder that it names, so it cannot have another --run-dir.")
        self._earlier = RunFolder.open(Path(resume)) if resume and not _never_began(Path(resume)) else None
        if self._earlier:
            sources, plan = (
                inputs.earlier_sources(self._earlier, sources, Path.cwd()),
                plan or self._earlier.info().plan,
            )
        self.setup: Setup = load_setup(sources if self._earlier else sources.with_defaults(Path.cwd()), plan)
        check_runnable(self.setup)
        if self._earlier:
            inputs.check_unchanged(self._earlier, self.setup)
        if not self.setup.dry_run:
            check_calibration(self.setup, date.today())
        self.folder = Path(resume or run_dir or _new_folder(self.setup.plan))
        self._resuming = bool(resume)
        self._stopped = ""
        # Set before entering, by whoever shows the run.
        self.pause: Pause = nullcontext
        self.progress: Callable[[float], None] = lambda elapsed_s: None
        self.planned: tuple[str, ...] = ORDER
        self._earlier_findings: list[Finding] = []
        self._store: RunFolder | None = None
        self._sitting: Sitting | None = None
        self._journal = Journal()
        self._stack = ExitStack()

    @property
    def modes(self) -> tuple[str, ...]:
        return tuple(self.setup.basis.rules)

    @property
    def stopped(self) -> str:
        """Why nothing more can be measured, once that is so."""
        return self._stopped or (self._sitting.stopped if self._sitting else "")

    @property
    def sitting(self) -> Sitting:
        assert self._sitting is not None
        return self._sitting

    def why_not_applicable(self, requirement: str, mode: str) -> str:
        return self.setup.basis.rules[mode].not_applicable.get(requirement, "")

    def __enter__(self) -> Self:
        with self._stack:
            self._stack.enter_context(interruptible())
            self._rig = assemble(self.setup, self._stack, self._log, self.pause)
            self._open_folder()
            self._stack = self._stack.pop_all()
        try:
            self._connect(self._rig)
        except (BenchError, RecordError) as error:
            self._stopped = str(error)
        except BaseException as error:
            self.__exit__(type(error), error, None)
            raise
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        if error and not self.stopped:
            self._stopped = "Interrupted." if isinstance(error, KeyboardInterrupt) else f"Stopped by an error: {error}"
        with self._stack, uninterrupted():
            self._stopped = " ".join(filter(None, [self.stopped, *self._rig.shut_down()]))
            self._finish()

    def measure(self, requirement: str, mode: str) -> Finding | None:
        """None if it does not apply, or if the run has stopped."""
        return None if self.stopped else self.sitting.measure(requirement, mode)

    def measure_all(self) -> None:
        if not self.stopped:
            self.sitting.measure_all()

    def _log(self, clock_s: float, instrument: str, direction: str, text: str) -> None:
        if self._store:
            self._store.log(clock_s, instrument, direction, text)

    def _open_folder(self) -> None:
        setup = self.setup
        inputs.check_lab(setup.lab, setup.sources.lab)
        if self._earlier:
            if (version := self._earlier.info().software) != software():
                raise InputError(f"{self.folder}: was begun with {version}, and only that version can resume it.")
            self._store = RunFolder.reopen(self.folder)
            self._stack.callback(self._store.close)
            self._earlier_findings = self._store.findings()
            lab = inputs.keep_lab(self._store, setup.lab, setup.sources.lab)
            self._store.write_info(self._store.info().model_copy(update={"lab": lab}))
            return
        if self._resuming:
            shutil.rmtree(self.folder)
        self._store = RunFolder.create(self.folder)
        self._stack.callback(self._store.close)
        inputs.keep_inputs(self._store, setup)
        lab = inputs.keep_lab(self._store, setup.lab, setup.sources.lab)
        words = described(setup.bench, setup.basis.paths)
        equipment = equipment_of(setup, {})
        self._store.write_info(
            run_info(setup.device, setup.basis, lab, simulated=setup.simulated, setup=words, equipment=equipment)
        )

    def _connect(self, rig: Rig) -> None:
        assert self._store is not None
        saved = [decode(number, *stored) for number, stored in enumerate(self._store.acquisitions())]
        self._journal = Journal(self._store, saved)
        identities, info = retrying(rig, rig.connect, reconnect=False), self._store.info()
        equipment = equipment_of(self.setup, identities)
        for before, now in zip(info.equipment, equipment, strict=True) if saved else ():
            if before.serial != now.serial:
                raise BenchError(
                    f"The {now.role} was {before.serial} and is now {now.serial}, so the run cannot go on."
                )
        simulated = info.simulated or any(identity.simulated for identity in identities.values())
        self._store.write_info(info.model_copy(update={"equipment": equipment, "simulated": simulated}))
        station = Station(rig, self._journal, self.progress)
        self._sitting = Sitting(self.setup, station, self.planned, self._store.append_finding)

    def _finish(self) -> None:
        assert self._store is not None
        self.info: RunInfo = self._store.info()
        reason = "not run: the run stopped before it" if self.stopped else "not run: it was left out of this run"
        findings = self._earlier_findings + (self._sitting.findings if self._sitting else [])
        results = conclude(self.setup.basis, findings, reason)
        verdict = run_verdict(results)
        outcome = Outcome(
            report_id=self.info.report_id,
            simulated=self.info.simulated,
            verdict="incomplete" if self.stopped and verdict == "pass" else verdict,
            chamber_time_s=round(self._journal.ended_s, 1),
            finished=datetime.now().astimezone().replace(microsecond=0),
            stopped=self.stopped,
            results=results,
        )
        self._store.finish(outcome)
        self.outcome = outcome


def _path(file: Path | str | None) -> Path | None:
    return Path(file) if file else None


def _new_folder(plan: str) -> Path:
    stem = f"{datetime.now():%Y-%m-%d_%H%M%S}_{plan}"
    return next(path for n in count(1) if not (path := Path("runs") / (stem if n == 1 else f"{stem}_{n}")).exists())


def _never_began(folder: Path) -> bool:
    """A run that was killed while it made its folder left only copies of its inputs, and starts again."""
    ours = {layout.LOCK, layout.INPUTS, layout.TRAFFIC, layout.FINDINGS, "raw", inputs.INPUTS, inputs.BASIS}
    with suppress(OSError):
        names = {entry.name for entry in folder.iterdir() if not entry.name.endswith(layout.PARTIAL)}
        index = folder / layout.INDEX
        measured = index.exists() and index.stat().st_size > 0
        return names <= ours and not measured and (layout.INPUTS not in names or "raw" in names)
    return False
