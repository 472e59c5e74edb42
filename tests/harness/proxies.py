"""Stand-ins for proxies, on loopback. Whatever they are asked for, they reach only the URL they are given."""

import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

import httpx


@contextmanager
def listening(handle):
    """Give each connection's socket to `handle`, and yield `HOST:PORT`."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(ConnectionError):
                handle(self.request)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}"
        finally:
            server.shutdown()


def _relay(line, url, first=b""):
    with socket.create_connection(("127.0.0.1", httpx.URL(url).port)) as onward:
        onward.sendall(first)
        other = {line: onward, onward: line}
        while data := (source := select.select(list(other), [], [])[0][0]).recv(2**16):
            other[source].sendall(data)


def http_proxy(url):
    return listening(lambda line: _relay(line, url))


def socks_proxy(url):
    def handle(line):
        for reply in (b"\x05\x00", b"\x05\x00\x00\x01" + bytes(6)):
            line.recv(512)
            line.sendall(reply)
        _relay(line, url)

    return listening(handle)


def sub_path_proxy(url, prefix, *headers):
    """Serves `url` under `prefix`, which it strips, and nothing else. One request a connection."""

    def handle(line):
        start, _, rest = line.recv(2**16).decode("latin-1").partition("\r\n")
        if f" {prefix}/" in start:
            lines = [start.replace(prefix, "", 1), "Connection: close", *headers, rest]
            kept = "\r\n".join(lines).replace("Connection: keep-alive\r\n", "")
            _relay(line, url, kept.encode("latin-1"))
        else:
            line.sendall(b"HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")

    return listening(handle)
