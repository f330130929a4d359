"""Makes the stored run that every later release must open, verify and render: python scripts/store_run.py FILE.zip

Run it once for each release that changes what a run stores, with a new name. Never replace a released one.
"""

import json
import sys
import tempfile
import zipfile
from pathlib import Path

from pydantic import TypeAdapter

from bench.judge.basis import Basis
from bench.measure.acquisition import Conditions
from bench.requirements.findings import Reading
from bench.run.inputs import Inputs
from bench.run.run import Run

# One cable, a part of the spectrum and a short watch keep the raw data small.
FILES = {
    "bench.toml": """
[analyzer]
driver = "rs"
resource = "GPIB0::20::INSTR"
model = "FSV-40"

[generator]
driver = "rs"
resource = "GPIB0::28::INSTR"

[[path]]
name = "cable"
kind = "conducted"
low_mhz = 30
high_mhz = 40000
cable_loss = "cable.csv"
amplifier_gain = 21.0

[stimulus]
kind = "conducted"
path = "cable"
attenuator_loss = 10.0
""",
    "cable.csv": "Frequency (MHz),Loss (dB)\n30,0.3\n40000,2.6\n",
    "dut.toml": """
name = "Tag"
manufacturer = "Example"
model = "T1"
serial = "0001"
category = "generic"
mitigations = ["ldc"]
antenna_gain_dbi = 3.0

[[mode]]
name = "ch3"
channel = 3
""",
    "lab.toml": "".join(
        f'[parameters."{key}"]\nvalue = {value}\nsource = "Shortened for a stored run"\n'
        for key, value in {"spectrum.lowest": 3900, "spectrum.highest": 10601, "ldc.observation": 10}.items()
    ),
    "scene.toml": "[emission]\nmean_psd_dbm_per_mhz = -40.0\n",
}


def stored_keys() -> dict[str, dict[str, object]]:
    """Each key of each model that a run stores for judging, with its default. One run uses only some of them."""
    schema = TypeAdapter(tuple[Basis, Conditions, Inputs, Reading]).json_schema()
    return {
        name: {
            key: "required" if key in model.get("required", ()) else [about.get("default")]
            for key, about in model["properties"].items()
        }
        for name, model in schema["$defs"].items()
        if "properties" in model
    }


def main(target: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        job = Path(scratch)
        for name, text in FILES.items():
            (job / name).write_text(text.lstrip(), encoding="utf-8")
        bench, dut, lab, scene = (job / f"{name}.toml" for name in ("bench", "dut", "lab", "scene"))
        with Run(bench=bench, dut=dut, lab=lab, scene=scene, run_dir=job / "run") as run:
            run.measure_all()
        (job / "keys.json").write_text(json.dumps(stored_keys(), indent=1), encoding="utf-8")
        with zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as archive:
            for file in sorted(file for file in job.rglob("*") if file.is_file() and file.name != ".lock"):
                archive.write(file, file.relative_to(job))
    print(f"{target}: {run.outcome.verdict}, {target.stat().st_size // 1000} kB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
