"""Runs a command in the project's own environment, which it sets up first if need be. It needs only Python.

python3 scripts/run.py pytest test_plans/vehicle
"""

import compileall
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
STAMP = ENVIRONMENT / "installed-for.txt"


def set_up() -> None:
    """Again whenever the dependencies change or the checkout moves."""
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if STAMP.is_file() and STAMP.read_text(encoding="ascii") == wanted:
        return
    print(f"Setting up {ENVIRONMENT}. This takes a minute or two, once.", file=sys.stderr, flush=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", f"{ROOT}[dev]"]
    for step in ([sys.executable, "-m", "venv", str(ENVIRONMENT)], [str(PROGRAMS / "python"), *install]):
        if subprocess.call(step, stdout=sys.stderr):
            sys.exit(f"The set-up failed at: {' '.join(step)}")
    # pip compiles only what it copies, and Python may be set never to write bytecode by itself.
    for package in ("bench", "instruments", "reports"):
        compileall.compile_dir(ROOT / package, quiet=1)
    STAMP.write_text(wanted, encoding="ascii")


def main(command: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"uwb-bench needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    set_up()
    if not command:
        return 0
    os.environ["PATH"] = f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"
    program = shutil.which(command[0])
    if program is None:
        sys.exit(f"There is no command {command[0]!r}.")
    if os.name != "nt":
        os.execv(program, [program, *command[1:]])
    # Ctrl-C reaches the command itself, which needs time to make the bench safe.
    signal.signal(signal.SIGINT, lambda number, frame: None)
    return subprocess.call([program, *command[1:]])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
