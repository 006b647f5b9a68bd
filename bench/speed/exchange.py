"""One end of many short MPTCP connections, whose bytes the server compares with what was sent.

usage: exchange.py server ADDRESS | client ADDRESS CONNECTIONS
"""
import contextlib
import random
import socket
import sys

_PORT = 7000
_PATIENCE_S = 10
_MESSAGE = random.Random(1).randbytes(200000)


def _open() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_MPTCP)


def _serve(address: str) -> None:
    listener = _open()
    listener.bind((address, _PORT))
    listener.listen()
    print("listening", flush=True)
    while True:
        with listener.accept()[0] as connection, connection.makefile("rb") as stream:
            connection.settimeout(_PATIENCE_S)
            try:
                while len(message := stream.read(len(_MESSAGE))) == len(_MESSAGE):
                    if message != _MESSAGE:
                        print("damaged", flush=True)
                        break
                    connection.send(b".")
            except OSError:
                print("stalled or reset", flush=True)


def _send(address: str, count: int) -> None:
    """Every tenth lasts long enough for mcpr-host to put data on its joins."""
    for number in range(count):
        with _open() as connection, contextlib.suppress(ConnectionResetError, BrokenPipeError,
                                                        TimeoutError):
            connection.settimeout(2 * _PATIENCE_S)
            connection.connect((address, _PORT))
            for _ in range(4 if number % 10 else 150):
                connection.sendall(_MESSAGE)
                connection.recv(1)


if __name__ == "__main__":
    if sys.argv[1] == "server":
        _serve(sys.argv[2])
    else:
        _send(sys.argv[2], int(sys.argv[3]))
