"""A running lab: the one object that tests, benchmarks and the commands work through.

    with Lab.up(network_of(("a", "b"), ("b", "c"), ("a", "c")), plan=plan) as lab:
        lab.wait_for_substrates()
        lab.link("a", "c").down()
        wait_until(lambda: lab.path("a", "c") == ["a", "b", "c"])
"""
import dataclasses
import json
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, TypeVar

from . import keeper, kernel, wiring
from .errors import InputError, LabError
from .frr import Frr
from .kernel import Flow, Route
from .link import Link
from .plan import Substrate, substrates_of
from .router import Mcprd, Router
from .sandbox import Namespace, Sandbox
from .services import Generator, Host, plan_path
from .settings import RouterOptions, Settings
from .topology import Network, Node, Port, Topology
from .waiting import in_parallel, wait_until

KINDS: dict[str, type[Router]] = {kind.kind: kind for kind in (Mcprd, Frr, Router)}

R = TypeVar("R", bound=Router)

_RECORD = "lab.json"
_RECORD_VERSION = 1


def programs_folder() -> Path:
    """Beside the launcher, or the checkout's build/ when used as a library."""
    launcher = Path(sys.argv[0]).resolve()
    if launcher.name == "mcpr-lab":
        return launcher.parent
    return Path(__file__).resolve().parents[2] / os.environ.get("MCPR_BUILD", "build")


class Lab:
    def __init__(self, network: Network, settings: Settings, folder: Path, programs: Path) -> None:
        self.network = network
        self.settings = settings
        self.folder = folder
        self.topology = Topology(network)
        self.sandbox = Sandbox(folder, programs)
        self.hub = Namespace(self.sandbox, keeper.HUB, "the hub")
        self.generator = Generator(self.hub, settings)
        self.plan_path = plan_path(folder)
        for name in settings.routers:
            if self.topology.node(name).role != "router":
                raise InputError(f'"{name}" is not a router')
        self.nodes = {name: self._make(node) for name, node in self.topology.nodes.items()}

    def _make(self, node: Node) -> Namespace:
        if node.role == "host":
            return Host(self.sandbox, node, self.settings)
        if node.role == "lan":
            return Namespace(self.sandbox, f"n{node.number}", node.name)
        marked = node.attributes.get("frr") or node.attributes.get("legacy")
        kind = (self.settings.routers.get(node.name, RouterOptions()).kind
                or ("frr" if marked else self.settings.kind))
        if kind not in KINDS:
            raise InputError(f'"{kind}" is no kind of router; there are {", ".join(KINDS)}')
        return KINDS[kind](self.sandbox, node, self.settings)

    @classmethod
    def up(cls, network: Network, *, start: bool = True, programs: Path | None = None,
           folder: Path | None = None, **settings: Any) -> "Lab":
        """Builds the network and starts its daemons, without waiting for routes.

        Keywords are the fields of Settings. The lab takes over `folder`, which must be empty.
        It ends with down(), its `with` block, or this process.
        """
        folder = folder or Path(tempfile.mkdtemp(prefix="mcpr-lab-"))
        try:
            lab = cls(network, Settings(**settings), folder, programs or programs_folder())
            lab.sandbox.start()
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        try:
            lab._build()
            if start:
                lab.start()
        except BaseException:
            lab.down()
            raise
        return lab

    def _build(self) -> None:
        self.hub.folder.mkdir()
        wiring.wire(self.topology, self.settings, self.hub, self.nodes)
        if self.settings.emulate_delay:
            in_parallel(self._emulate_delay, self.topology.cables)
        if self.settings.plan is not None:
            self.write_plan(self.settings.plan)
        if self.settings.generator is not None and self.settings.tls:
            self.generator.make_certificates()
        for router in self.routers:
            router.write_files()
        self.record()

    def _emulate_delay(self, port: Port) -> None:
        try:
            self.link_at(port).delay(0)
        except InputError as error:
            raise InputError(f'the link between "{port.node.name}" and "{port.peer.node.name}": '
                             f"{error}") from None

    def record(self) -> None:
        """Stores the network and the settings for attach()."""
        (self.folder / _RECORD).write_text(json.dumps({
            "version": _RECORD_VERSION, "network": self.network,
            "settings": dataclasses.asdict(self.settings)}))

    @classmethod
    def attach(cls, folder: Path, programs: Path | None = None) -> "Lab":
        """A lab that another process brought up."""
        record = json.loads((folder / _RECORD).read_text())
        if record["version"] != _RECORD_VERSION:
            raise LabError("another release of mcpr-lab made this lab; take it down")
        settings = Settings(**record["settings"])
        settings.routers = {name: RouterOptions(**options)
                            for name, options in record["settings"]["routers"].items()}
        return cls(record["network"], settings, folder, programs or programs_folder())

    def start(self) -> None:
        if self.settings.generator is not None:
            self.generator.start()
        in_parallel(lambda router: router.start(), self.routers)
        for host in self.hosts if self.settings.agents else ():
            if host.plan_flags:
                host.start()

    def check(self) -> None:
        """Raises if a daemon has ended without being told to."""
        self.generator.daemon.check()
        for router in self.routers:
            for program in router.programs:
                router.process(program).check()
        for host in self.hosts:
            host.agent.check()

    def down(self) -> None:
        self.sandbox.stop()

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, *_: object) -> None:
        self.down()

    # Parts

    def __getitem__(self, name: str) -> Namespace:
        return self.nodes[self.topology.node(name).name]

    @property
    def routers(self) -> list[Router]:
        return [node for node in self.nodes.values() if isinstance(node, Router)]

    @property
    def mcprds(self) -> list[Mcprd]:
        return [node for node in self.nodes.values() if isinstance(node, Mcprd)]

    @property
    def hosts(self) -> list[Host]:
        return [node for node in self.nodes.values() if isinstance(node, Host)]

    def router(self, name: str) -> Router:
        node = self[name]
        if not isinstance(node, Router):
            raise InputError(f'"{name}" is not a router')
        return node

    def address(self, name: str, family: int = 4) -> str:
        """A router's loopback address, or a host's only one."""
        return self.topology.node(name).address(family)

    def link_at(self, port: Port) -> Link:
        return Link(port, self[port.node.name], self[port.peer.node.name],
                    self.settings.emulate_delay)

    def links(self, a: str, b: str | None = None, key: object = None) -> list[Link]:
        """All links of `a`, or those to `b`."""
        ports = self.topology.node(a).ports if b is None else self.topology.ports(a, b, key)
        return [self.link_at(port) for port in ports]

    def link(self, a: str, b: str, key: object = None) -> Link:
        found = self.links(a, b, key)
        if len(found) > 1:
            raise InputError(f'"{a}" and "{b}" have {len(found)} links; name one by its key')
        return found[0]

    def write_plan(self, plan: dict[str, Any]) -> None:
        """Replaces the plan file. Each router reads it at its next reload() or start()."""
        draft = self.plan_path.with_suffix(".new")
        draft.write_text(json.dumps(plan))
        draft.replace(self.plan_path)

    def plan(self) -> dict[str, Any] | None:
        """The generator's, or the file's."""
        if self.settings.generator is not None:
            return self.generator.plan()
        return json.loads(self.plan_path.read_text()) if self.plan_path.exists() else None

    def substrates(self) -> list[Substrate]:
        return substrates_of(self.plan())

    # What the kernels do

    def routes(self, name: str, family: int = 4,
               table: int = kernel.MAIN_TABLE) -> dict[str, Route]:
        """By prefix; of several routes to one prefix, the one that the kernel prefers."""
        found = sorted(kernel.routes(self[name], family, table), key=lambda route: -route.metric)
        return {route.prefix: route for route in found}

    def hops(self, source: str, target: str, source_port: int = 20000,
             destination_port: int = 20000, family: int = 4,
             protocol: str = "tcp") -> Iterator[tuple[Port, Port]]:
        """The ports by which a flow leaves each node and enters the next. Raises if it is lost."""
        flow = Flow(self.address(source, family), self.address(target, family), source_port,
                    destination_port, protocol)
        node, arrived_on = self.topology.node(source), None
        seen: list[str] = []
        while node.name != target:
            if node.name in seen:
                raise LabError(f"the flow to {target} loops: {' > '.join([*seen, node.name])}")
            seen.append(node.name)
            hop = kernel.next_hop(self[node.name], flow, arrived_on)
            out = next((port for port in node.ports if hop and port.interface == hop.interface),
                       None)
            into = hop and out and out.toward(hop.via or flow.destination)
            if not out or not into:
                raise LabError(f"the flow to {target} ends early: {' > '.join(seen)}")
            yield out, into
            node, arrived_on = into.node, into.interface

    def path(self, source: str, target: str, source_port: int = 20000,
             destination_port: int = 20000, family: int = 4, protocol: str = "tcp") -> list[str]:
        """The nodes that a flow passes, both ends included. The default ports mean substrate 0."""
        hops = self.hops(source, target, source_port, destination_port, family, protocol)
        return [source, *(into.node.name for _, into in hops)]

    def ping(self, source: str, target: str, family: int = 4, size: int = 56) -> bool:
        return self[source].run("ping", "-nq", "-c1", "-W1", f"-s{size}", "-I",
                                self.address(source, family), self.address(target, family),
                                check=False).returncode == 0

    # Waiting. Each assumes that the routers it waits for run and that their links are whole.

    def _wait_for_each(self, routers: Iterable[R], lacks: Callable[[R], list[str]], what: str,
                       timeout: float) -> None:
        pending = list(routers)

        def done() -> bool:
            while pending:
                if lack := lacks(pending[0]):
                    raise LabError(f"{pending[0].name} lacks {', '.join(lack)}")
                pending.pop(0)
            return True
        wait_until(done, what, timeout)

    def wait_for_adjacencies(self, timeout: float = 60) -> None:
        running = {router.name for router in self.routers if router.running}

        def lacks(router: Router) -> list[str]:
            up = router.neighbors()
            return [port.interface for port in router.node.ports if up.count(port.interface)
                    < sum(far.node.name in running for far in port.neighbors)]
        self._wait_for_each(map(self.router, running), lacks, "adjacencies", timeout)

    def wait_for_routes(self, timeout: float = 90) -> None:
        """Until each running router has a main-table route to every other one's loopback."""
        running = [router for router in self.routers if router.running]

        def lacks(router: Router) -> list[str]:
            tables = {family: {prefix.split("/")[0] for prefix in self.routes(router.name, family)}
                      for family in self.settings.families}
            return [f"{far.name} (IPv{family})" for far in running for family in tables
                    if far is not router and far.node.address(family) not in tables[family]][:3]
        self._wait_for_each(running, lacks, "routes", timeout)

    def wait_for_substrates(self, count: int | None = None, timeout: float = 90) -> None:
        """Until every running mcprd has `count` active substrates that all of them advertise."""
        wanted = count or len(wait_until(self.substrates, "a plan", timeout))
        running = [router for router in self.mcprds if router.running]

        def lacks(router: Mcprd) -> list[str]:
            ready = {row["index"] for row in router.show("substrates")
                     if row["state"] == "active" and row["routers"] >= len(running)}
            return [f"substrate {index}" for index in range(1, wanted) if index not in ready]
        self._wait_for_each(running, lacks, "substrates", timeout)
        self.wait_for_routes(timeout)
