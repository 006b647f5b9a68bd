"""The channel spoken from Python, written from docs/protocol.md and mcpr.proto alone.

A message is a list of (field number, value) pairs going out, and {number: [values]} coming in.
"""
import json
import signal
import socket
import ssl
import struct
import subprocess
from collections import defaultdict

from mcpr_lab import wait_until

HELLO, WELCOME, KEEPALIVE, GOODBYE, PLAN, BANDS, ACK, SUBSCRIBE, TOPOLOGY, COUNTERS = range(1, 11)
SERVICES, SERVICE_ACKS, REPLICA = range(11, 14)
ROUTER, HOST, GENERATOR = 1, 2, 3


class Fixed32(int):
    pass


class Fixed64(int):
    pass


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def encode(fields):
    out = b""
    for number, value in fields:
        if isinstance(value, Fixed32):
            kind, data = 5, struct.pack("<I", value)
        elif isinstance(value, (Fixed64, float)):
            kind, data = 1, struct.pack("<d" if isinstance(value, float) else "<Q", value)
        elif isinstance(value, int):
            kind, data = 0, varint(value)
        else:
            data = encode(value) if isinstance(value, list) else value
            data = data.encode() if isinstance(data, str) else data
            kind, data = 2, varint(len(data)) + data
        out += varint(number << 3 | kind) + data
    return out


def take_varint(data, at):
    if data[at] < 128:
        return data[at], at + 1
    rest, end = take_varint(data, at + 1)
    return data[at] & 127 | rest << 7, end


def decode(data):
    fields, at = defaultdict(list), 0
    while at < len(data):
        tag, at = take_varint(data, at)
        if tag & 7 == 0:
            value, at = take_varint(data, at)
        else:
            size, at = take_varint(data, at) if tag & 7 == 2 else ({1: 8, 5: 4}[tag & 7], at)
            value, at = data[at:at + size], at + size
        fields[tag >> 3].append(value)
    return fields


def raw_frame(body):
    return b"MCP\1" + struct.pack(">I", len(body)) + body


def frame(kind, fields=()):
    return raw_frame(encode([(kind, list(fields))]))


def topology(names, cables, legacy=(), declines=(), metrics=None):
    """`names` is {system id: hostname}; a cable is (a, b) or (a, b, link id).

    `metrics` is {(source, target): metric} for the directions whose metric is not 10.
    """
    routers = [(1, [(1, number), (2, name), (3, 2), (4, number not in legacy),
                    (5, number in declines)]) for number, name in names.items()]
    return routers + [
        (2, [(1, source), (2, target), (3, (metrics or {}).get((source, target), 10)),
             (4, Fixed32(*rest or [target % 256])), (6, 100.0)])
        for a, b, *rest in cables for source, target in ((a, b), (b, a))]


class Peer:
    def __init__(self, connection):
        self.socket = connection
        self.socket.settimeout(20)
        self.stream = connection.makefile("rb")
        self.passed_over = []  # plans that came while another kind was awaited

    def close(self):
        self.stream.close()
        self.socket.close()

    def send(self, kind, fields=()):
        self.socket.sendall(frame(kind, fields))

    def expect(self, wanted):
        """The next message of a kind. A goodbye in its place is a failure."""
        if wanted == PLAN and self.passed_over:
            return decode(self.passed_over.pop(0))
        while True:
            header = self.stream.read(8)
            assert header[:4] == b"MCP\1", header
            [(kind, [body])] = decode(self.stream.read(int.from_bytes(header[4:], "big"))).items()
            if kind == wanted:
                return decode(body)
            assert kind != GOODBYE, body
            if kind == PLAN:
                self.passed_over.append(body)

    def goodbye(self):
        return self.expect(GOODBYE)[1][0].decode()

    def greet(self, role, name="peer", system_id=0, more=()):
        self.send(HELLO, [(1, role), (3, name), (4, system_id), *more])
        return self

    def await_subscription(self):
        while not self.expect(SUBSCRIBE)[1]:
            pass
        return self

    def take(self, kind=PLAN):
        """Accepts the next plan, and returns its serial."""
        [serial] = self.expect(kind)[1]
        self.send(ACK, [(1, serial), (2, True)])
        return serial


def welcomed(listener: socket.socket, role: int) -> Peer:
    """Plays the generator to the next client, which must have this role."""
    peer = Peer(listener.accept()[0])
    assert peer.expect(HELLO)[1] == [role]
    peer.send(WELCOME)
    return peer


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def tls_flags(folder, name):
    return ["--tls-cert", folder / f"{name}.pem", "--tls-key", folder / f"{name}.key",
            "--tls-ca", folder / "ca.pem"]


def tls_context(folder, name, protocol=ssl.PROTOCOL_TLS_CLIENT):
    context = ssl.SSLContext(protocol)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_NONE
    if name:
        context.load_cert_chain(folder / f"{name}.pem", folder / f"{name}.key")
    return context


class Generator:
    """mcpr-gen on a loopback port of its own."""

    def __init__(self, build, folder):
        self.program = build / "mcpr-gen"
        self.state = folder / "state"
        self.log_path = folder / "mcpr-gen.log"
        self.port = free_port()
        self.process = None
        self.peers = []

    def start(self, *flags):
        with open(self.log_path, "ab") as log:
            self.process = subprocess.Popen(
                [self.program, "--listen", f"127.0.0.1:{self.port}", "--state-dir", self.state,
                 "--settle", "0.1", "--method", "ebc", "--http", "off", *map(str, flags)],
                stderr=log)
        wait_until(self.status, "the generator")
        return self

    def stop(self, number=signal.SIGTERM):
        if self.process and self.process.poll() is None:
            self.process.send_signal(number)
        status = self.process and self.process.wait()
        while self.peers:
            self.peers.pop().close()
        return status

    def run(self, *words):
        return subprocess.run([self.program, "--state-dir", self.state, *map(str, words)],
                              capture_output=True, text=True, timeout=20)

    def ask(self, *words):
        done = self.run(*words, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def status(self):
        return self.ask("--status")

    def log(self):
        return self.log_path.read_text(errors="replace")

    def connect(self, tls=None):
        connection = socket.create_connection(("127.0.0.1", self.port), timeout=20)
        self.peers.append(Peer(tls.wrap_socket(connection) if tls else connection))
        return self.peers[-1]

    def reporter(self, system_id=1):
        return self.connect().greet(ROUTER, f"r{system_id}", system_id).await_subscription()
