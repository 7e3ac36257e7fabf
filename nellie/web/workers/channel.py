"""What the server and a worker process say to each other, over a socket that only the two hold."""

import pickle
import socket
import struct
from typing import Any

# A worker answers a job with any number of PART messages, then one of the others.
PART, DONE, FAILED = range(3)
OUT_OF_MEMORY = 77

_LENGTH = struct.Struct("!I")
_READ_SIZE = 1 << 16


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._unread = bytearray()

    def send(self, message: object) -> None:
        payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._connection.sendall(_LENGTH.pack(len(payload)) + payload)

    def receive(self) -> Any:
        """The next message.

        Raises EOFError when the other side has gone, and BlockingIOError when `patience` runs out.
        """
        self._fill(_LENGTH.size)
        end = _LENGTH.size + _LENGTH.unpack_from(self._unread)[0]
        self._fill(end)
        payload = self._unread[_LENGTH.size : end]
        del self._unread[:end]
        return pickle.loads(payload)

    def set_patience(self, seconds: float) -> None:
        # The kernel's timeout saves the extra system call with which Python's would begin every read.
        whole, micro = divmod(max(int(seconds * 1e6), 1), 1_000_000)
        self._connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", whole, micro))

    def close(self) -> None:
        self._connection.close()

    def _fill(self, length: int) -> None:
        while len(self._unread) < length:
            if not (data := self._connection.recv(_READ_SIZE)):
                raise EOFError
            self._unread += data
