"""Serves the live page to this computer alone."""

import json
import os
import socketserver
import sys
import threading
import webbrowser
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import Path
from urllib.parse import parse_qsl

from bench.errors import InputError
from bench.watch.plots import WHOLE
from bench.watch.state import Watcher

HOST = "127.0.0.1"
_SCRIPT, _JSON = "text/javascript", "application/json"
# All that is served besides the state and the plots. No path is ever made from a request.
_FILES = {
    "/": ("bench.watch", "page/index.html", "text/html"),
    "/page.css": ("bench.watch", "page/page.css", "text/css"),
    "/page.js": ("bench.watch", "page/page.js", _SCRIPT),
    "/plots.js": ("bench.watch", "page/plots.js", _SCRIPT),
    "/strict.js": ("bench.watch", "page/strict.js", _SCRIPT),
    "/plotly.js": ("plotly", "package_data/plotly.min.js", _SCRIPT),
}
# Plotly adds its rules to a style element that is empty, and this is the hash of nothing.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_POLICY = (
    f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; img-src data: blob:; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 32
    # On Windows it would let two programs listen on one port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, folder: Path, port: int = 0) -> None:
        if os.path.isfile(folder):  # noqa: PTH113 - unlike Path's, it raises nothing
            raise InputError(f"{folder}: is a file. Name the folder of a run.")
        try:
            super().__init__((HOST, port), _Handler)
        except OSError as error:
            raise InputError(f"--port {port}: cannot be used ({error.strerror}). Name another, or 0 for any.") from None
        self.port = self.server_address[1]
        self.watcher, self.lock = Watcher(folder), threading.Lock()
        # Whether a page has asked for the state.
        self.watched = False

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.port}/"

    def open_browser(self) -> None:
        """Not where there is no desktop: a browser for the terminal would take that over."""
        if sys.platform in ("win32", "darwin") or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
            threading.Thread(target=webbrowser.open, args=[self.address], daemon=True).start()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def handle(self) -> None:
        with suppress(ConnectionError):  # the page was closed
            super().handle()

    def do_GET(self) -> None:
        # A page from elsewhere can reach this port under a name of its own, but cannot hide that name.
        hosts = [[name + f":{self.server.port}" * (self.server.port != 80)] for name in (HOST, "localhost")]
        path, _, query = self.path.partition("?")
        if [host.lower() for host in self.headers.get_all("Host", [])] not in hosts:
            self._refuse(HTTPStatus.FORBIDDEN, f"This page is served only as {self.server.address}")
        elif path in _FILES:
            package, name, kind = _FILES[path]
            self._send(HTTPStatus.OK, kind, files(package).joinpath(name).read_bytes())
        elif path == "/state":
            with self.server.lock:
                state, self.server.watched = self.server.watcher.state(), True
            self._send(HTTPStatus.OK, _JSON, json.dumps(state).encode())
        elif path == "/plot":
            self._plot(dict(parse_qsl(query)))
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    def log_message(self, format: str, *args: object) -> None:
        """The page asks every second."""

    def _plot(self, query: dict[str, str]) -> None:
        try:
            low, high = sorted(float(query.get(name, end)) for name, end in zip(("low", "high"), WHOLE, strict=True))
            with self.server.lock:
                plot = self.server.watcher.plot(query.get("key", ""), (low, high))
        except Exception as error:  # the folder may hold anything
            return self._refuse(HTTPStatus.UNPROCESSABLE_ENTITY, f"This cannot be drawn: {error}")
        if plot is None:
            return self._refuse(HTTPStatus.NOT_FOUND, "There is no such plot.")
        return self._send(HTTPStatus.OK, _JSON, plot.model_dump_json().encode())

    def _refuse(self, status: HTTPStatus, text: str) -> None:
        self._send(status, "text/plain", text.encode(errors="replace"))

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        for name, value in {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": len(body), **_HEADERS}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
