"""A run folder as the judge takes it, whichever version wrote it."""

from dataclasses import dataclass
from pathlib import Path

from bench.judge.basis import Basis
from bench.judge.case import Case
from bench.judge.occupancy import cases_of
from bench.measure.acquisition import Acquisition
from bench.measure.journal import decode
from bench.regulation import Parameters, load_parameters
from bench.requirements.findings import scans_in
from bench.run import inputs, version_0_1
from reports import layout
from reports.model import Finding
from reports.store import RunFolder


@dataclass(frozen=True)
class StoredRun:
    basis: Basis
    acquisitions: list[Acquisition]
    # With their results as stored, and their readings in today's terms.
    findings: list[Finding]
    # Version 0.1.0 stored it.
    migrated: bool

    def cases(self) -> dict[str, Case]:
        return cases_of(self.basis, self.acquisitions, scans_in(self.findings))


def read_basis(folder: RunFolder, file: Path | None = None) -> Basis:
    """A parameter that was introduced after the run takes its shipped value. Those that the run knew keep theirs."""
    data = layout.read_json(file := file or folder.path / inputs.BASIS)
    if "configurations" not in data:
        data |= version_0_1.declaration(folder.info(), data)
    basis = layout.validated(data, Basis, str(file))
    return basis.model_copy(
        update={
            "parameters": Parameters(
                entries=load_parameters().entries | basis.parameters.entries, added=basis.parameters.added
            )
        }
    )


def read_run(folder: RunFolder) -> StoredRun:
    basis, findings = read_basis(folder), folder.findings()
    acquisitions = [decode(number, *stored) for number, stored in enumerate(folder.acquisitions())]
    if migrated := "configurations" not in folder.read_json(inputs.BASIS):
        acquisitions, findings = version_0_1.evidence(basis, acquisitions, findings)
    return StoredRun(basis, acquisitions, findings, migrated)
