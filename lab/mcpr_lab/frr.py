"""FRR's zebra, bfdd and isisd as a router of the lab. It carries substrate 0 only."""
import json
from pathlib import Path

from .errors import LabError
from .router import Router
from .sandbox import Namespace
from .topology import Port
from .waiting import wait_until

FRR_FOLDER = Path("/usr/lib/frr")


def make_home(node: Namespace) -> None:
    """FRR insists on its group frrvty, and a user namespace has only the group 0."""
    (node.folder / "group").write_text("root:x:0:\nfrrvty:x:0:root\n")
    node.bind(node.folder / "group", "/etc/group")
    for name in ("run/frr", "etc", "tmp"):
        (node.folder / name).mkdir()
    (node.folder / "etc/vtysh.conf").touch()
    node.bind(node.folder / "etc", "/etc/frr")
    if not node.folder.is_relative_to("/var/tmp"):
        node.bind(node.folder / "tmp", "/var/tmp")


class Frr(Router):
    kind = "frr"
    programs = ("zebra", "bfdd", "isisd")
    overload_line = r"set-overload-bit\s*$"

    def write_files(self) -> None:
        if not (FRR_FOLDER / "isisd").exists():
            raise LabError(f'"{self.name}" is to run FRR, but {FRR_FOLDER}/isisd is missing; '
                           "install the package frr")
        if not self.config_path.exists():
            make_home(self)
        # The timers come first: isisd schedules its next LSP as soon as it has a NET.
        lines = ["router isis lab", " lsp-gen-interval 1", " spf-interval 1",
                 " is-type level-2-only", " metric-style wide", f" net {self.net}",
                 self.options.config, "exit",
                 "interface lo", *self._families(), " isis passive", "exit"]
        for port in self.node.ports:
            lines += self._interface(port)
        self.config_path.write_text("".join(f"{line}\n" for line in lines if line), "utf-8")

    def _families(self) -> list[str]:
        return [f" {'ip' if family == 4 else 'ipv6'} router isis lab"
                for family in self.settings.families]

    def _interface(self, port: Port) -> list[str]:
        lines = [f"interface {port.interface}", *self._families(), f" isis metric {port.metric}",
                 f" isis hello-interval {self.settings.hello_interval}",
                 f" isis hello-multiplier {self.settings.hello_multiplier}"]
        if port.passive:
            lines.append(" isis passive")
        elif port.peer.node.role != "lan":
            lines.append(" isis network point-to-point")
        if self.uses_bfd(port):
            lines.append(" isis bfd")
        return [*lines, *self.interface_extras(port), "exit"]

    def _spawn_daemon(self, program: str, *flags: str) -> None:
        # "write memory" replaces whatever a daemon was given, even /dev/null, so each has a file.
        config = self.config_path if program == "isisd" else self.folder / f"{program}.conf"
        config.touch()
        self.spawn(*self.options.wrapper, FRR_FOLDER / program, "--user=root", "--group=root",
                   "--vty_port=0", "--log=stdout", "--config_file", config, *flags, label=program)

    def start(self) -> None:
        zebra_socket = self.folder / "run/frr/zserv.api"
        zebra_socket.unlink(missing_ok=True)
        self._spawn_daemon("zebra")
        wait_until(zebra_socket.exists, f"zebra to start in {self.name}")
        if any(map(self.uses_bfd, self.node.ports)):
            self._spawn_daemon("bfdd")
        self._spawn_daemon("isisd", *self.options.flags)

    def vtysh(self, *commands: str) -> str:
        return self.run("vtysh", *(word for line in commands for word in ("-c", line))).stdout

    def neighbors(self) -> list[str]:
        areas = json.loads(self.vtysh("show isis neighbor json") or "{}").get("areas", [])
        return [circuit["interface"] for area in areas for circuit in area["circuits"]
                if circuit.get("state") == "Up"]
