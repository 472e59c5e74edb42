"""Uvicorn's HTTP connection, with the limit on a request's URL and headers that it lacks."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from schemas import limits
from service.problems import problem


class Connection(HttpToolsProtocol):
    _in_head = True
    _head_bytes = 0

    def data_received(self, data: bytes) -> None:
        if self._in_head and self._head_bytes + len(data) > limits.MAX_HEAD_BYTES:
            # The body may have come along, so see whether the head ends within the limit.
            room = limits.MAX_HEAD_BYTES - self._head_bytes
            self.data_received(data[:room])
            if self.transport.is_closing():
                return
            if self._head_bytes >= limits.MAX_HEAD_BYTES:
                self._refuse()
                return
            data = data[room:]
        if self._in_head:
            self._head_bytes += len(data)
        super().data_received(data)

    def on_headers_complete(self) -> None:
        self._in_head, self._head_bytes = False, 0
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._in_head = True
        super().on_message_complete()

    def _refuse(self) -> None:
        reply = problem(431, f"The URL and headers are over the limit of {limits.MAX_HEAD_BYTES >> 10} KiB.")
        head = [b"HTTP/1.1 431 Request Header Fields Too Large", b"connection: close"]
        head += [b"%b: %b" % header for header in reply.raw_headers]
        self.transport.write(b"\r\n".join([*head, b"", bytes(reply.body)]))
        self.transport.close()
