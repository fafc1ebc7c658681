"""Asking a status page on loopback, and things for it to show."""

import http.client
import socket
from contextlib import closing, suppress
from types import SimpleNamespace

from dsp.family import Reader
from edge.clock import stamp_now
from edge.door.signals import Captured, Sighting


def fetch(port, path, method="GET", body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request(method, path, body, headers)
        answer = connection.getresponse()
        return SimpleNamespace(status=answer.status, headers=answer.headers, body=answer.read())


def connect(port, says=b""):
    """A client with little room to receive, which takes nothing until it is asked to."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
    client.settimeout(60)
    client.connect(("127.0.0.1", port))
    client.sendall(says)
    return client


def all_received(client):
    """Up to the server's closing the connection."""
    received = bytearray()
    with client, suppress(ConnectionResetError):
        while part := client.recv(1 << 20):
            received += part
    return bytes(received)


def sighting_of(capture, verdict, number=1, correct=lambda capture: capture):
    reader = Reader(lambda _: verdict, correct)
    return Sighting(number, Captured(capture, reader, 0.0, stamp_now()), verdict, 12.0)
