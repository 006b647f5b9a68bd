"""Each daemon in the lab, with its timers at their fastest. All route IPv4 alone."""
import random
import time
from typing import Any, Iterable

from mcpr_lab import Lab, RouterOptions
from mcpr_lab.lab import KINDS
from mcpr_lab.router import Router
from mcpr_lab.sandbox import Namespace
from mcpr_lab.topology import Network, Topology

from .figures import Bench

# mcprd's own SPF back-off stays at its defaults.
OURS = "mcprd"
# The same without a plan, and so with one topology, as the peers have.
OURS_PLAIN = "mcprd, no plan"

# How long a daemon holds back its next announcement or routes, and so must rest between trials.
REST_S = {OURS: 2.5, OURS_PLAIN: 2.5, "frr": 2.5, "bird": 6.0}

_FRR = (" spf-delay-ietf init-delay 0 short-delay 0 long-delay 0 holddown 0 time-to-learn 0\n"
        " redistribute ipv4 kernel level-2")


class Bird(Router):
    """BIRD 2 has no IS-IS, so it runs OSPF."""
    kind = "bird"
    programs = ("bird",)

    def write_files(self) -> None:
        links = "".join(f'interface "{port.interface}" {{ type ptp; cost {port.metric}; hello 1; '
                        f"dead {self.settings.hello_multiplier}; retransmit 2; "
                        f"stub {'yes' if port.passive else 'no'}; }};\n"
                        for port in self.node.ports)
        self.config_path.write_text(
            f"router id {self.node.address()};\nprotocol device {{}}\n"
            "protocol kernel { learn; merge paths; ipv4 { import all; export all; }; }\n"
            "protocol ospf v2 { tick 1; ipv4 { import all; export where source = RTS_INHERIT; };\n"
            f'area 0 {{ interface "lo" {{ stub; }};\n{links}}}; }}\n')

    def start(self) -> None:
        self.spawn("bird", "-f", "-c", self.config_path, "-s", "/run/bird.ctl", label="bird")


KINDS[Bird.kind] = Bird


def plan_for(network: Network, substrates: int, shuffle: bool = False) -> dict[str, Any]:
    """Without `shuffle` each substrate has the IS-IS metrics, so a failure hits them all."""
    ports = [port for node in Topology(network).with_role("router") for port in node.ports
             if not port.passive]
    draw = random.Random(1)
    return {"version": 1, "substrates": [{}] + [
        {"links": [{"source": port.node.name, "target": port.peer.node.name,
                    "weight": draw.randint(1, 100) if shuffle else port.metric} for port in ports]}
        for _ in range(substrates - 1)]}


def build(bench: Bench, network: Network, contender: str, plan: dict[str, Any],
          frr_interface: str = "") -> Lab:
    """A lab whose daemons have not started."""
    ours = contender in (OURS, OURS_PLAIN)
    options = (RouterOptions(config=_FRR, interfaces={"*": frr_interface}) if contender == "frr"
               else RouterOptions(flags=["--redistribute", "kernel"] if ours else []))
    lab = Lab.up(network, programs=bench.programs, start=False, kind=OURS if ours else contender,
                 routers={node.name: options for node in Topology(network).with_role("router")},
                 plan=plan if contender == OURS else None, agents=False, families=[4],
                 bandwidth_scale=0, hello_multiplier=20)
    for router in lab.routers if ours else ():
        router.sysctl({"ipv4.conf.all.accept_local": 1})  # the lab sets the other shipped sysctls
    return lab


def add_prefixes(node: Namespace, numbers: Iterable[int]) -> None:
    node.batch("ip", [f"route add blackhole 100.{64 + n // 65536}.{n // 256 % 256}.{n % 256}/32"
                      for n in numbers])


def usage(router: Router) -> tuple[float, float]:
    """Resident megabytes and CPU seconds of all the router's processes."""
    megabytes = seconds = 0.0
    for process in map(router.process, router.programs):
        if process.running:
            status = router.run("cat", f"/proc/{process.pid}/status").stdout
            megabytes += int(status.split("VmRSS:")[1].split()[0]) / 1024
            threads = router.run("sh", "-c", 'cat /proc/"$1"/task/*/schedstat', "-", process.pid)
            seconds += sum(int(line.split()[0]) for line in threads.stdout.splitlines()) / 1e9
    return megabytes, seconds


def rest(contender: str) -> None:
    time.sleep(REST_S[contender])
