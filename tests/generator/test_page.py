"""The generator's page in headless Chromium."""
import functools
import http.server
import itertools
import json
import threading

import pytest

from api_client import service, triangle
from browser import Browser
from mcpr_lab import wait_until
from mcpr_lab.demo import four_path_flags, four_paths, wait_until_ready
from mcpr_lab.traffic import Transfer


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    browser = Browser(tmp_path_factory.mktemp("profile"))
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium):
    chromium.errors()
    yield chromium
    errors = chromium.errors()
    chromium.open("about:blank")
    assert not errors


def test_a_running_lab_by_keyboard(make_lab, page, tmp_path):
    lab = make_lab(four_paths(), generator=[*four_path_flags(tmp_path), "--counter-interval=0.5"])
    wait_until_ready(lab)
    page.open(lab.generator.publish() + "#from=west&to=east")
    page.await_count("#routers .good", 6)
    assert all(int(cores) > 0 for cores in page.each("#routers td:nth-child(2)"))
    page.await_text("#gain", "4.00×")
    page.await_count("#map .route", 8)
    page.tab_to("#substrates .s1 input")
    page.press(" ")
    page.await_count("#paths li", 3)
    page.await_count("#map .route", 6)
    assert not page.each("#map .route.s1")

    page.tab_to("#by-hops")
    page.press(" ")
    wait_until(lambda: len(set(page.each("#map [data-node]", "e.getAttribute('cx')"))) == 3)

    transfer = Transfer(lab, "client", "server", 4)
    page.await_text("#loads-note", "As the routers count it")
    page.await_text("#links", "west › alder")
    wait_until(lambda: page.each("#map .band"))
    page.each("#links button", "e.textContent === 'west › alder' && e.click()")
    page.await_count("#link svg", 1)
    transfer.rate()
    lab.link("alder", "east").down()
    page.await_count("#map .cable.down", 1)
    page.await_text("#links", "alder – east has failed")
    page.await_text("#paths .s0", "west › birch › east")

    page.tab_to("[name=service]")
    page.press("video", page.keys.TAB, "west", page.keys.TAB, "east", page.keys.TAB, "500",
               page.keys.ENTER)
    page.await_text("#service-answer .bad", "bandwidth")
    page.press(page.keys.BACKSPACE * 2)
    page.tab_to("[name=destination]")
    page.press(f"{lab['server'].node.address(4)}/32", page.keys.ENTER)
    page.await_text("#services .good", "active")
    page.await_count("#map .route.service", 2)
    page.tab_to("[aria-label='Delete video']")
    page.press(page.keys.ENTER)
    page.driver.switch_to.alert.accept()
    page.await_count("#services tbody tr", 0)
    lab.generator.daemon.stop()
    page.await_text("#notice", "does not answer")


def test_names_stay_text(api, page):
    names = ["<img src=x id=mark>", "__proto__", "\"'&to=#</title>"]
    api.start(network=triangle(*names))
    page.open(f"http://{api.address}/")
    page.await_count("#map text:not(.load)", 3)
    for selector in ("#map text:not(.load)", "#routers bdi", "#from option"):
        assert sorted(page.each(selector)) == sorted(names)
    page.tab_to("[name=service]")
    page.press("x", page.keys.TAB * 3, "1")
    page.tab_to("#list-choices")
    page.press(page.keys.ENTER)
    page.await_text("#choices", "Take")
    page.press(page.keys.TAB, page.keys.ENTER)
    page.await_count("#services tbody tr", 1)
    assert page.each("#services td:nth-child(3) bdi") == api("GET", "/v1/services/x")["nodes"]
    assert not page.each("#mark")
    for node in (2, 0):
        circle = f"#map [data-node='{node}']"
        page.each(circle, "e.scrollIntoView({block: 'center'})")
        page.click(circle)
    page.await_text("#paths li", f"{names[2]} › {names[0]}")


def test_315_routers_stay_readable(api, page, data):
    api.start("--network", data / "repetita/rf1239.graph", "--method", "random")
    page.open(f"http://{api.address}/")
    page.await_count("#map circle[data-node]", 315)

    def labels():
        boxes = page.each("#map text", "e.getBoundingClientRect().toJSON()")
        assert not [(a, b) for a, b in itertools.combinations(boxes, 2)
                    if min(a["right"], b["right"]) - max(a["left"], b["left"]) > 2
                    and min(a["bottom"], b["bottom"]) - max(a["top"], b["top"]) > 2]
        return len(boxes)

    page.await_count("#map text.chosen", 2)
    few = labels()
    page.tab_to("#map")
    page.press("+++")
    wait_until(lambda: labels() > few + 10)
    page.tab_to("#filter")
    name = page.each("#routers bdi")[200]
    page.press(name)
    assert name in page.each("#routers bdi") and len(page.each("#routers bdi")) < 10


def test_it_asks_for_the_token(api, page, tmp_path):
    (tmp_path / "token").write_text("a-token-for-this-test-only")
    api.start("--http-token-file", tmp_path / "token", network=triangle())
    page.open(f"http://{api.address}/")
    page.await_count("#login[open]", 1)
    page.press("another", page.keys.ENTER)
    page.await_text("#login[open]", "the token is wrong")
    page.press("a-token-for-this-test-only", page.keys.ENTER)
    page.await_count("#routers tbody tr", 3)


def test_another_site_can_neither_drive_nor_frame_it(api, chromium, tmp_path):
    api.start(network=triangle())
    (tmp_path / "index.html").write_text(f"<iframe src='http://{api.address}/'></iframe>")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        chromium.open(f"http://127.0.0.1:{other.server_port}/")
        other.shutdown()
    chromium.driver.execute_async_script(
        """const [url, body, done] = arguments, headers = {"Content-Type": "application/json"};
        Promise.allSettled(["no-cors", "cors"].map(
            mode => fetch(url, {method: "POST", mode, body, headers}))).then(() => done());""",
        f"http://{api.address}/v1/services", json.dumps(service("x")))
    assert api.names() == []
    assert 'mcpr_gen_http_answers_total{status="4xx"} 2' in api("GET", "/metrics")
    chromium.driver.switch_to.frame(0)
    assert not chromium.each("#map")
    chromium.open(f"http://other.test:{api.port}/v1/network")
    chromium.await_text("body", "is not loopback")


def test_the_weathermap_without_routers(api, page, tmp_path):
    (tmp_path / "demands.csv").write_text("source,target,demand\na,b,49\nb,a,2\n")
    (tmp_path / "sites.csv").write_text("router,lat,lon\na,59.9,10.7\nb,60.4,5.3\nc,63.4,10.4\n")
    api.start("--demands", tmp_path / "demands.csv", "--sites", tmp_path / "sites.csv",
              "-k", 1, network=triangle())
    page.open(f"http://{api.address}/")
    page.await_text("#map text.hottest", "hottest: 49%")
    assert len(set(page.each("#map .band", "getComputedStyle(e).fill"))) == 2
    a, b, c = page.each("#map [data-node]", "[e.cx.baseVal.value, e.cy.baseVal.value]")
    assert b[0] < c[0] < a[0] and c[1] < b[1] < a[1]  # b is in the west, and c in the north

    page.tab_to("#search")
    page.press("C")
    page.await_count("#map .found", 1)
    page.tab_to("#links li:first-child button")
    page.press(page.keys.ENTER)
    page.await_text("#link", "Substrate 0")
    page.tab_to("#link-fail")
    page.press(page.keys.ENTER)
    page.await_text("#answer", "from 49% to 49%")
    page.await_count("#map .band", 4)
    page.tab_to("#grow-all")
    page.press(page.keys.ENTER)
    page.await_text("#answer", "from 49% to 74%")
    page.tab_to("#question-clear")
    page.press(page.keys.ENTER)
    page.await_count("#map .band", 2)
