"""The process that holds a lab: PID 1 of its own PID, mount and network namespaces.

Each node is a network, mount and UTS namespace that exists only as descriptors of this process,
and each program of the lab is its child. However the keeper ends, the kernel ends the programs
and frees the namespaces; the keeper's parent then removes the lab's folder.

A client (sandbox.py) connects once per request and sends one JSON object, with descriptors where
needed. The keeper has one thread, as setns(2) demands, and enters whichever node a request names.
"""
import contextlib
import json
import os
import resource
import select
import shutil
import signal
import socket
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Sequence

from . import linux

SOCKET_NAME = "keeper.sock"
MESSAGE_LIMIT = 1 << 18
HUB = "hub"  # the lab's outer namespaces

NEEDS = ("The lab needs root with CAP_SYS_ADMIN and CAP_NET_ADMIN (in a container: --privileged), "
         "or unprivileged user namespaces: user.max_user_namespaces above 0, and where they exist "
         "kernel.unprivileged_userns_clone=1 and kernel.apparmor_restrict_unprivileged_userns=0.")


@dataclass
class Child:
    pid: int
    status: int | None = None
    frozen: bool = False
    dismissed: bool = False  # it was told to end
    waiters: list[socket.socket] = field(default_factory=list)


def _open_namespaces(*kinds: str) -> list[int]:
    return [os.open(f"/proc/self/ns/{kind}", os.O_RDONLY) for kind in kinds]


def _reply(client: socket.socket, descriptors: Sequence[int] = (), **answer: Any) -> None:
    with client, contextlib.suppress(OSError):
        socket.send_fds(client, [json.dumps(answer).encode()], descriptors)


class Keeper:
    def __init__(self, folder: Path, in_user_namespace: bool) -> None:
        self.outer = _open_namespaces(*(["user", "pid"] if in_user_namespace else ["pid"]))
        self.nodes = {HUB: _open_namespaces("net", "uts", "mnt")}
        self.children: dict[str, Child] = {}
        self.received: list[int] = []
        self.listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self.listener.bind(str(folder / SOCKET_NAME))
        self.listener.listen(128)

    def serve(self, lifeline: int) -> None:
        """Until told to stop, or until the owner's end of `lifeline` closes unannounced."""
        woken, wake = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        signal.set_wakeup_fd(wake, warn_on_full_buffer=False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        poller = select.poll()
        for descriptor in (woken, lifeline, self.listener.fileno()):
            poller.register(descriptor, select.POLLIN)
        while True:
            for descriptor, _ in poller.poll():
                if descriptor == woken:
                    os.read(woken, 4096)
                    self.reap()
                elif descriptor != lifeline:
                    self.answer(self.listener.accept()[0])
                elif os.read(lifeline, 1):
                    poller.unregister(lifeline)
                else:
                    return

    def answer(self, client: socket.socket) -> None:
        self.received = []
        try:
            client.settimeout(10)
            message, self.received, _, _ = socket.recv_fds(client, MESSAGE_LIMIT, 3)
            request = json.loads(message)
            getattr(self, "do_" + request.pop("do"))(client, **request)
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            _reply(client, error=str(error))
        finally:
            for descriptor in self.received:
                os.close(descriptor)

    def reap(self) -> None:
        with contextlib.suppress(ChildProcessError):
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                for child in self.children.values():
                    if child.pid == ended[0] and child.status is None:
                        child.status = os.waitstatus_to_exitcode(ended[1])
                        while child.waiters:
                            _reply(child.waiters.pop(), status=child.status)

    def enter(self, node: str) -> None:
        for descriptor in self.nodes[node]:
            linux.setns(descriptor)

    def do_add(self, client: socket.socket, node: str, hostname: str, run: str) -> None:
        self.enter(HUB)
        linux.unshare(linux.NEWNET | linux.NEWUTS | linux.NEWNS)
        socket.sethostname(hostname.encode()[:64].decode(errors="ignore"))
        linux.mount(run, "/run", "", linux.MS_BIND)
        with contextlib.suppress(PermissionError):  # refused where parts of /sys are masked
            linux.mount("sysfs", "/sys", "sysfs", linux.MS_PLAIN)
        self.nodes[node] = _open_namespaces("net", "uts", "mnt")
        self.do_path(client, node)

    def do_path(self, client: socket.socket, node: str) -> None:
        _reply(client, path=f"/proc/1/fd/{self.nodes[node][0]}")

    def do_bind(self, client: socket.socket, node: str, source: str, target: str) -> None:
        self.enter(node)
        linux.mount(source, target, "", linux.MS_BIND)
        _reply(client)

    def do_sysctl(self, client: socket.socket, node: str, values: dict[str, str]) -> None:
        self.enter(node)
        missing = []
        for name, value in values.items():
            path = Path("/proc/sys/net", name.replace(".", "/"))
            if path.exists():
                path.write_text(value)
            else:
                missing.append(name)
        _reply(client, missing=missing)

    def do_socket(self, client: socket.socket, node: str, arguments: list[int]) -> None:
        self.enter(node)
        with socket.socket(*arguments) as made:
            _reply(client, [made.fileno()])

    def do_namespaces(self, client: socket.socket, node: str) -> None:
        _reply(client, self.outer + self.nodes[node])

    def do_spawn(self, client: socket.socket, node: str, label: str, argv: list[str],
                 environment: dict[str, str], folder: str) -> None:
        if label in self.children and self.children[label].status is None:
            raise ValueError(f"{argv[0]} is already running")
        self.enter(node)
        with contextlib.suppress(OSError):
            os.chdir(folder)
        program = shutil.which(argv[0], path=environment["PATH"])
        if not program:
            raise ValueError(f"{argv[0]} is not installed")
        for descriptor in self.received:
            os.set_inheritable(descriptor, False)
        actions = [(os.POSIX_SPAWN_DUP2, old, new) for new, old in enumerate(self.received)]
        self.children[label] = Child(os.posix_spawn(
            program, argv, environment, file_actions=actions, setsid=True,
            setsigdef=(signal.SIGPIPE, signal.SIGXFSZ, signal.SIGINT, signal.SIGHUP)))
        _reply(client)

    def do_status(self, client: socket.socket, label: str) -> None:
        self.reap()
        child = self.children.get(label)
        _reply(client, pid=child and child.pid, status=child and child.status,
               frozen=child and child.frozen, dismissed=child and child.dismissed)

    def do_wait(self, client: socket.socket, label: str) -> None:
        child = self.children[label]
        if child.status is None:
            child.waiters.append(client)
        else:
            _reply(client, status=child.status)

    def do_signal(self, client: socket.socket, label: str, number: int) -> None:
        child = self.children.get(label)
        if child and number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
            child.dismissed = True
        if child and child.status is None:
            os.killpg(child.pid, number)
            if number in (signal.SIGSTOP, signal.SIGCONT):
                child.frozen = number == signal.SIGSTOP
        _reply(client)

    def do_stop(self, client: socket.socket) -> None:
        sys.exit()


def _isolate(in_user_namespace: bool) -> None:
    if in_user_namespace:
        user, group = os.geteuid(), os.getegid()
        linux.unshare(linux.NEWUSER)
        Path("/proc/self/setgroups").write_text("deny")
        Path("/proc/self/uid_map").write_text(f"0 {user} 1")
        Path("/proc/self/gid_map").write_text(f"0 {group} 1")
    linux.unshare(linux.NEWPID)


def _keep(folder: Path, in_user_namespace: bool) -> None:
    linux.signal_when_parent_dies(signal.SIGKILL)
    linux.unshare(linux.NEWNET | linux.NEWUTS | linux.NEWNS)
    linux.mount("none", "/", "", linux.MS_REC | linux.MS_PRIVATE)
    linux.mount("proc", "/proc", "proc", linux.MS_PLAIN)
    keeper = Keeper(folder, in_user_namespace)
    print("ready", flush=True)
    keeper.serve(sys.stdin.fileno())


def main(folder: Path) -> None:
    """Standard input is the lifeline. Standard output gets one line: "ready", or why not."""
    in_user_namespace = os.geteuid() != 0
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    try:
        _isolate(in_user_namespace)
        keeper = os.fork()
        if keeper == 0:
            _keep(folder, in_user_namespace)
            return
        signal.signal(signal.SIGTERM, lambda *_: os.kill(keeper, signal.SIGKILL))
        os.waitpid(keeper, 0)
    except OSError as error:
        print(f"cannot make the lab's namespaces ({error.strerror or error}). {NEEDS}", flush=True)
    shutil.rmtree(folder, ignore_errors=True)
