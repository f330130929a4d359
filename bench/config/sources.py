"""Which files a run reads: those named, those in the working folder, or the built-in examples."""

from dataclasses import dataclass, replace
from pathlib import Path

from bench.errors import InputError

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@dataclass(frozen=True)
class Sources:
    """None for a bench or a device is the built-in one."""

    bench: Path | None = None
    dut: Path | None = None
    lab: Path | None = None
    scene: Path | None = None
    sim: bool = False
    # Categories to judge besides those of the device file.
    also: tuple[str, ...] = ()

    def with_defaults(self, folder: Path) -> "Sources":
        """Fill in bench.toml, dut.toml and lab.toml where the folder has them."""
        bench, dut, lab = (
            given or (default if (default := folder / name).exists() else None)
            for given, name in ((self.bench, "bench.toml"), (self.dut, "dut.toml"), (self.lab, "lab.toml"))
        )
        return replace(self, bench=bench, dut=dut, lab=lab)

    @property
    def bench_file(self) -> Path:
        return self.bench or EXAMPLES / "bench.toml"

    @property
    def dry_run(self) -> bool:
        if self.sim or self.scene or not (self.bench or self.dut):
            return True
        if self.bench is None:
            raise InputError(
                f"{self.dut}: a device needs a bench. Give --bench FILE or put bench.toml in the working folder, "
                "or give --sim for a dry run."
            )
        return False

    def scene_file(self, plan: str) -> Path | None:
        """A built-in device has its own scene, unless another is given."""
        return self.scene or (None if self.dut else EXAMPLES / "scenes" / f"{plan}.toml")

    def dut_file(self, plan: str | None, simulated: bool) -> Path:
        if self.dut:
            return self.dut
        if not simulated:
            raise InputError(
                f"{self.bench}: a bench needs a device. Give --dut FILE or put dut.toml in the working folder."
            )
        return EXAMPLES / f"{plan or 'vehicle'}.toml"
