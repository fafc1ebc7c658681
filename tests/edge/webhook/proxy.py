"""A forward proxy on loopback, which passes everything on to one receiver."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, client, head = self.server, self.request, b""
        while not head.endswith(b"\r\n\r\n"):
            if not (byte := client.recv(1)):
                return
            head += byte
        proxy.heard += head
        if proxy.required not in head:
            client.sendall(b"HTTP/1.1 407 " + head.replace(b"\r\n", b" ") + b"\r\n\r\n")
            return
        with suppress(OSError), socket.create_connection(("127.0.0.1", proxy.target)) as receiver:
            if head.startswith(b"CONNECT"):
                client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            else:
                receiver.sendall(head)
            other = {client: receiver, receiver: client}
            while data := (ready := select.select(other, [], [])[0][0]).recv(65536):
                proxy.heard += data
                other[ready].sendall(data)


@contextmanager
def forward_proxy(receiver, required=b""):
    """A request without the `required` text gets a 407, which echoes it."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as proxy:
        proxy.daemon_threads = True
        proxy.heard, proxy.required = b"", required
        proxy.target = int(receiver.url.split(":")[2].partition("/")[0])
        proxy.address = f"127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
