"""Namespaces, and the programs and sockets in them: the client's side of keeper.py.

A sandbox knows nothing of networks. Any thread may use it, and several processes at once.
"""
import contextlib
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Mapping, Sequence

from . import keeper, linux
from .errors import BAD_INPUT, InputError, LabError, LastingError
from .waiting import wait_until

Argv = Sequence[object]

_START_KEEPER = ("import pathlib, sys; sys.path.insert(0, sys.argv[1]); "
                 "from mcpr_lab.keeper import main; main(pathlib.Path(sys.argv[2]))")


class Sandbox:
    def __init__(self, folder: Path, programs: Path) -> None:
        self.folder = folder
        self.path = os.pathsep.join([str(programs), os.environ.get("PATH", os.defpath),
                                     "/usr/sbin", "/sbin"])
        self._keeper: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        """The sandbox, and its folder, end with this process unless detach() is called."""
        with open(self.folder / "keeper.log", "wb") as log:
            self._keeper = subprocess.Popen(
                [sys.executable, "-IS", "-c", _START_KEEPER, Path(__file__).parent.parent,
                 self.folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log,
                cwd="/", start_new_session=True)
        assert self._keeper.stdout
        with self._keeper.stdout as output:
            line = output.readline().decode().strip()
        if line != "ready":
            self.stop()
            raise LabError(line or "the lab's keeper process did not start")

    def detach(self) -> None:
        assert self._keeper and self._keeper.stdin
        with self._keeper.stdin as lifeline:
            lifeline.write(b"d")

    def alive(self) -> bool:
        try:
            self.ask("status", label="")
        except LabError:
            return False
        return True

    def stop(self) -> None:
        """Returns once every process of the sandbox has ended."""
        was_alive = self.alive()
        with contextlib.suppress(LabError):
            self.ask("stop")
        if self._keeper and self._keeper.stdin:
            self._keeper.stdin.close()
            self._keeper.wait()
        elif was_alive:
            wait_until(lambda: not self.folder.exists(), "the lab to end", timeout=60)

    def ask(self, do: str, descriptors: Sequence[int] = (), timeout: float | None = None,
            **request: Any) -> dict[str, Any]:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
            try:
                server.connect(str(self.folder / keeper.SOCKET_NAME))
                socket.send_fds(server, [json.dumps({"do": do, **request}).encode()], descriptors)
                server.settimeout(timeout)
                message, received, _, _ = socket.recv_fds(server, keeper.MESSAGE_LIMIT, 8)
            except (FileNotFoundError, ConnectionError):
                message = b""
        if not message:
            raise LabError("the lab is down")
        answer: dict[str, Any] = json.loads(message)
        if "error" in answer:
            raise LabError(answer["error"])
        for descriptor in received:
            os.set_inheritable(descriptor, False)
        return {**answer, "descriptors": received}


@dataclass(frozen=True)
class Process:
    """The latest program that was started under a label, if any."""
    sandbox: Sandbox
    label: str
    log_path: Path
    place: str  # the node's name

    @property
    def pid(self) -> int | None:
        """As the lab's own programs see it, for use under /proc in a node."""
        pid: int | None = self.sandbox.ask("status", label=self.label)["pid"]
        return pid

    @property
    def running(self) -> bool:
        answer = self.sandbox.ask("status", label=self.label)
        return answer["pid"] is not None and answer["status"] is None

    @property
    def frozen(self) -> bool:
        return bool(self.sandbox.ask("status", label=self.label)["frozen"])

    def check(self) -> None:
        """Raises if the program has ended without being told to."""
        answer = self.sandbox.ask("status", label=self.label)
        if answer["status"] is not None and not answer["dismissed"]:
            kind = InputError if answer["status"] == BAD_INPUT else LastingError
            raise kind(f"{self.log_path.stem} in {self.place} ended with status "
                       f"{answer['status']}: {' | '.join(self.log().splitlines()[-2:])}")

    def signal(self, number: int) -> None:
        self.sandbox.ask("signal", label=self.label, number=number)

    def wait(self, timeout: float | None = 60) -> int:
        """The exit status; minus the signal's number if one ended it."""
        try:
            return int(self.sandbox.ask("wait", timeout=timeout, label=self.label)["status"])
        except TimeoutError:
            raise LabError(f"{self.label} still runs after {timeout:g} s") from None

    def stop(self, number: int = 15) -> int | None:
        """Signals (SIGTERM by default), waits and returns the exit status. None if never run."""
        if self.pid is None:
            return None
        self.signal(number)
        self.signal(signal.SIGCONT)
        return self.wait()

    def log(self) -> str:
        """Standard output and error of every run so far."""
        return self.log_path.read_text(errors="replace") if self.log_path.exists() else ""


class Namespace:
    """One node's network stack, host name and /run, beside the machine's files."""

    def __init__(self, sandbox: Sandbox, identifier: str, name: str) -> None:
        self.sandbox = sandbox
        self.name = name  # the user's text: never part of a path or a command line
        self.identifier = identifier
        self.folder = sandbox.folder / identifier

    def create(self) -> str:
        """Returns the path by which ip(8) in the sandbox can name the network namespace."""
        (self.folder / "run").mkdir(parents=True)
        return str(self._ask("add", hostname=self.name, run=str(self.folder / "run"))["path"])

    def path(self) -> str:
        """What create() returned."""
        return str(self._ask("path")["path"])

    def _ask(self, do: str, descriptors: Sequence[int] = (), **request: Any) -> dict[str, Any]:
        return self.sandbox.ask(do, descriptors, node=self.identifier, **request)

    def _spawn(self, label: str, argv: Argv, files: Sequence[IO[bytes] | socket.socket]) -> None:
        self._ask("spawn", [file.fileno() for file in files], label=label, folder=os.getcwd(),
                  argv=[str(word) for word in argv],
                  environment={**os.environ, "PATH": self.sandbox.path})

    def process(self, label: str) -> Process:
        return Process(self.sandbox, f"{self.identifier}/{label}", self.folder / f"{label}.log",
                       self.name)

    def spawn(self, *argv: object, label: str = "", stdin: socket.socket | None = None) -> Process:
        """Starts a program in the background. process(label) finds it again."""
        process = self.process(label or f"job-{secrets.token_hex(6)}")
        with open(os.devnull, "rb") as nothing, open(process.log_path, "ab") as log:
            self._spawn(process.label, argv, [stdin or nothing, log, log])
        return process

    def logs(self) -> str:
        """Of every program that was spawned here."""
        return "".join(self.process(path.stem).log() for path in sorted(self.folder.glob("*.log")))

    def run(self, *argv: object, input: str = "", check: bool = True,
            timeout: float = 60) -> subprocess.CompletedProcess[str]:
        """Runs a program to its end, without a shell."""
        process = self.process(f"{Path(str(argv[0])).name}-{secrets.token_hex(6)}")
        with contextlib.ExitStack() as stack:
            files = [stack.enter_context(tempfile.TemporaryFile(buffering=0)) for _ in range(3)]
            os.pwrite(files[0].fileno(), input.encode(), 0)
            self._spawn(process.label, argv, files)
            try:
                status = process.wait(timeout)
            except BaseException:
                process.signal(signal.SIGKILL)
                raise
            output, errors = (_read_whole(file) for file in files[1:])
        words = [str(word) for word in argv]
        if check and status != 0:
            raise LabError(f"{' '.join(words)} failed in {self.name} with status {status}: "
                           f"{errors.strip() or output.strip()}")
        return subprocess.CompletedProcess(words, status, output, errors)

    def ip(self, *words: object, check: bool = True) -> Any:
        """The parsed output of `ip -json WORDS`."""
        return json.loads(self.run("ip", "-json", *words, check=check).stdout.strip() or "[]")

    def batch(self, program: str, lines: Sequence[str]) -> None:
        """Runs many commands of ip(8) or tc(8) in one process."""
        if lines:
            self.run(program, "-batch", "-", input="\n".join(lines) + "\n", timeout=300)

    def socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM,
               protocol: int = 0) -> socket.socket:
        """A socket of the node's network stack, for use in the calling process."""
        answer = self._ask("socket", arguments=[family, kind, protocol])
        return socket.socket(family, kind, protocol, answer["descriptors"][0])

    def sysctl(self, values: Mapping[str, object], optional: bool = False) -> None:
        """Names are those below "net.", with or without that prefix."""
        texts = {name.removeprefix("net."): str(value) for name, value in values.items()}
        missing = self._ask("sysctl", values=texts)["missing"]
        if missing and not optional:
            raise LabError(f"this kernel has no setting net.{missing[0]}")

    def bind(self, source: Path, target: str) -> None:
        """Puts `source` in the place of `target`, for this node alone."""
        self._ask("bind", source=str(source), target=target)

    def interact(self, argv: Sequence[str]) -> int:
        """Moves this process into the node for good, and runs a program on its terminal."""
        folder = os.getcwd()
        for descriptor in self._ask("namespaces")["descriptors"]:
            linux.setns(descriptor)
            os.close(descriptor)
        with contextlib.suppress(OSError):
            os.chdir(folder)
        try:
            child = subprocess.Popen(argv, env={**os.environ, "PATH": self.sandbox.path})
        except OSError as error:
            raise LabError(f"cannot run {argv[0]}: {error.strerror}") from None
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the terminal sends it to the child too
        signal.signal(signal.SIGTERM, lambda number, _: child.send_signal(number))
        status = child.wait()
        return status if status >= 0 else 128 - status


def _read_whole(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
