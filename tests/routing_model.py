"""Networks for the planner's tests, and a slow, plain model of how routers would use a plan."""
import csv
import itertools
import json
import random

import networkx as nx
import numpy as np
from scipy.optimize import linprog


def write_network(path, graph):
    nodes = [{"id": node, **values} for node, values in graph.nodes(data=True)]
    links = [{"source": a, "target": b, "key": key, **values}
             for a, b, key, values in graph.edges(keys=True, data=True)]
    path.write_text(json.dumps({"directed": True, "multigraph": True, "nodes": nodes,
                                "links": links}))
    return path


def write_demands(path, demands):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([("source", "target", "demand"),
                                    *((*pair, mbps) for pair, mbps in demands.items())])
    return path


def join(graph, a, b, both_ways=True, **values):
    key = f"k{graph.number_of_edges()}"
    values = {"metric": 10, "bandwidth": 100, "delay": 1, **values}
    graph.add_edge(a, b, key, **values)
    if both_ways:
        graph.add_edge(b, a, key, **values)


def disjoint_paths(hops, metrics):
    """Routers a and b, joined by one path of hops[i] links of metrics[i] for each i."""
    graph = nx.MultiDiGraph()
    for path, (length, metric) in enumerate(zip(hops, metrics)):
        routers = ["a", *(f"p{path}r{i}" for i in range(1, length)), "b"]
        for one, other in zip(routers, routers[1:]):
            join(graph, one, other, metric=metric)
    return graph


def awkward_network(seed, size=10):
    """With parallel and one-way links, mixed capacities, legacy routers and an island."""
    draw = random.Random(seed)
    graph = nx.MultiDiGraph()
    routers = [f"r{i}" for i in range(size)]
    graph.add_nodes_from((name, {"legacy": int(draw.random() < 0.15)}) for name in routers)
    pairs = [(routers[i], routers[draw.randrange(i)]) for i in range(1, size)]
    for a, b in pairs + [draw.sample(routers, 2) for _ in range(size + 2)]:
        join(graph, a, b, draw.random() < 0.85, metric=draw.randint(1, 3),
             bandwidth=draw.choice([10, 40, 100, 10000]), delay=draw.randint(1, 9))
    join(graph, "island1", "island2")
    return graph


def random_demands(graph, seed):
    draw = random.Random(seed)
    return {pair: round(draw.expovariate(1), 3) + 0.001
            for pair in itertools.permutations(graph, 2) if draw.random() < 0.5}


def without(graph, keys):
    broken = graph.copy()
    broken.remove_edges_from([link for link in graph.edges(keys=True) if link[2] in keys])
    return broken


def each_failure(graph):
    return [without(graph, {key}) for key in {key for _, _, key in graph.edges(keys=True)}]


def least_maximum(load, equal, values):
    """The least maximum of load @ x over x >= 0 with equal @ x = values."""
    return linprog(np.r_[np.zeros(load.shape[1]), 1], A_ub=np.c_[load, -np.ones(len(load))],
                   b_ub=np.zeros(len(load)), A_eq=np.c_[equal, np.zeros(len(equal))],
                   b_eq=values).fun


class Model:
    def __init__(self, graph, plan):
        self.graph, self.plan = graph, plan
        self.links = list(graph.edges(keys=True))
        self.capacity = np.array([graph.edges[link]["bandwidth"] for link in self.links])
        self.weights = [{link: graph.edges[link]["metric"] for link in self.links}]
        for substrate in plan["substrates"][1:]:
            named = {(e["source"], e["target"], e.get("key")): e["weight"]
                     for e in substrate.get("links", [])}
            weights = {link: named.get(link, named.get((*link[:2], None))) for link in self.links}
            self.weights.append({link: weight for link, weight in weights.items()
                                 if weight and not graph.nodes[link[0]].get("legacy")})
        shares = [substrate.get("share", 0) for substrate in plan["substrates"][1:]]
        self.shares = [1 - sum(shares), *shares]
        self.known = {}

    def next_hops(self, substrate, node, target):
        weights = self.weights[substrate]
        if (substrate, target) not in self.known:
            back = nx.MultiDiGraph([(b, a, {"weight": w}) for (a, b, _), w in weights.items()])
            back.add_node(target)
            self.known[substrate, target] = nx.single_source_dijkstra_path_length(back, target)
        distance = self.known[substrate, target]
        if node not in distance:
            return self.next_hops(0, node, target) if substrate else []
        return [link for link in self.graph.out_edges(node, keys=True) if link in weights
                and distance.get(link[1], np.inf) + weights[link] == distance[node]]

    def paths(self, substrate, node, target):
        """Every path that a flow may take, with its probability."""
        if node == target:
            return [([], 1)]
        hops = self.next_hops(substrate, node, target)
        return [([link, *rest], chance / len(hops)) for link in hops
                for rest, chance in self.paths(substrate, link[1], target)]

    def slowest(self, substrate, source, target):
        return max(sum(self.graph.edges[link]["delay"] for link in path)
                   for path, _ in self.paths(substrate, source, target))

    def routable(self, demands):
        return {pair: mbps for pair, mbps in demands.items() if self.next_hops(0, *pair)}

    def utilisation(self, substrate, demands):
        """[link, demand]"""
        load = np.zeros((len(self.links), len(demands)))
        for column, (pair, mbps) in enumerate(demands.items()):
            for path, chance in self.paths(substrate, *pair):
                load[[self.links.index(link) for link in path], column] += mbps * chance
        return load / self.capacity[:, None]

    def spread(self, demands):
        """[link] the utilisation with substrate 0 alone, and with the shares."""
        loads = [self.utilisation(i, self.routable(demands)).sum(1)
                 for i in range(len(self.weights))]
        return loads[0], sum(share * load for share, load in zip(self.shares, loads))

    def comes_back(self, substrate, a, b):
        """Is there one path from a to b, and one back over the same links?"""
        there, back = self.paths(substrate, a, b), self.paths(substrate, b, a)
        return len(there) == len(back) == 1 and there[0][0] == [
            (head, tail, key) for tail, head, key in reversed(back[0][0])]

    def score(self, demands):
        demands = self.routable(demands)
        loads = [self.utilisation(i, demands) for i in range(len(self.weights))]
        return {"ecmp": loads[0].sum(1).max(),
                "shares": sum(s * load.sum(1) for s, load in zip(self.shares, loads)).max(),
                "best_split": least_maximum(np.hstack(loads),
                                            np.tile(np.eye(len(demands)), len(loads)),
                                            np.ones(len(demands)))}

    def optimum(self, demands):
        nodes = list(self.graph)
        leaving = np.array([[(a == node) - (b == node) for a, b, _ in self.links]
                            for node in nodes])
        supply = np.zeros((len(nodes), len(nodes)))
        for (source, target), mbps in self.routable(demands).items():
            supply[nodes.index(target), [nodes.index(source), nodes.index(target)]] += mbps, -mbps
        return least_maximum(np.tile(np.diag(1 / self.capacity), len(nodes)),
                             np.kron(np.eye(len(nodes)), leaving), supply.ravel())
