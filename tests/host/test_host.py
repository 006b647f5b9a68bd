"""mcpr-host against the real kernel: two hosts and a plain router, judged by ss and nstat."""
import contextlib
import csv
import json
import signal
import socket
import threading
import time

import pytest

from mcpr_lab import network_of, wait_until
from mcpr_lab.traffic import subflow_flags

PORT = 5201
THIRDS = [(61440, 62804), (62805, 64169), (64170, 65534)]
QUARTERS = [(62464, 63487), (63488, 64511), (64512, 65534)]  # each is one filter of tc
EAGER = ["--eager"]  # all substrates share one link here, so otherwise the joins would rest


class Agent:
    def __init__(self, node):
        self.node = node
        self.process = node.process("agent")
        self.plan = node.folder / "bands.json"

    def write_plan(self, bands, **more):
        substrates = [{"ports": band, "links": [], **more.get("each", {})} for band in bands]
        self.plan.write_text(json.dumps({"version": 1, "spread": more.get("spread", False),
                                         "substrates": [{}, *substrates]}))

    def start(self, bands=None, flags=(), **more):
        if bands:
            self.write_plan(bands, **more)
        self.node.spawn("mcpr-host", *(["--plan", self.plan] if bands else []), *flags,
                        label="agent")
        wait_until(self.status, "the agent")
        return self

    def status(self):
        return json.loads(self.node.run("mcpr-host", "--status", "--json").stdout)

    def failures(self):
        return [failure for connection in self.status()["connections"]
                for failure in connection["failures"]]


class Transfer:
    """An endless stream that fills the path, and whose bytes are checked on arrival."""
    BLOCK = bytes(range(256)) * 64

    def __init__(self, lab, family, address, port, server_protocol, source_port, download,
                 device):
        self.listener = lab["b"].socket(family, socket.SOCK_STREAM, server_protocol)
        self.listener.bind(("", port))
        self.listener.listen()
        self.client = lab["a"].socket(family, socket.SOCK_STREAM, socket.IPPROTO_MPTCP)
        self.client.settimeout(20)
        self.client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 200_000)
        self.client.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, device.encode())
        self.client.bind(("", source_port))
        self.client.connect((address, port))
        self.server = self.listener.accept()[0]
        self.sender, self.receiver = (self.client, self.server)[::-1 if download else 1]
        self.blocks, self.running, self.pause = 0, True, threading.Lock()
        self.threads = [threading.Thread(target=work, daemon=True)
                        for work in (self._send, self._receive)]
        for thread in self.threads:
            thread.start()

    def _send(self):
        while self.running:
            with self.pause:
                pass
            self.sender.sendall(self.BLOCK)
        self.sender.shutdown(socket.SHUT_WR)

    def _receive(self):
        with self.receiver.makefile("rb") as stream:
            while stream.read(len(self.BLOCK)) == self.BLOCK:
                self.blocks += 1

    def assert_goes_on(self):
        mark = self.blocks
        wait_until(lambda: self.blocks > mark + 10, "the transfer to go on")

    def close(self):
        self.running = False
        for thread in self.threads:
            thread.join(10)
        for end in (self.client, self.server, self.listener):
            end.close()


@pytest.fixture
def lab(make_lab):
    """Its link is slow, so that it limits a transfer on a busy machine too."""
    return make_lab(network_of(("a", "r"), ("r", "b", {"bandwidth": 10}), hosts="ab"), kind="none")


@pytest.fixture
def transfer(lab):
    made = []

    def make(family=socket.AF_INET, address=None, port=PORT, source_port=0,
             server_protocol=socket.IPPROTO_MPTCP, download=False, device=""):
        made.append(Transfer(lab, family, address or lab.address("b"), port, server_protocol,
                             source_port, download, device))
        return made[-1]
    yield make
    for each in made:
        each.close()


def agents(lab, bands=None, **more):
    return Agent(lab["a"]).start(bands, **more), Agent(lab["b"]).start(bands, **more)


def ports(lab):
    """The source ports of the client's established TCP sockets."""
    lines = lab["a"].run("ss", "-Htn", "state", "established").stdout.splitlines()
    return sorted(int(line.split()[2].rsplit(":", 1)[1]) for line in lines)


def wait_for_cover(lab, bands, plain=1):
    """One subflow in each band, and `plain` outside them."""
    def covered():
        found = ports(lab)
        counts = [sum(first <= port <= last for port in found) for first, last in bands]
        assert counts == [1] * len(bands) and len(found) == len(bands) + plain, found
        return found
    return wait_until(covered, "a subflow in each band")


def counter(node, name):
    return json.loads(node.run("nstat", "-asjz", name).stdout)["kernel"][name]


def backups(node, flag="b"):
    """How many subflows the node has made backups or, with "B", its peer has."""
    found = subflow_flags(node)
    assert found
    return sum(flag in flags for flags in found)


def settings(node):
    return (node.run("sysctl", "net.mptcp").stdout, node.run("ip", "mptcp", "limits").stdout)


def destination(lab, kind):
    return {"IPv4": (socket.AF_INET, lab.address("b")),
            "IPv6": (socket.AF_INET6, lab.address("b", 6)),
            "mapped": (socket.AF_INET6, "::ffff:" + lab.address("b"))}[kind]


def drop(lab, match):
    lab["r"].run("nft", "-f", "-", input="table inet test { chain forward { type filter hook "
                 f"forward priority 0; {match} counter drop; }}; }}")


@pytest.mark.parametrize("kind", ["IPv4", "IPv6", "mapped"])
def test_a_subflow_in_each_band_carries_data_and_is_replaced(lab, transfer, kind):
    client, server = agents(lab, flags=EAGER)
    stream = transfer(*destination(lab, kind))
    before = wait_for_cover(lab, THIRDS)
    wait_until(lambda: all(subflow["bytes_sent"] > 1000 for subflow
                           in client.status()["connections"][0]["subflows"]), "data on each")
    lab["b"].run("ss", "-Kt", f"dport = :{before[2]}")
    wait_until(lambda: before[2] not in ports(lab), "the reset")
    after = wait_for_cover(lab, THIRDS)
    assert len(set(before) - set(after)) == 1
    stream.assert_goes_on()
    assert server.status()["counters"]["joins"] == 0
    assert server.status()["connections"][0]["side"] == "server"
    text = lab["a"].run("mcpr-host", "--status").stdout
    assert all(f":{port} " in text for port in after)


def test_a_first_subflow_that_dies_is_replaced_on_substrate_0(lab, transfer):
    agents(lab)
    stream = transfer()
    first = wait_for_cover(lab, THIRDS)[0]
    lab["b"].run("ss", "-Kt", f"dport = :{first}")
    wait_until(lambda: first not in ports(lab), "the reset")
    assert 61000 <= wait_for_cover(lab, THIRDS)[0] < 61440
    stream.assert_goes_on()


def test_a_silently_dead_subflow_is_replaced(lab, transfer):
    agents(lab, flags=EAGER)
    stream = transfer()
    victim = wait_for_cover(lab, THIRDS)[1]
    drop(lab, f"tcp sport {victim}")
    wait_until(lambda: victim not in ports(lab), "the agent to give it up")
    wait_for_cover(lab, THIRDS)
    stream.assert_goes_on()


def test_subflows_follow_a_plan_and_a_bad_one_changes_nothing(lab, transfer):
    client, _ = agents(lab, THIRDS)
    stream = transfer()
    wait_for_cover(lab, THIRDS)
    seven = [(20000 + 100 * i, 20099 + 100 * i) for i in range(7)]
    for bands in (seven, THIRDS, [(61440, 65535)], THIRDS):
        client.write_plan(bands)
        client.process.signal(signal.SIGHUP)
        kept = wait_for_cover(lab, bands)
        stream.assert_goes_on()
    client.plan.write_text('{"version": 1, "substr')
    client.process.signal(signal.SIGHUP)
    wait_until(lambda: client.status()["counters"]["plan_files_refused"] == 1)
    assert ports(lab) == kept and "bands.json" in client.process.log()


def test_the_kernels_limit_holds_with_many_substrates(lab, transfer):
    agents(lab, [(62000 + 10 * i, 62009 + 10 * i) for i in range(20)])
    transfer().assert_goes_on()
    wait_until(lambda: len({port // 10 for port in ports(lab)}) == 8)
    assert counter(lab["b"], "MPTcpExtMPJoinSynRx") == 7


def test_when_eager_the_first_subflow_counts_for_its_share_of_spread_ports(lab, transfer):
    agents(lab, THIRDS, flags=EAGER, spread=True, each={"share": 0.25})
    transfer(source_port=32770)
    found = wait_for_cover(lab, [(32770, 32770), *THIRDS[1:]])
    assert 61000 <= found[1] < 61440


def test_with_spreading_every_substrate_is_tried_wherever_the_first_subflow_is(lab, transfer):
    client, _ = agents(lab, THIRDS, spread=True, each={"share": 0.25})
    transfer(source_port=32770)
    wait_until(lambda: len(roles(client)) == 5 and "new" not in roles(client), "four joins")
    wait_for_cover(lab, [(61000, 61439), *THIRDS])
    assert client.status()["counters"]["joins"] == 4


def test_taken_ports_are_passed_over_and_65535_is_never_used(lab, transfer):
    bands = [(62000, 62003), (65534, 65535)]
    client, _ = agents(lab, bands)
    held = [lab["a"].socket(socket.AF_INET, socket.SOCK_STREAM) for _ in range(4)]
    for holder, port in zip(held, (62000, 62001, 62003, 65534)):
        holder.bind(("", port))
    stream = transfer()
    wait_for_cover(lab, [(62002, 62002)])
    [failure] = wait_until(client.failures)
    assert failure["substrate"] == 2 and "taken" in failure["reason"]
    for holder in held:
        holder.close()
    wait_for_cover(lab, [(62002, 62002), (65534, 65534)])
    assert not client.failures()
    stream.assert_goes_on()


def test_reserved_ports_are_left_alone(lab, transfer):
    client, _ = agents(lab, [(62000, 62009), (63000, 63001)])
    lab["a"].sysctl({"ipv4.ip_local_reserved_ports": "80,62000-62004,62006,62007-63001"})
    transfer()
    wait_for_cover(lab, [(62005, 62005)])
    [failure] = wait_until(client.failures)
    assert failure["substrate"] == 2 and "reserved" in failure["reason"]


def test_a_closed_listening_socket_is_named(lab, transfer):
    client, _ = agents(lab, THIRDS[:1])
    client.process.signal(signal.SIGSTOP)
    transfer().listener.close()
    client.process.signal(signal.SIGCONT)
    [failure] = wait_until(client.failures)
    assert "listening socket" in failure["reason"] and "limit" not in failure["reason"]


@pytest.mark.parametrize("match, cause", [("", "no answer"), ("tcp flags & syn == 0", "third ACK")])
def test_dropped_joins_show_and_are_tried_again(lab, transfer, match, cause):
    client, _ = agents(lab)
    drop(lab, f"tcp sport 62805-64169 {match}")
    stream = transfer()
    [failure] = wait_until(client.failures)
    assert failure["substrate"] == 2 and cause in failure["reason"]
    assert client.status()["counters"]["joins_established"] == 2
    stream.assert_goes_on()
    lab["r"].run("nft", "delete", "table", "inet", "test")
    wait_for_cover(lab, THIRDS)


def test_a_peer_at_its_limit_is_asked_ever_more_rarely(lab, transfer):
    lab["b"].run("ip", "mptcp", "limits", "set", "subflows", "1")
    client = Agent(lab["a"]).start()
    began = time.monotonic()
    stream = transfer()
    wait_until(lambda: [f["failures"] >= 3 for f in client.failures()] == [True, True])
    assert time.monotonic() - began >= 0.5 + 1
    assert all("limit" in failure["reason"] for failure in client.failures())
    assert counter(lab["b"], "MPTcpExtMPJoinSynRx") <= 1 + 2 * 5
    assert "limit" in client.process.log()
    stream.assert_goes_on()


def test_connections_that_can_have_no_subflows_say_why(lab, transfer):
    lab["b"].sysctl({"mptcp.allow_join_initial_addr_port": 0})
    streams = [transfer(port=1001)]
    lab["b"].sysctl({"mptcp.allow_join_initial_addr_port": 1})
    streams.append(transfer(port=1002))
    client = Agent(lab["a"]).start()
    streams.append(transfer(port=1003, server_protocol=socket.IPPROTO_TCP))
    lab["b"].sysctl({"mptcp.allow_join_initial_addr_port": 0})
    streams.append(transfer(port=1004))
    for stream in streams:
        stream.assert_goes_on()
    why = {row["remote"][-4:]: row["obstacle"] for row in client.status()["connections"]}
    assert "older than the agent" in why["1002"]
    assert "peer has no MPTCP" in why["1003"]
    assert "allows no joins" in why["1004"]
    assert client.status()["counters"]["joins"] == 0


@pytest.mark.parametrize("end", [signal.SIGTERM, signal.SIGKILL])
def test_a_restarted_agent_adopts_its_connections_and_restores_the_settings(lab, transfer, end):
    lab["a"].run("ip", "mptcp", "limits", "set", "subflows", "3")
    original = settings(lab["a"])
    client, server = agents(lab)
    assert settings(lab["a"]) != original
    stream = transfer()
    before = wait_for_cover(lab, THIRDS)
    # The server refuses a join whose last ACK comes after its agent has gone.
    wait_until(lambda: client.status()["counters"]["joins_established"] == 3)
    for agent in (client, server):
        agent.process.stop(end)
    assert (settings(lab["a"]) == original) == (end == signal.SIGTERM)
    lab["b"].run("ss", "-Kt", f"dport = :{before[1]}")
    wait_until(lambda: before[1] not in ports(lab), "the reset to reach the client")
    stream.assert_goes_on()
    server.start()
    client.start()
    assert set(before) - set(wait_for_cover(lab, THIRDS)) == {before[1]}
    assert counter(lab["b"], "MPTcpExtMPJoinSynRx") == 4
    assert client.process.stop() == 0
    assert settings(lab["a"]) == original
    stream.assert_goes_on()


def churn(lab, count):
    with lab["b"].socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_MPTCP) as listener:
        listener.bind(("", PORT + 1))
        listener.listen()
        for _ in range(count):
            with lab["a"].socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_MPTCP) as end:
                end.connect((lab.address("b"), PORT + 1))
                with listener.accept()[0] as far:
                    end.send(b"?")
                    far.send(far.recv(1))
                    end.recv(1)


def test_short_connections_are_counted_and_get_no_subflows(lab):
    both = agents(lab)
    churn(lab, 200)
    for agent in both:
        wait_until(lambda: not agent.status()["connections"], "all to close")
        counters = agent.status()["counters"]
        assert counters["opened"] == counters["closed"] == 200 and counters["joins"] == 0
        assert "warning" not in agent.process.log()


def test_lost_events_are_made_up_for(lab, transfer):
    client, _ = agents(lab, flags=EAGER)
    make_paths(lab, "a", ["200mbit"])
    client.process.signal(signal.SIGSTOP)
    churn(lab, 6000)
    transfer()
    client.process.signal(signal.SIGCONT)
    wait_for_cover(lab, THIRDS)
    wait_until(lambda: len(client.status()["connections"]) == 1, "the closed ones to go")
    assert client.status()["counters"]["event_overruns"] >= 1


def test_a_second_agent_and_one_without_rights_are_refused(lab):
    Agent(lab["a"]).start()
    second = lab["a"].run("mcpr-host", check=False)
    assert second.returncode == 1 and "already runs" in second.stderr
    original = settings(lab["b"])
    weak = lab["b"].run("setpriv", "--bounding-set=-net_admin", "mcpr-host", check=False)
    assert weak.returncode == 1 and "CAP_NET_ADMIN" in weak.stderr
    assert settings(lab["b"]) == original


@pytest.mark.parametrize("arguments, cause", [
    (["--plan", "/nonexistent"], "No such file"),
    (["--trace", "/nonexistent/trace"], "cannot write /nonexistent/trace"),
    (["-k", "65"], "1 to 64"),
    (["-k", "2", "--generator", "localhost:1"], "only one"),
    (["--generator", "localhost"], "HOST:PORT"),
    (["--generator", "192.0.2.1:7479"], "--no-tls"),
    (["--generator", "localhost:1", "--tls-ca", "x"], "all of"),
])
def test_bad_usage(lab, arguments, cause):
    done = lab["a"].run("mcpr-host", *arguments, check=False)
    assert done.returncode == 2 and cause in done.stderr


def make_paths(lab, sender, rates):
    """Gives what the sender sends a queue for each of QUARTERS, after one for all other ports."""
    for end in (lab.link("r", "b"), lab.link("b", "r")):
        end.near.run("tc", "qdisc", "delete", "dev", end.interface, "root")
    side = "sport" if sender == "a" else "dport"
    lines = ["qdisc replace dev eth0 root handle 9: htb default 1"]
    for number, rate in enumerate(rates, 1):
        lines += [f"class add dev eth0 parent 9: classid 9:{number} htb rate {rate} quantum 1500"]
        lines += [f"filter add dev eth0 parent 9: prio {prio} protocol {protocol} u32 match {name} "
                  f"{side} {QUARTERS[number - 2][0]} 0xfc00 flowid 9:{number}"
                  for prio, protocol, name in ((1, "ip", "ip"), (2, "ipv6", "ip6")) if number > 1]
    lab[sender].batch("tc", lines)


def roles(agent):
    """Of its one connection's subflows, by substrate. A hold lasts only a moment."""
    [connection] = agent.status()["connections"]
    return [subflow["role"].replace("held", "active") for subflow in connection["subflows"]]


@pytest.mark.parametrize("sender", "ab")
def test_paths_with_room_are_used_while_there_is_demand(lab, transfer, sender):
    agent = agents(lab, QUARTERS)[sender == "b"]
    make_paths(lab, sender, ["6mbit"] * 4)
    stream = transfer(download=sender == "b")
    wait_until(lambda: [row["bytes_sent"] > 1_000_000 for row
                        in agent.status()["connections"][0]["subflows"]] == [True] * 4, "data")
    stream.pause.acquire()
    wait_until(lambda: roles(agent) == ["active", "spare", "spare", "spare"], "the lull")
    stream.pause.release()
    wait_until(lambda: roles(agent) == ["active"] * 4, "new demand")


@pytest.mark.parametrize("sender", "ab")
def test_joins_that_share_the_bottleneck_rest(lab, transfer, sender):
    agent = agents(lab)[sender == "b"]
    make_paths(lab, sender, ["10mbit"])
    stream = transfer(download=sender == "b")
    wait_until(lambda: roles(agent) == ["active", "crowded", "crowded", "crowded"], "the rests")
    assert backups(agent.node) == 3
    stream.assert_goes_on()


def test_a_slow_first_subflow_rests_too(lab, transfer):
    client, _ = agents(lab, QUARTERS[:1])
    make_paths(lab, "a", ["2mbit", "20mbit"])
    transfer()
    wait_until(lambda: roles(client) == ["slow", "active"], "the rest")


def test_a_stream_that_the_network_does_not_limit_gets_no_subflows(lab):
    client, _ = agents(lab)
    make_paths(lab, "a", ["200mbit"])
    with connected(lab, []) as (near, far):
        for _ in range(150):
            near.sendall(bytes(5000))
            far.recv(5000, socket.MSG_WAITALL)
            time.sleep(0.01)
        assert client.status()["counters"]["joins"] == 0


def test_a_socket_in_a_vrf_gets_subflows(lab, transfer):
    node = lab["a"]
    gateway = node.ip("route", "show", "default")[0]["gateway"]
    if node.run("ip", *"link add red up type vrf table 7".split(), check=False).returncode:
        pytest.skip("this kernel has no VRF")
    node.batch("ip", ["link set eth0 master red", f"route add default via {gateway} vrf red"])
    agents(lab)
    stream = transfer(device="red")
    wait_for_cover(lab, THIRDS)
    stream.assert_goes_on()


def test_a_trace_has_a_row_for_each_subflow_at_each_decision(lab, transfer):
    path = lab["a"].folder / "trace"
    Agent(lab["b"]).start()
    Agent(lab["a"]).start(flags=["--trace", path])
    transfer()
    found = wait_for_cover(lab, THIRDS)
    wait_until(lambda: {int(row["port"]) for row in csv.DictReader(path.read_text().splitlines())
                        if row["resend"] in ("0", "1")} == set(found))


@pytest.mark.parametrize("sender", "ab")
def test_a_slow_subflow_rests_and_the_next_transfer_skips_it(lab, transfer, sender):
    client, server = agents(lab, QUARTERS[:1])
    agent = server if sender == "b" else client
    make_paths(lab, sender, ["15mbit", "1mbit"])
    stream = transfer(download=sender == "b")

    def resting():
        return [subflow["substrate"] for connection in agent.status()["connections"]
                for subflow in connection["subflows"] if subflow["resting"]]
    assert wait_until(resting, "a rest") == [1]
    stream.assert_goes_on()
    assert backups(agent.node) == 1
    wait_until(lambda: client.status()["avoided"], "the client to take note")
    stream.close()
    stream = transfer(port=PORT + 1, download=sender == "b")
    wait_until(lambda: [row["wants_subflows"] for row in client.status()["connections"]
                        if row["remote"].endswith(f":{PORT + 1}")] == [True], "the demand")
    assert client.status()["counters"]["joins"] == 1


@pytest.mark.parametrize("sender, kind", [("a", "IPv6"), ("a", "mapped"), ("b", "IPv4")])
def test_a_stragglers_backlog_is_sent_again_and_the_subflow_stays(lab, transfer, sender, kind):
    agent = agents(lab, QUARTERS[:1], flags=EAGER)[sender == "b"]
    make_paths(lab, sender, ["100mbit", "500kbit"])
    stream = transfer(*destination(lab, kind), download=sender == "b")
    before = wait_for_cover(lab, QUARTERS[:1])
    wait_until(lambda: agent.status()["counters"]["resends"], "the backlog to be sent again")
    wait_until(lambda: counter(lab["b" if sender == "a" else "a"], "MPTcpExtDuplicateData"),
               "both copies to arrive")
    stream.assert_goes_on()
    assert ports(lab) == before and not agent.failures()


@contextlib.contextmanager
def connected(lab, bands=THIRDS):
    with (lab["b"].socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_MPTCP) as listener,
          lab["a"].socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_MPTCP) as near):
        listener.bind(("", PORT))
        listener.listen()
        near.connect((lab.address("b"), PORT))
        with listener.accept()[0] as far:
            near.send(b"?")
            far.send(far.recv(1))
            near.recv(1)
            wait_for_cover(lab, bands)
            yield near, far


def test_joins_open_as_backups_and_are_released_twice(lab):
    """Data that reaches Linux before it has attached a join can damage the stream."""
    client, _ = agents(lab, flags=EAGER)
    assert client.status()["kernel"]["backup_joins"] in ("yes", "by announcement")
    with connected(lab):
        assert counter(lab["b"], "MPTcpExtMPJoinSynBackupRx") == 3
        wait_until(lambda: backups(lab["a"]) == backups(lab["b"], "B") == 0, "their release")
        wait_until(lambda: counter(lab["b"], "MPTcpExtMPPrioRx") == 6, "its repetition")


def test_a_connection_that_closes_with_data_left_is_counted_once(lab):
    client, _ = agents(lab, flags=EAGER)
    with connected(lab) as (near, far):
        drop(lab, f"tcp dport {PORT}")
        near.send(b"last")
        near.close()
        assert client.status()["counters"]["opened"] == 1
        lab["r"].run("nft", "delete", "table", "inet", "test")
        assert far.recv(4) == b"last"
    wait_until(lambda: not client.status()["connections"], "it to go")
    assert client.status()["counters"]["opened"] == 1


def test_a_connection_that_the_peer_aborts_is_forgotten(lab):
    client, _ = agents(lab, flags=EAGER)
    with connected(lab) as (near, far):
        near.send(b"unread")
        far.recv(1)
        far.close()
        wait_until(lambda: not client.status()["connections"], "it to go")
