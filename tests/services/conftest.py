"""A lab whose three paths differ in length, so that a packet's TTL tells which it took.

           +------------ 20 ms ------------+
    h1 - west ---- 3 ---- b ---- 3 ------ east - h2
           +-- 3 -- c -- 3 -- d -- 3 ------+

IS-IS prefers the direct link, and its way from b, c and d to the east leads back through the west.
"""
import socket
import time

import pytest

from mcpr_lab import datagrams, network_of
from mcpr_lab.guarantees import FLAGS, Guarantees


class Site(Guarantees):
    DIRECT, VIA_B, VIA_C = 3, 4, 5  # links from h1 to h2

    def to_h2(self, family=4, **more):
        return {"destination": self.lab.topology.node("h2").prefix(family), **more}

    def links_crossed(self, port=5000, family=4, dscp=0, source="h1", target="h2"):
        """By real packets; None if they are lost."""
        to = (self.lab.address(target, family), port)
        with (datagrams.open_endpoint(self.lab[source], family) as sender,
              datagrams.open_endpoint(self.lab[target], family) as receiver):
            receiver.bind(to)
            sender.bind((self.lab.address(source, family), 20000))
            sender.setsockopt(*((socket.IPPROTO_IP, socket.IP_TOS) if family == 4 else
                                (socket.IPPROTO_IPV6, socket.IPV6_TCLASS)), dscp << 2)
            datagrams.send(sender, 0, to)
            for _ in range(300):
                for _, links in datagrams.drain(receiver):
                    return links
                time.sleep(0.01)
        return None

    def leftovers(self, name):
        """The rules, routes and nexthops of services in a router's kernel."""
        node = self.lab[name]
        rows = [row for family in ("-4", "-6")
                for what in (["rule"], ["route", "show", "table", "all"])
                for row in node.ip(family, *what)]
        return ([row for row in rows if row.get("table", "").startswith("770")
                 and int(row["table"]) >= 770000]
                + [row for row in node.ip("nexthop") if row["id"] >> 24 == 0x4c])


@pytest.fixture
def make_site(make_lab):
    def make(**settings):
        near, far = {"delay": 3, "bandwidth": 50}, {"delay": 3, "bandwidth": 50, "metric": 100}
        network = network_of(
            ("west", "east", {"delay": 20, "bandwidth": 50}), ("west", "b", near),
            ("b", "east", far), ("west", "c", near), ("c", "d", near), ("d", "east", far),
            ("h1", "west"), ("h2", "east"), hosts=["h1", "h2"])
        site = Site(make_lab(network, generator=FLAGS, agents=False, tls=False, **settings))
        site.lab.wait_for_routes()
        site.wait_for_network()
        return site
    return make
