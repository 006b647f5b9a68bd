"""Bulk transfers with an unchanged iperf3, as TCP or, under mptcpize, as MPTCP."""
import re
from typing import Iterator

from .errors import LabError
from .lab import Lab
from .sandbox import Namespace
from .waiting import wait_until

_INTERVAL = re.compile(r"\]\s+[\d.]+-([\d.]+)\s+sec .* ([\d.]+) Kbits/sec\s*(receiver)?\s*$")


def use_congestion_control(host: Namespace, name: str) -> None:
    """For its new IPv4 connections. A LabError if the kernel lacks it."""
    route = host.run("ip", "-4", "route", "show", "default").stdout.split()
    host.run("ip", "route", "change", *route, "congctl", name)


def subflow_flags(host: Namespace) -> list[str]:
    """As ss(8) has them: "b" marks a backup at this end's request, and "B" at the peer's."""
    return re.findall(r"tcp-ulp-mptcp flags:(\w+)", host.run("ss", "-Htin").stdout)


class Transfer:
    """Starts at once. Rates are in Mbit/s, as the receiving application saw them."""

    def __init__(self, lab: Lab, source: str, target: str, seconds: int, *, mptcp: bool = False,
                 family: int = 4, port: int = 5201, interval: float = 0.5) -> None:
        iperf = [*(["mptcpize", "run"] if mptcp else []), "iperf3", "--port", port]
        self.seconds = seconds
        self.interval = interval
        self.server = lab[target].spawn(*iperf, "--server", "--one-off", "--forceflush",
                                        "--bind", lab.address(target, family),
                                        "--format", "k", "--interval", interval)
        wait_until(lambda: "listening" in self.server.log() or not self.server.running,
                   "iperf3 to listen")
        if not self.server.running:
            raise LabError(f"iperf3 did not start in {target}: {self.server.log().strip()}")
        self.client = lab[source].spawn(*iperf, "--client", lab.address(target, family),
                                        "--bind", lab.address(source, family), "--time", seconds,
                                        "--connect-timeout", 5000)

    def _reports(self, total: bool) -> list[tuple[float, float]]:
        matches = map(_INTERVAL.search, self.server.log().split("\n")[:-1])
        return [(float(match[1]), float(match[2]) / 1000) for match in matches
                if match and bool(match[3]) == total]

    def samples(self) -> Iterator[tuple[float, float]]:
        """The end of each interval, in seconds, and its rate, as they come."""
        for count in range(round(self.seconds / self.interval)):
            wait_until(lambda: len(self._reports(False)) > count or not self.client.running,
                       "iperf3 to report", self.seconds + 30)
            reports = self._reports(False)
            if len(reports) <= count:
                return
            yield reports[count]

    def stop(self) -> None:
        for process in (self.client, self.server):
            process.stop()

    def rate(self) -> float:
        """Waits for the end, and returns the mean."""
        if self.client.wait(self.seconds + 30) != 0:
            self.stop()
            raise LabError(self.client.log().strip().splitlines()[-1])
        self.server.wait()
        return self._reports(True)[-1][1]
