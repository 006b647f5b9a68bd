"""Services with guarantees, asked for as a user would: over the generator's HTTP interface.

    lab = Lab.up(network, generator=FLAGS)
    Guarantees(lab).add("video", "a", "b", 10, max={"delay": 5})
"""
import http.client
import json
import socket
from typing import Any

from .errors import LabError
from .lab import Lab
from .services import HTTP_PORT
from .waiting import wait_until

_ADDRESS = ("127.0.0.1", HTTP_PORT)  # in the lab's hub
# For the generator: a plan that is made at once.
FLAGS = ["-k", "2", "--method", "copies", "--settle", "0.2"]


class Guarantees:
    def __init__(self, lab: Lab) -> None:
        self.lab = lab

    def ask(self, method: str, path: str, body: object = None) -> tuple[int, Any]:
        """The status and the JSON of the answer."""
        connection = http.client.HTTPConnection(*_ADDRESS)
        try:
            connection.sock = self.lab.hub.socket(socket.AF_INET, socket.SOCK_STREAM)
            connection.sock.settimeout(30)
            connection.sock.connect(_ADDRESS)
            connection.request(method, path, None if body is None else json.dumps(body),
                               {"Content-Type": "application/json"})
            response = connection.getresponse()
            return response.status, json.loads(response.read() or "null")
        except OSError as error:
            raise LabError(f"mcpr-gen does not answer: {error}") from error
        finally:
            connection.close()

    def _expect(self, method: str, path: str, body: object = None) -> Any:
        status, answer = self.ask(method, path, body)
        if status >= 300:
            raise LabError(f"{method} {path}: {status}, {answer['error']}")
        return answer

    def add(self, name: str, source: str, target: str, bandwidth: float = 1, **rest: object) -> Any:
        return self._expect("POST", "/v1/services", {
            "name": name, "from": source, "to": [target], "bandwidth": bandwidth, **rest})

    def delete(self, name: str) -> None:
        self._expect("DELETE", f"/v1/services/{name}")

    def all(self) -> dict[str, Any]:
        return {row["name"]: row for row in self._expect("GET", "/v1/services")["services"]}

    def wait_for_network(self) -> None:
        """Until the generator has learned every link between routers."""
        count = sum(port.peer.node.role == "router"
                    for router in self.lab.routers for port in router.node.ports)
        wait_until(lambda: len(self.lab.generator.ask("--show", "network")["links"]) >= count,
                   "the generator to learn the network")

    def wait_for(self, name: str, state: str = "active", nodes: list[str] | None = None) -> Any:
        def reached() -> Any:
            row = self.all()[name]
            if row["state"] != state or nodes not in (None, row["nodes"]):
                raise LabError(f"it is {row['state']} on {row['nodes']}: {row['reason']}")
            return row
        return wait_until(reached, f"{name} to be {state}")
