"""The options of a run, the same under pytest and the uwb-bench command."""

HELP = {
    "bench": "The bench file. Default: bench.toml in the working folder.",
    "dut": "The device file. Default: dut.toml in the working folder.",
    "lab": "The lab file. Default: lab.toml in the working folder.",
    "sim": "A dry run: simulate the bench file's instruments, or the built-in bench.",
    "scene": "What the simulated device really does. Implies --sim.",
    "run_dir": "A new folder for the record. Default: a dated one under runs/.",
    "resume": "Go on with the interrupted run in this folder.",
    "also": "Judge the device under this category too. Repeatable.",
    "only": (
        "Only REQUIREMENT, :MODE, REQUIREMENT:MODE or REQUIREMENT:MODE:CATEGORY, by the report's names. Repeatable."
    ),
    "condition": "Only this condition: normal, or one that the device file names. Repeatable.",
}
