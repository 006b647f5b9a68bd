"""Real packets in a lab, and the routers that they are seen to pass."""
import contextlib
import select
import socket

FAMILIES = {4: socket.AF_INET, 6: socket.AF_INET6}
EVERY_PROTOCOL = 3


def substrate(*paths, **more):
    """Links both ways along each path, which is a string of one-letter routers."""
    pairs = {pair for path in paths for pair in zip(path, path[1:])}
    return {"links": [{"source": a, "target": b, "weight": 1}
                      for a, b in sorted(pairs | {pair[::-1] for pair in pairs})], **more}


@contextlib.contextmanager
def udp_pair(lab, source, target, source_port, port, family=4):
    """A connected sender, and its receiver."""
    with lab[source].socket(FAMILIES[family]) as sender, \
            lab[target].socket(FAMILIES[family]) as receiver:
        receiver.bind((lab.address(target, family), port))
        sender.bind((lab.address(source, family), source_port))
        sender.connect((lab.address(target, family), port))
        receiver.settimeout(10)
        yield sender, receiver


def delivered(sender, receiver, payload=b"probe", timeout=10):
    sender.send(payload)
    return bool(select.select([receiver], [], [], timeout)[0]) and receiver.recv(65536) == payload


@contextlib.contextmanager
def arrivals(lab, mark):
    """Yields a list, and afterwards fills it with the router of each frame that came in with the
    mark, in order of falling TTL."""
    seen, names = [], []
    with contextlib.ExitStack() as stack:
        taps = {router.name: stack.enter_context(router.socket(
            socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(EVERY_PROTOCOL)))
            for router in lab.routers}
        yield names
        for name, tap in taps.items():
            while select.select([tap], [], [], 0)[0]:
                packet, (_, _, kind, *_) = tap.recvfrom(65536)
                ttl, protocol = (packet[8], packet[9]) if packet[0] >> 4 == 4 else (
                    packet[7], packet[6])
                if kind == socket.PACKET_HOST and mark in packet and protocol not in (1, 58):
                    seen.append((-ttl, name))
    names += [name for _, name in sorted(seen)]


def real_path(lab, source, target, source_port, port, family=4):
    """The routers that one datagram comes into, as a string."""
    with udp_pair(lab, source, target, source_port, port, family) as pair, \
            arrivals(lab, b"which way") as names:
        assert delivered(*pair, b"which way")
    return "".join(names)
