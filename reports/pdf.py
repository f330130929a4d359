"""Prints a page through a Chrome, Edge or Chromium that is already on the machine."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from reports.errors import RecordError
from reports.layout import read_file, write_file

SETTING = "UWB_BENCH_BROWSER"
TIMEOUT_S = 180

_COMMANDS = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome"]
_COMMANDS += ["microsoft-edge", "microsoft-edge-stable", "msedge"]
_WINDOWS_ROOTS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
_WINDOWS = (
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
    "Chromium/Application/chrome.exe",
)
_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def find_browser() -> str:
    if chosen := os.environ.get(SETTING, "").strip().strip('"'):
        if found := shutil.which(chosen):
            return found
        raise RecordError(f"{SETTING} is {chosen!r}, which is not a program. Give the full path of the browser.")
    places = list(_COMMANDS)
    places += [str(Path(os.environ[root], tail)) for root in _WINDOWS_ROOTS if root in os.environ for tail in _WINDOWS]
    for root in (Path("/Applications"), Path.home() / "Applications"):
        places += [str(root / f"{name}.app/Contents/MacOS/{name}") for name in _MACOS]
    for place in places:
        if found := shutil.which(place):
            return found
    raise RecordError(
        f"No Chrome, Edge or Chromium was found to make the PDF. Install one, or set {SETTING} to its full path. "
        "You can also open report.html in a browser and print it from there."
    )


def browser_command(profile: Path) -> list[str]:
    """With a profile of its own, so that a browser which is already open does not take the job over."""
    root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium does not start as root with its sandbox on
    return [find_browser(), *_FLAGS, f"--user-data-dir={profile}", *(["--no-sandbox"] if root else [])]


def print_pdf(html: Path) -> bytes:
    browser = Path(find_browser())
    # A browser installed as a snap sees neither the system's temporary folder nor hidden ones.
    snap = "snap" in browser.parts or (browser.name == "chromium-browser" and Path("/snap/bin/chromium").exists())
    with tempfile.TemporaryDirectory(
        "", "uwb-bench-", Path.home() if snap else None, ignore_cleanup_errors=True
    ) as name:
        page, pdf = Path(name, "page.html"), Path(name, "page.pdf")
        write_file(page, read_file(html))
        options = ["--no-pdf-header-footer", "--generate-pdf-document-outline", f"--print-to-pdf={pdf}"]
        command = [*browser_command(Path(name, "profile")), *options, page.as_uri()]
        try:
            ran = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=TIMEOUT_S, check=False)
        except subprocess.TimeoutExpired as error:
            raise RecordError(f"{browser}: made no PDF within {TIMEOUT_S} s. Set {SETTING} to another.") from error
        except OSError as error:
            raise RecordError(
                f"{browser}: could not be started ({error.strerror}). Set {SETTING} to another."
            ) from error
        data = read_file(pdf) if pdf.exists() else b""
    if not data.startswith(b"%PDF") or b"%%EOF" not in data[-1024:]:
        said = "".join(f": {line}" for line in ran.stderr.decode(errors="replace").strip().splitlines()[-1:])
        raise RecordError(f"{browser}: made no PDF (exit status {ran.returncode}{said}). Set {SETTING} to another.")
    return data
