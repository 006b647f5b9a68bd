"""Reading scenarios, and reporting on them."""
from xml.etree import ElementTree

import pytest

from mcpr_lab import InputError
from mcpr_lab.expectations import Expectation
from mcpr_lab.probes import Probe, Stream
from mcpr_lab.report import as_json, as_text
from mcpr_lab.runner import Result, Span
from mcpr_lab.scenario import read_scenario
from mcpr_lab.timeline import as_svg

TOP = 'version = 1\nnetwork = "net.csv"\n'
PROBE = '[[probe]]\nfrom = "a"\nto = "Zürich"\n'
GOOD = TOP + PROBE
DOWN = '[[event]]\nat = 1\nfault = "down"\nlink = ["a", "b"]\n'


@pytest.fixture
def read(build, tmp_path):
    (tmp_path / "net.csv").write_text("source,target\na,b\nb,Zürich\n", "utf-8")

    def read(text, encoding="utf-8"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        return read_scenario(tmp_path / "s.toml", build)
    return read


def test_the_examples_are_valid(build, examples):
    scenarios = [read_scenario(path, build) for path in examples.glob("*.toml")]
    assert len(scenarios) >= 5 and all(scenario.expectations for scenario in scenarios)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_as_windows_saves_it(read, encoding):
    assert read((GOOD + DOWN).replace("\n", "\r\n"), encoding) == read(GOOD + DOWN)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"s.toml:5: not UTF-8"):
        read(GOOD, "cp1252")


def test_flapping_ends_with_the_link_up(read):
    event, = read(GOOD + DOWN.replace("down", "flap") + "for = 2\nperiod = 1\n").events
    assert event.switches(9) == [(1, True), (1.5, False), (2, True), (2.5, False)]


def test_an_event_may_reach_the_very_end(read):
    short = TOP + "duration = 0.3\n" + PROBE
    event, = read(short + DOWN.replace("at = 1", "at = 0.1") + "for = 0.2\n").events
    assert event.switches(0.3) == [(0.1, True), (pytest.approx(0.3), False)]
    event, = read(short + DOWN.replace("at = 1", "at = 0.3").replace("down", "flap")).events
    assert event.switches(0.3) == [(0.3, True)]


@pytest.mark.parametrize("text, message", [
    ("", "the file is empty"),
    ("<html>404</html>", "not TOML.*line 1"),
    ("a = " + "[" * 5000, "nested too deeply"),
    ("#" * (2 << 20), "larger than the limit"),
    ("version = 2\nnovelty = 1", "s.toml:1: .*upgrade"),
    (TOP, "nothing to measure"),
    (GOOD.replace("net.csv", "gone.csv"), "s.toml:2: .*gone.csv"),
    (TOP + "duraton = 3\n" + PROBE, 's.toml:3: unknown key "duraton"; did you mean "duration"'),
    (TOP + "rate = nan\n" + PROBE, '"rate" must be a number from 1 to 5000'),
    (TOP + "rate = 5000\nduration = 3600\n" + PROBE, "lower the rate"),
    (TOP + "duration = 0.5\n" + PROBE + DOWN, "past the end"),
    (TOP + 'frr = ["c"]\n' + PROBE, 's.toml:3: the network has no node "c"'),
    (TOP + 'plan = "net.csv"\n' + PROBE, "net.csv:1: not JSON"),
    (GOOD + DOWN + DOWN.replace('"b"', '"Zürich"'), 's.toml:13: event 2: there is no link'),
    (GOOD + DOWN.replace("down", "melt"), 's.toml:8: event 1: "fault" must be one of down,'),
    (GOOD + DOWN.replace("down", "loss"), "takes a probability"),
    (GOOD + DOWN.replace("at = 1", 'at = "1s"'), 's.toml:7: event 1: "at" must be a number'),
    (GOOD + '[[event]]\nat = 1\nfault = "generator"', "no generator to lose"),
    (GOOD + "[[expect]]\nafter = 1", "it expects nothing"),
    (GOOD + "[[expect]]\nmax-lost = 0\nsubstrates = [1]", "numbered from 0 to 0"),
    (GOOD + "[expect]\nmax-lost = 0", r"written as \[\[expect\]\]"),
], ids=lambda value: value[-30:])
def test_errors_name_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def stream(substrate, lost):
    """100 packets in a second."""
    return Stream(Probe("a", "<b>&"), 1, substrate, [number / 100 for number in range(100)],
                  {number: 2 for number in range(100) if number not in lost}, ended_at=1)


@pytest.mark.parametrize("expectation, met, measured", [
    (Expectation("max-outage-ms", 99), False, "100 on probe 1, substrate 1"),
    (Expectation("max-outage-ms", 101), True, "100 on probe 1, substrate 1"),
    (Expectation("max-lost", 0, substrates=(0,)), True, "0 on probe 1, substrate 0"),
    (Expectation("min-lost", 1), False, "0 on probe 1, substrate 0"),
    (Expectation("max-lost-percent", 5, after=0.5), False, "6 on probe 1, substrate 1"),
    (Expectation("max-lost", 0, after=0.501, before=0.502), False, "no packet was sent there"),
])
def test_expectations(expectation, met, measured):
    outcome = expectation.judge([stream(0, ()), stream(1, [*range(10, 20), 97, 98, 99])])
    assert (outcome.met, outcome.measured) == (met, measured)


def test_reports_agree_and_keep_text_as_text(read):
    scenario = read(TOP + 'title = "</text><script>\\u001b[2J"\n' + PROBE + DOWN)
    streams = [stream(0, range(10, 20))]
    result = Result(scenario, streams, [Span(0, 0.1, 0.4)],
                    [Expectation("max-lost", 0).judge(streams)])
    facts = as_json(result)
    assert not facts["passed"]
    assert facts["streams"][0]["outages"] == [{"start_s": 0.1, "ms": 100, "lost": 10}]
    assert "0 100 10 1 100.0" in " ".join(as_text(result).split()) and "\x1b" not in as_text(result)
    drawing = ElementTree.fromstring(as_svg(result))
    assert not [element for element in drawing.iter() if "script" in element.tag]
    assert {r"</text><script>\x1b[2J", "10 lost, longest 100 ms"} <= set(drawing.itertext())
