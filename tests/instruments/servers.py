"""Small servers on loopback, so that a link is tested through pyvisa-py's own sessions."""

import socket
import struct
import threading
import time
from contextlib import contextmanager, suppress


@contextmanager
def serving(talk):
    """Gives the port. `talk` gets each connection, in a thread of its own."""

    def converse(client):
        with client, suppress(OSError, struct.error):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            talk(client)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=converse, args=(listener.accept()[0],), daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]
        with suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)


def chatter(data, pause_s):
    def talk(client):
        while True:
            client.sendall(data)
            time.sleep(pause_s)

    return talk


def vxi11(reply, transfer_bytes, timeouts_ms):
    """The core channel of an instrument that answers everything with `reply`. It notes each read's time-out."""

    def talk(client):
        stream, unread = client.makefile("rb"), b""
        with stream:
            while True:
                call = stream.read(struct.unpack(">I", stream.read(4))[0] & 0x7FFFFFFF)
                procedure, arguments = struct.unpack(">I", call[20:24])[0], call[40:]
                result = struct.pack(">I", 0)
                if procedure == 10:  # create_link
                    result += struct.pack(">3I", 1, 0, transfer_bytes)
                elif procedure == 11:  # device_write
                    unread, result = reply, result + arguments[16:20]
                elif procedure == 12:  # device_read
                    _, size, timeout_ms = struct.unpack(">3I", arguments[:12])
                    timeouts_ms.append(timeout_ms)
                    data, unread = unread[: min(size, transfer_bytes)], unread[min(size, transfer_bytes) :]
                    time.sleep(0.001)
                    result = struct.pack(">3I", 0 if data else 15, 0 if unread else 4, len(data))
                    result += data + bytes(-len(data) % 4)
                body = call[:4] + struct.pack(">5I", 1, 0, 0, 0, 0) + result
                client.sendall(struct.pack(">I", 0x80000000 | len(body)) + body)

    return talk


def overlapped_hislip(client):
    """As much of HiSLIP as opening takes, from an instrument that prefers overlapped mode."""
    with client.makefile("rb") as stream:
        while True:
            _, kind, _, _, length = struct.unpack(">2sBBIQ", stream.read(16))
            payload = stream.read(length)
            payload = payload if kind == 15 else b""  # the largest message is agreed as it was asked
            client.sendall(struct.pack(">2sBBIQ", b"HS", kind + 1, kind == 0, 0, len(payload)) + payload)
