"""Keeps two runs on one computer from sharing an instrument. The system releases the lock of a process that dies."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from instruments.errors import BenchError


def lock_instruments(resources: Iterable[str], stack: ExitStack) -> None:
    """Held until the stack closes."""
    folder = _folder()
    for key, resource in {_instrument(resource): resource for resource in resources if resource}.items():
        path = folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.lock"
        try:
            stack.enter_context(FileLock(path, timeout=0, mode=0o666))
        except Timeout:
            raise BenchError(f"Another run on this computer is using {resource}. Wait for it, or stop it.") from None
        except OSError as error:
            raise BenchError(f"Cannot lock {resource} with {path}: {error.strerror}.") from None


def _folder() -> Path:
    """One that all users of the computer share: on Windows and macOS each has a temporary folder of their own."""
    shared = os.environ.get("PROGRAMDATA") or ("/tmp" if os.access("/tmp", os.W_OK) else tempfile.gettempdir())
    folder = Path(shared) / "uwb-bench-locks"
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
        folder.chmod(0o777)
    return folder


def _instrument(resource: str) -> str:
    """The same for each way of writing an address: by letter case, board 0, or a host's VXI-11 and HiSLIP servers."""
    kind, *rest = resource.upper().split("::")
    kind = kind.removesuffix("0") if kind.startswith(("TCPIP", "GPIB", "USB")) else kind
    return "::".join([kind, *(part for part in rest if part not in ("INSTR", "SOCKET", "INST0", "HISLIP0", "5025"))])
