"""Network and demand files, through mcpr convert, against NetworkX and the files' own counts."""
import gzip
import json
import re
from collections import Counter

import networkx as nx
import pytest

CLEAN = "source,target,bandwidth,delay\nZürich,Genève,10000,2.5\nGenève,Lyon,2500,1.25\n"
WRITERS = {
    "json": lambda graph: json.dumps(nx.node_link_data(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
}


@pytest.fixture
def convert(mcpr, tmp_path):
    """The document, or with status 2 the message, for a file of that content."""
    def run(content, status=0):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        done = mcpr("convert", path, status=status)
        return done.stderr if status else json.loads(done.stdout)
    return run


@pytest.mark.parametrize("content", [
    *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32",
                                      "cp1252")),
    CLEAN.replace("\n", "\r\n"),
    CLEAN.replace("\n", "\r"),
    CLEAN.replace(",", "\t"),
    CLEAN.replace(",", " , ").rstrip(),
    "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    CLEAN.replace(",", ";").replace(".", ",").replace("10000", "10.000"),
    CLEAN.replace("10000", '"10,000"').replace("2500", "2 500"),
    "Our backbone,,,\n\n" + CLEAN.replace("2.5\n", "2.5\n,,,\n\n# leased, until May\n"),
    "Delay [us],TO,From,Capacity_Gbps,Note\n2500,Genève,Zürich,10,new\n1250,Lyon,Genève,2.5,\n",
    CLEAN.replace("10000", "10 Gbit/s").replace("2.5\n", "2.5ms\n" + CLEAN.split()[0] + "\n"),
])
def test_a_table_reads_alike_however_it_was_saved(convert, content):
    document = convert(content)
    assert document == convert(CLEAN)
    assert document["links"][0] == {"source": "Zürich", "target": "Genève", "bandwidth": 10000,
                                    "delay": 2.5}


@pytest.mark.parametrize("content, message", [
    ("", "the file is empty"),
    ("\ufeff \r\n", "the file is empty"),
    ("\n<!DOCTYPE html><html>", "web page"),
    (gzip.compress(b"a b 1", mtime=0), "gzip"),
    (b"PK\3\4", "save the sheet as CSV"),
    (b"a b 1\n\0", "zero bytes"),
    (CLEAN.encode() + b"\xff", "input:4: not UTF-8"),
    (CLEAN.encode("utf-16")[:-1], "cut off"),
    ("a, b, 1\n", "header row"),
    ("source,target\n", "no rows"),
    ("source,target,demand\na,b,1\n", "these are demands"),
    ("DEMANDS 0\nlabel src dest bw\n", "where a network is expected"),
    ("source;target;bandwidth\na;b;1.000\n", 'input:2: bandwidth: "1.000" is ambiguous'),
    ('source,target,cost\na,b,"1,000"\n', 'input:2: cost: "1,000" is ambiguous'),
    ("source,target,delay\na,b,2,5\n", "input:2: 4 cells under a header of 3"),
    ("source,target,delay\n\na,b,fast\n", 'input:3: delay: "fast" is not a number'),
    ("source,target,loss\na,b,2\n", "input:2: loss 2 is more than 1"),
    ("source,target,speed (MB/s)\na,b,2\n", "bytes or bits"),
    ("source,target,speed\na,b,2 GBps\n", "bytes or bits"),
    ("source,target,speed,bandwidth\na,b,2,2\n", "two columns give the bandwidth"),
    ('source,target\na,"b\n', "input:2: a quotation mark is never closed"),
    ("source,target,key\na,b,x\na,b,x\n", 'two links from a to b have the key "x"'),
    ("source,target\n" + "a,b\n" * 257, "limit of 256"),
    ("source,target\na," + "b" * 256, "limit of 255 bytes"),
    ('source,target\na,"b\nc"\n', "line break"),
    ('{"nodes": [{"id": 1},\n{"id": "1"}], "links": []}', "input:2: nodes[1]: the node"),
    ('{"nodes": ["a", "B"], "links": [\n{"source": "a", "target": "B", "x": ["],"]},\n\n'
     '{"source": "a", "target": "b"}]}', 'input:4: links[1]: the network has no node "b", but'),
    ('{"nodes": [{"id": 1}], "links": [', "cut off"),
    ('{"nodes": ' + "[" * 5000, "depth"),
    ('{"version": 1, "substrates": [{}]}', "looks like a plan"),
    ("NODES 2\nlabel x y\na 0 0\n", "input:3: the file ends after 1 of 2 NODES"),
    ("NODES 1\nlabel x y\na 0 0\nEDGES 1\nlabel src dest weight bw delay\nl 0 1 1 1 1\n",
     "input:6: the network has no such node"),
    ("a b 1\nb a", "input:2: the file may be cut off"),
    ("graph [\nnode [ id 1 ]\n", "input:2: a bracket is never closed"),
    ("graph [ node [ id 1 ] node [ id 2 ]\nedge [ source 1 target 2 ]\n"
     "edge [ source 1 target 2 delay -1 ] ]", "input:3: the edge from 1 to 2: delay -1 is less"),
    ("graph [" + "".join(f' k{i} "a b"' for i in range(1024)) + "]", "limit of 1024"),
    ("graph [" + " x [" * 100, "limit of 32"),
    ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3"),
    ("<graphml>\n<graph><node id=", "input:2: the file may be cut off"),
    ("<graphml><graph>\n<edge source='a' target='b'/></graph></graphml>", "input:2: no node has"),
    ("<!DOCTYPE graphml [<!ENTITY a 'b'>]><graphml>&a;</graphml>", "declares entities"),
    ("?SNDlib native format\nNODES (\n a\n)\nLINKS (\n l ( a", "input:6: the section LINKS"),
], ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "")
def test_bad_input_names_the_place_and_the_cause(convert, content, message):
    assert message in convert(content, status=2)


def test_a_file_above_the_limit_is_refused(mcpr, tmp_path):
    with open(tmp_path / "big", "wb") as big:
        big.truncate((128 << 20) + 1)
    assert "limit of 128 MiB" in mcpr("convert", big.name, status=2).stderr


def test_a_row_is_two_way_unless_the_way_back_is_listed(convert):
    document = convert("source,target,metric,directed\na,b,1,\nb,a,2,\nb,c,3,\nc,d,4,yes\n")
    assert {(link["source"], link["target"]): link["metric"] for link in document["links"]} == {
        ("a", "b"): 1, ("b", "a"): 2, ("b", "c"): 3, ("c", "b"): 3, ("c", "d"): 4}


def test_what_python_writes_is_read(convert):
    grid = nx.grid_2d_graph(1, 2)
    nx.set_edge_attributes(grid, float("nan"), "delay")
    assert convert(json.dumps(nx.node_link_data(grid)))["links"] == [
        {"source": "0_0", "target": "0_1"}, {"source": "0_1", "target": "0_0"}]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_networkx_round_trip(convert, kind, write):
    graph = kind()
    for i, (a, b) in enumerate(nx.gnm_random_graph(6, 20, seed=1, directed=True).edges):
        graph.add_edge(f"ü<{a}> 北", f"ü<{b}> 北", cost=i / 4)
        graph.add_edge(f"ü<{a}> 北", "hub", cost=-i / 8)
    document = convert(write(graph))
    again = nx.node_link_graph(document)
    assert sorted(again.edges(data="cost")) == sorted(graph.to_directed().edges(data="cost"))
    assert convert(json.dumps(document)) == document


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_switches_and_quoted_numbers_are_kept(convert, write):
    graph = nx.DiGraph([("a", "b", {"cost": "2.5", "owner": "3 Ltd", "name": "7"})])
    graph.nodes["a"].update(legacy=True, cpu="16")
    graph.nodes["b"].update(legacy=False)
    document = convert(write(graph))
    assert document["nodes"] == [{"id": "a", "cpu": 16, "legacy": 1}, {"id": "b", "legacy": 0}]
    assert document["links"] == [{"source": "a", "target": "b", "cost": 2.5}]


def test_rows_that_spell_a_node_in_two_cases_get_a_warning(mcpr, tmp_path):
    path = tmp_path / "links.csv"
    path.write_text(CLEAN)
    assert "differ only in case" not in mcpr("convert", path).stderr
    path.write_text(CLEAN + "LYON,Nice,100,3\n")
    assert '"Lyon" and "LYON" differ only in case' in mcpr("convert", path).stderr


def test_repeated_labels_stay_apart(convert):
    document = convert('graph [ node [ id 4 label "x" ] node [ id 7 label "x" ] node [ id 9 ]'
                       ' edge [ source 4 target 7 LinkLabel "OC-3" ] ]')
    assert [node["id"] for node in document["nodes"]] == ["x", "x_7", "9"]
    assert document["links"][0]["bandwidth"] == pytest.approx(155.52)


def test_rocketfuel_takes_the_files_beside_it(mcpr, tmp_path):
    (tmp_path / "weights.intra").write_text("a,+X b 2.5\nb a,+X 2.5\n")
    (tmp_path / "latencies.intra").write_text("b a,+X 7\na,+X b 6\n")
    (tmp_path / "sites.csv").write_text('router,population\n"a,+X",500\n')
    done = mcpr("convert", tmp_path)
    document = json.loads(done.stdout)
    assert document["nodes"] == [{"id": "a,+X", "population": 500}, {"id": "b"}]
    assert [(link["delay"], link["bandwidth"]) for link in document["links"]] == [(6, 4000),
                                                                                  (7, 4000)]
    assert "assuming a capacity" in done.stderr
    assert mcpr("convert", tmp_path / "latencies.intra").stdout == done.stdout
    (tmp_path / "weights.intra").write_text("a,+X b 2.5\n")
    assert "latencies.intra:1: weights.intra lacks" in mcpr("convert", tmp_path, status=2).stderr


def counted(path):
    """Nodes and directed links, by counting in the text."""
    text = path.read_text()
    if path.suffix == ".graph":
        return tuple(map(int, re.findall(r"^(?:NODES|EDGES) (\d+)", text, re.M)))
    if path.suffix == ".intra":
        return len(set(text.split()[::3])), len(text.splitlines())
    if path.suffix == ".txt":
        nodes, links = (re.search(rf"^{name} \(\n(.*?)^\)", text, re.M | re.S)[1].count("\n")
                        for name in ("NODES", "LINKS"))
        return nodes, 2 * links
    count = Counter(re.findall(r"(?:<|^  )(node|edge|link) ", text, re.M))
    return count["node"], 2 * (count["edge"] + count["link"])


def test_every_public_network_loads_whole(mcpr, convert, data):
    paths = [*data.glob("zoo/*"), *data.glob("sndlib/*"), *data.glob("repetita/*.graph"),
             *data.glob("rocketfuel/*/weights.intra")]
    assert paths
    for path in paths:
        done = mcpr("convert", path)
        document = json.loads(done.stdout)
        graph = nx.node_link_graph(document)
        assert (len(graph), graph.number_of_edges()) == counted(path), path
        assert convert(done.stdout) == document
        if not all("bandwidth" in link for link in document["links"]):
            assert "assuming a capacity" in done.stderr


def test_one_network_in_two_formats_is_the_same(mcpr, data):
    def plain(path):
        document = json.loads(mcpr("convert", path).stdout)
        return document["nodes"], sorted(map(json.dumps, document["links"]))
    for path in data.glob("zoo/*.graphml"):
        assert plain(path) == plain(path.with_suffix(".gml"))
    for path in data.glob("sndlib/*.xml"):
        native = path.with_suffix(".txt")
        assert plain(path) == plain(native)
        assert len({mcpr("speedup", path, "--method", "hf", "--json", "--demands", demands).stdout
                    for demands in (path, native)}) == 1
