"""Runs in the hub in netem's place: sends each frame back where it came from, after a delay.

Standard input is a datagram socket. Each message on it names an interface, its delay and its
jitter, and brings a packet socket that is bound to that interface. See delay.py.
"""
import contextlib
import heapq
import itertools
import json
import os
import random
import select
import socket
import sys
import time
from dataclasses import dataclass
from pathlib import Path

_LARGEST_FRAME = 1 << 17
_NICENESS = -10


@dataclass
class Line:
    frames: socket.socket
    delay_s: float = 0
    jitter_s: float = 0
    last_due: float = 0
    waiting: int = 0


class Lines:
    def __init__(self, orders: socket.socket, limit: int) -> None:
        self.orders = orders
        self.limit = limit  # of the frames that wait on one line
        self.by_name: dict[str, Line] = {}
        self.by_descriptor: dict[int, Line] = {}
        self.queue: list[tuple[float, int, Line, bytes]] = []
        self.numbers = itertools.count()
        self.poller = select.epoll()
        self.poller.register(orders, select.EPOLLIN)

    def take_order(self) -> None:
        message, descriptors, _, _ = socket.recv_fds(self.orders, 1024, 1)
        name, delay_ms, jitter_ms = json.loads(message)
        frames = socket.socket(fileno=descriptors[0])
        if name in self.by_name:
            frames.close()
        else:
            frames.setblocking(False)
            self.by_name[name] = self.by_descriptor[frames.fileno()] = Line(frames)
            self.poller.register(frames, select.EPOLLIN)
        self.by_name[name].delay_s, self.by_name[name].jitter_s = delay_ms / 1000, jitter_ms / 1000

    def take_frame(self, line: Line) -> None:
        with contextlib.suppress(OSError):
            frame = line.frames.recv(_LARGEST_FRAME)
            if line.waiting < self.limit:
                due = time.monotonic() + line.delay_s + random.uniform(-1, 1) * line.jitter_s
                line.last_due = max(line.last_due, due)
                line.waiting += 1
                heapq.heappush(self.queue, (line.last_due, next(self.numbers), line, frame))

    def send_due(self) -> float | None:
        """Returns the time until the next frame is due."""
        while self.queue:
            if (wait := self.queue[0][0] - time.monotonic()) > 0:
                return wait
            _, _, line, frame = heapq.heappop(self.queue)
            line.waiting -= 1
            with contextlib.suppress(OSError):
                line.frames.send(frame)
        return None

    def run(self) -> None:
        while True:
            # epoll alone would round the time up to a millisecond.
            if select.select([self.poller], [], [], self.send_due())[0]:
                for descriptor, _ in self.poller.poll(0):
                    if descriptor in self.by_descriptor:
                        self.take_frame(self.by_descriptor[descriptor])
                    else:
                        self.take_order()


def _ask_for_priority() -> None:
    """A wire does not wait for the programs that use it. Only root is granted this."""
    with contextlib.suppress(OSError):
        os.nice(_NICENESS)
        Path("/proc/self/autogroup").write_text(str(_NICENESS))


if __name__ == "__main__":
    _ask_for_priority()
    Lines(socket.socket(fileno=sys.stdin.fileno()), int(sys.argv[1])).run()
