"""Makes a topology's namespaces, veth pairs, bridges, addresses and rate limits."""
from typing import Mapping

from .sandbox import Namespace
from .settings import Settings
from .topology import Node, Port, Topology
from .waiting import in_parallel

GENERATOR_ADDRESS = "172.31.0.1"
MANAGEMENT_INTERFACE = "mgmt"

_BURST_S = 0.005
_QUEUE_MS = 30


def _on_every_interface(values: Mapping[str, int]) -> dict[str, int]:
    return {name.replace("*", scope): value for name, value in values.items()
            for scope in ("all", "default")}


_IP_NODE = _on_every_interface({
    "ipv4.conf.*.rp_filter": 0,
    "ipv4.conf.*.send_redirects": 0,
    "ipv6.conf.*.accept_dad": 0,
    "ipv6.conf.*.accept_ra": 0,
    "ipv6.conf.*.keep_addr_on_down": 1,
    "ipv4.tcp_no_metrics_save": 1,
})
# Hash policy 1 would reuse the hash that the sender's socket put on the packet, which survives a
# veth: every router would choose alike, and not as `ip route get` says. Policy 3 reads the headers.
_FIVE_TUPLE = 0x37
_SYSCTLS = {
    "host": {**_IP_NODE, "ipv4.ip_forward": 0},
    "lan": _on_every_interface({"ipv6.conf.*.disable_ipv6": 1}),
    "router": {
        **_IP_NODE,
        "ipv4.ip_forward": 1,
        "ipv6.conf.all.forwarding": 1,
        "ipv4.fib_multipath_hash_fields": _FIVE_TUPLE,
        "ipv6.fib_multipath_hash_fields": _FIVE_TUPLE,
        "ipv4.fib_multipath_hash_policy": 3,
        "ipv6.fib_multipath_hash_policy": 3,
        **_on_every_interface({"ipv4.conf.*.ignore_routes_with_linkdown": 1,
                               "ipv6.conf.*.ignore_routes_with_linkdown": 1}),
        "ipv4.icmp_ratelimit": 0,
        "ipv6.icmp.ratelimit": 0,
    },
}


def wire(topology: Topology, settings: Settings, hub: Namespace,
         namespaces: Mapping[str, Namespace]) -> None:
    paths = {}
    for node in topology.nodes.values():
        namespace = namespaces[node.name]
        paths[node] = namespace.create()
        namespace.sysctl(_SYSCTLS[node.role])
        namespace.sysctl({"ipv4.fib_multipath_hash_seed": node.number}, optional=True)

    def end(port: Port) -> str:
        return (f"name {port.interface} index {port.index} address {port.mac} "
                f"mtu {port.mtu} numtxqueues 1 numrxqueues 1 "
                f"netns {paths[port.node]}")

    def configure(node: Node) -> None:
        namespaces[node.name].batch("ip", _ip_commands(node, settings))
        namespaces[node.name].batch("tc", _rate_limits(node, settings.bandwidth_scale))

    commands = ["link set lo up"]
    commands += [f"link add {end(port)} type veth peer {end(port.peer)}"
                 for port in topology.cables]
    if settings.generator is not None:
        commands += _management_network(paths)
    hub.sysctl({"ipv6.conf.default.disable_ipv6": 1})
    hub.batch("ip", commands)
    in_parallel(configure, topology.nodes.values())


def _management_network(paths: Mapping[Node, str]) -> list[str]:
    commands = [f"link add {MANAGEMENT_INTERFACE} address 02:00:00:01:00:00 up "
                "type bridge mcast_snooping 0",
                f"address add {GENERATOR_ADDRESS}/16 dev {MANAGEMENT_INTERFACE}"]
    return commands + [f"link add m{node.number} master {MANAGEMENT_INTERFACE} up type veth "
                       f"peer name {MANAGEMENT_INTERFACE} netns {path}"
                       for node, path in paths.items() if node.role != "lan"]


def _ip_commands(node: Node, settings: Settings) -> list[str]:
    if node.role == "lan":
        return ["link add lan up type bridge mcast_snooping 0",
                *(f"link set {port.interface} master lan up" for port in node.ports)]
    commands = ["link set lo up"]
    if node.role == "router":
        commands += [f"address add {node.address(family)} dev lo" for family in settings.families]
    for port in node.ports:
        commands += [f"address add {port.addresses[family]}/{24 if family == 4 else 64} "
                     f"dev {port.interface}" for family in settings.families if port.addresses]
        if not port.addresses and port.attributes.get("borrowed") and 4 in settings.families:
            commands.append(f"address add {node.address(4)} dev {port.interface}")
        commands.append(f"link set {port.interface} up")
    if node.role == "host":
        gateway = node.ports[0].neighbors[0]
        commands += [f"route add default via {gateway.addresses[family]}"
                     for family in settings.families]
    if settings.generator is not None:
        commands += [f"link set {MANAGEMENT_INTERFACE} addrgenmode none",
                     f"address add {node.management_address}/16 dev {MANAGEMENT_INTERFACE}",
                     f"link set {MANAGEMENT_INTERFACE} up"]
    return commands


def _rate_limits(node: Node, scale: float) -> list[str]:
    commands = []
    for port in node.ports:
        bits = port.attributes.get("bandwidth", 0) * scale * 1e6
        if bits > 0:
            burst = max(bits / 8 * _BURST_S, 2 * port.mtu + 100)
            commands.append(f"qdisc add dev {port.interface} root tbf rate {max(bits, 8e3):.0f}bit "
                            f"burst {min(burst, 1 << 26):.0f} latency {_QUEUE_MS}ms")
    return commands
