"""Identifies the installed copy, since a version number does not show an edited limit."""

import hashlib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("bench", "instruments", "reports", "test_plans")


def fingerprint(root: Path = ROOT) -> str:
    """SHA-256 over the name and hash of each file of the packages, leaving out what Python and its tools cache."""
    digest = hashlib.sha256()
    files = {path.relative_to(root).as_posix(): path for package in PACKAGES for path in (root / package).rglob("*")}
    for name, path in sorted(files.items()):
        if path.is_file() and "/__pycache__/" not in name and "/." not in name:
            digest.update(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {name}\n".encode())
    return digest.hexdigest()
