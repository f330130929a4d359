"""A run's folder while it is being written: begun or taken up again, told who answered, and sealed."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from bench.config.setup import Setup
from bench.judge.occupancy import cases_of
from bench.measure.journal import Journal, decode
from bench.measure.rack import check_same
from bench.requirements.findings import conclude, judged_again, scans_in
from bench.run import inputs
from bench.run.equipment import equipment_of
from bench.run.info import described, run_info, sitting, sittings_of, with_parameters
from bench.run.resume import Earlier
from bench.run.sequencer import Sequencer
from instruments.roles import Identity
from reports.errors import RecordError
from reports.model import Clause, Outcome, run_verdict, timestamp
from reports.store import RunFolder


class Archive:
    def __init__(
        self,
        setup: Setup,
        path: Path,
        earlier: Earlier | None,
        own: Sequence[Clause] = (),
        selection: tuple[Sequence[str], Sequence[str]] = ((), ()),
    ) -> None:
        self._setup = setup
        checks = setup.standings()
        # What must be said before anything is measured.
        self.notices = [each.sentence for each in checks if each.failed]
        going_on = earlier if earlier and earlier.folder else None
        self.store = RunFolder.reopen(path) if going_on else RunFolder.create(path, again=earlier is not None)
        try:
            self._inputs = inputs.keep_inputs(self.store, setup, going_on.inputs if going_on else None)
            self._inputs = self._inputs.model_copy(
                update={"only": tuple(selection[0]), "conditions": tuple(selection[1])}
            )
            inputs.write_inputs(self.store, self._inputs)
            lab = inputs.keep_lab(self.store, setup.lab, setup.sources.lab)
            if going_on:
                before, count = self.store.info(), len(self.store.acquisitions())
                # One that acquired nothing stands for no measurement.
                kept = (each for each in sittings_of(before) if each.first_acquisition < count)
                sittings = (*kept, sitting(lab, count))
                words = before.setup | {
                    f"{each.label}, at sitting {len(sittings)}": each.text
                    for each in checks
                    if each.checks and each.text not in before.setup.values()
                }
                self.info = before.model_copy(update={"lab": lab, "sittings": sittings, "setup": words})
            else:
                words = described(setup.bench, setup.basis.paths) | {each.label: each.text for each in checks}
                equipment = equipment_of(setup, {})
                self.info = run_info(
                    setup.device, setup.basis, lab, simulated=setup.simulated, setup=words, equipment=equipment
                )
            clauses = {clause.requirement: clause for clause in (*self.info.clauses, *own)}
            self.info = self.info.model_copy(
                update={
                    "clauses": tuple(clauses.values()),
                    "warnings": tuple(dict.fromkeys((*self.info.warnings, *self.notices))),
                }
            )
            self.store.write_info(self.info)
            saved = [decode(number, *stored) for number, stored in enumerate(self.store.acquisitions())]
            self.journal = Journal(self.store, saved)
        except BaseException:
            self.store.close()
            raise

    def note_instruments(self, answered: Mapping[str, Identity]) -> None:
        """One simulated answer marks the whole run. Acquisitions are never mixed from two of an instrument."""
        if self._setup.simulated or any(identity.simulated for identity in answered.values()):
            self._update(simulated=True)
        first = self._inputs.identities if self.journal.acquisitions else {}
        for role in answered.keys() & first.keys():
            check_same(role, first[role], answered[role])
        self._inputs = self._inputs.model_copy(update={"identities": {**answered, **first}})
        inputs.write_inputs(self.store, self._inputs)
        self._update(equipment=equipment_of(self._setup, self._inputs.identities))

    def note_power(self, mode: str, setting: str) -> None:
        """It stands with the declarations. If an earlier sitting read another, both do."""
        label, item = f"Power setting, {mode}, as the device reports it", self.info.item
        said = [*filter(None, item.declarations.get(label, "").split("; then "))]
        text = "; then ".join(said + [setting] * (said[-1:] != [setting]))
        self._update(item=item.model_copy(update={"declarations": {**item.declarations, label: text}}))

    def seal(self, stopped: str, sequencer: Sequencer | None) -> Outcome:
        """The findings on the disk are judged again by all that was acquired. What was not stored does not count."""
        basis, stored = self._setup.basis, self.store.findings()
        cases = sequencer.cases(stored) if sequencer else cases_of(basis, self.journal.acquisitions, scans_in(stored))
        findings = judged_again(cases, stored)
        # A record that failed here ends in no pass: `finish` sees to that.
        with suppress(RecordError):
            for finding in (now for was, now in zip(stored, findings, strict=True) if was.results != now.results):
                self.store.append_finding(finding)
        reason = "not run: the run stopped before it" if stopped else "not run: it was left out of this run"
        results = conclude(cases, findings, [each.requirement for each in self.info.clauses if each.own], reason)
        self.info = with_parameters(self.info, [(basis, case.rules) for case in cases.values()])
        verdict = run_verdict(results)
        outcome = Outcome(
            report_id=self.info.report_id,
            simulated=self.info.simulated,
            verdict="incomplete" if stopped and verdict == "pass" else verdict,
            chamber_time_s=round(self.journal.ended_s, 1),
            finished=timestamp(),
            stopped=stopped.replace(f"{self.store.path}{os.sep}", ""),
            results=results,
        )
        self.store.write_info(self.info)
        self.store.finish(outcome)
        return outcome

    def _update(self, **changes: object) -> None:
        before, self.info = self.info, self.info.model_copy(update=changes)
        if self.info != before:
            self.store.write_info(self.info)
