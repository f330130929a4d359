"""`run --watch`: the page is served by a process of its own, so that nothing which it does can hold the run up."""

import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bench.errors import InputError

# After the run, an open page has this long to fetch how it ended.
LAST_LOOK_S = 3.0


@contextmanager
def beside_the_run(folder: Path, port: int, browser: bool) -> Iterator[str]:
    """Gives the page's address. The server ends when its standard input does, and so even if the run is killed."""
    command = [sys.executable, "-X", "utf8", "-m", __name__, str(folder.absolute()), str(port), "open" * browser]
    # From the package's own folder, so that no file of the lab's is taken for a module.
    process = subprocess.Popen(
        command,
        cwd=Path(__file__).parents[2],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        encoding="utf-8",
    )
    assert process.stdin and process.stdout
    try:
        if not (answer := process.stdout.readline().strip()).startswith("http://"):
            raise InputError(answer or "The live page did not start. `uwb-bench watch` will say why.")
        yield answer
    finally:
        process.stdin.close()
        process.stdout.close()
        with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
            process.wait(2 * LAST_LOOK_S)
        process.kill()
        process.wait()


def _serve(folder: str, port: str, browser: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run, and the page is to show how that ends
    from bench.watch.server import Server

    try:
        server = Server(Path(folder), int(port))
    except InputError as error:
        return print(error)
    print(server.address, flush=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    if browser:
        server.open_browser()
    sys.stdin.read()
    return time.sleep(LAST_LOOK_S * (server.watched or bool(browser)))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
