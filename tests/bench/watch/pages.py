"""A live page's server on loopback, and what it answers."""

import http.client
import json
import threading
import time
from contextlib import contextmanager
from urllib.parse import urlencode

from bench.watch.server import Server


@contextmanager
def serving(folder):
    with Server(folder) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def get(port, path, host=None, method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request(method, path, headers={} if host is None else {"Host": host})
        reply = connection.getresponse()
        return reply.status, reply.headers, reply.read()
    finally:
        connection.close()


def state_of(server, until=lambda state: True):
    """A run tells of itself from a thread of its own, so that may take a moment."""
    for _ in range(3000):
        if until(state := json.loads(get(server.port, "/state")[2])):
            return state
        time.sleep(0.01)
    raise AssertionError(state)


def plot_of(server, key, **window):
    return json.loads(get(server.port, "/plot?" + urlencode({"key": key, **window}))[2])


def curves(plot):
    return {curve["label"]: curve for curve in plot["figure"]["curves"]}


def rows(state, market=0):
    return {row["requirement"]: row for row in state["markets"][market]["rows"]}
