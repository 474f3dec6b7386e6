"""The status page, in headless Chromium."""

import contextlib
import http.server
import json
import re
import threading

import pytest

from browser import start_browser
from clusters import NODE_FLAGS, await_sync, form, node_id
from harness import free_port, wait_for
from metrics_port import fetch, request

MARKUP = "</script><img/src=x/onerror=alert(1)>\\`&amp;"


class Page:
    def __init__(self, browser):
        self.browser = browser
        self.port = free_port()
        self.flags = ("--metrics-port", self.port)

    def open(self):
        self.browser.open(f"http://127.0.0.1:{self.port}/")
        self.shows("#identity", "version")

    def shows(self, selector, *texts):
        try:
            wait_for(lambda: all(text in self.browser.text(selector) for text in texts), f"{texts} in {selector}")
        except TimeoutError:
            print(self.browser.text("body"))
            raise

    def assert_fits_a_phone(self):
        self.browser.emulate(320, scheme="dark")
        assert self.browser.run("return [document.documentElement, ...document.querySelectorAll('.card')]"
                                ".every((element) => element.scrollWidth <= element.clientWidth)")
        self.browser.emulate(1280)


@pytest.fixture(scope="module")
def browser():
    with start_browser() as started:
        yield started


@pytest.fixture
def page(start_server, browser):
    """The test fails if the console has anything to say, except that a server which was stopped has gone."""
    browser.emulate(1280)
    yield Page(browser)
    browser.open("about:blank")
    server_gone = re.compile(r"status\.json\S* - Failed to load resource: net::")
    assert [line for line in browser.take_complaints() if not server_gone.search(line)] == []


@pytest.fixture
def idle(page, start_server):
    """The status of an idle server with nothing to warn of, whose page is open."""
    start_server(*page.flags, "--save", "3600 1")
    page.open()
    return json.loads(fetch(page.port, "/status.json")[1])


def changed(status, **changes):
    return status | {name: status[name] | change if isinstance(status.get(name), dict) else change
                     for name, change in changes.items()}


def test_charts_and_commands_follow_the_load(page, start_server):
    def busy_and_shown():
        client.pipeline([("GET", "secret-key")] * 3 + [("GET", "missing"), ("PING",)])
        return "75%" in page.browser.text("#hit-rate .figure") and "GET 80%" in page.browser.text("#commands")

    client = start_server(*page.flags, "--appendonly", "yes").client
    client("SET", "secret-key", "secret-value", "EX", 1000)
    page.open()
    page.shows("#commands", "No command has run")
    page.shows("#hit-rate", "No key has been read")
    wait_for(busy_and_shown, "the load to show")
    for chart in ("throughput", "latency", "memory", "hit-rate"):
        assert page.browser.run(f"return document.querySelector('#{chart} .line').getAttribute('d')").startswith("M")
        assert ": from " in page.browser.run(f"return document.querySelector('#{chart} svg').ariaLabel")
    page.shows("body", "Healthy", "Keys 1 (1 with a TTL)", "Synced every second On", "None since the start")
    page.browser.run("document.querySelectorAll('[value=seconds], [value=\"300\"]').forEach((each) => each.click())")
    page.shows("body", "Share of time", "−5 min")
    page.browser.point_at("#memory svg", 0.5, 0.5)
    page.shows("#memory .figure", "used, ", " s ago")
    assert "secret" not in page.browser.text("body")
    page.assert_fits_a_phone()


def test_page_works_under_a_path_of_a_proxy_and_a_hidden_tab_does_not_poll(page, start_server):
    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            paths.append(self.path)
            response, body = request(page.port, self.path.removeprefix("/cache"))
            self.send_response_only(response.status)
            for header in response.getheaders():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body.encode())

    paths = []
    start_server(*page.flags)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy, contextlib.ExitStack() as stack:
        threading.Thread(target=proxy.serve_forever, args=[0.01]).start()
        stack.callback(proxy.shutdown)
        page.browser.open(f"http://127.0.0.1:{proxy.server_port}/cache/")
        page.shows("#identity", "Primary")
        with page.browser.another_tab():
            # The page in front is the clock: it polls at the same pace, past the proxy.
            page.open()
            polls = paths.count("/cache/status.json")
            wait_for(lambda: re.search("in the last (?!1 s)", page.browser.text("#commands")), "two seconds of polls")
            assert paths.count("/cache/status.json") == polls
        wait_for(lambda: paths.count("/cache/status.json") > polls, "the tab to poll again")
        page.browser.open("about:blank")
    assert set(paths) <= {f"/cache/{name}" for name in ("", "status.css", "status.js", "icon.svg", "status.json")}


def test_banner_tells_a_busy_server_from_one_that_has_gone(page, start_server):
    server = start_server(*page.flags, "--busy-reply-threshold", 10)
    page.open()
    with server.connect() as looping:
        looping.send("EVAL", "while true do end", 0)
        page.shows("#banner", "Ketch is not answering.", "SCRIPT KILL", "The figures below are from")
        server.client("SCRIPT", "KILL")
    page.shows("#verdict", "Healthy")
    server.kill()
    page.shows("#banner", "Ketch cannot be reached.")
    server.start()
    page.shows("#verdict", "Healthy")
    assert page.browser.text("#banner") == ""


def test_warnings_come_and_go(page, start_server):
    server = start_server(*page.flags, "--latency-tracking", "no", "--maxmemory", 1, "--maxclients", 1000)
    (server.folder / "dump.rdb").mkdir()
    server.client("BGSAVE")
    server.client("CONFIG", "SET", "maxclients", 1)
    page.open()
    page.shows("#warnings", "The last snapshot failed.", "Memory is full, so writes are refused.",
               "New connections are refused.", "Nothing is saved automatically.")
    page.shows("body", "3 warnings", "latency-tracking is off", "Last snapshot Failed")
    page.assert_fits_a_phone()
    (server.folder / "dump.rdb").rmdir()
    server.client("SAVE")
    server.client("CONFIG", "SET", "maxclients", 100, "maxmemory", 0, "save", "60 5")
    page.shows("body", "Healthy", "After 1 min and 5 changes", " s ago")
    assert page.browser.text("#warnings") == ""


def test_replication_is_shown_from_both_ends_and_names_stay_text(page, start_server):
    primary = start_server(*page.flags, "--repl-diskless-sync-delay", 0)
    replicas_page = Page(page.browser)
    await_sync(start_server(*replicas_page.flags, "--replicaof", "127.0.0.1", primary.port,
                            "--replica-announce-ip", MARKUP + "x" * 200))
    page.open()
    page.shows("#replication", MARKUP, "Online")
    assert page.browser.run("return document.querySelectorAll('main img, main script').length") == 0
    page.assert_fits_a_phone()
    replicas_page.open()
    page.shows("#replication", f"Primary 127.0.0.1:{primary.port} Link Up")
    primary.kill()
    page.shows("body", f"The link to the primary 127.0.0.1:{primary.port} is down.", "Link Down")


def test_map_shows_owned_unassigned_migrating_and_failed_slots(page, start_server):
    def hue_at(slot):
        return page.browser.run("""
            const [slot] = arguments, canvas = document.getElementById("slots"), style = getComputedStyle(canvas);
            const x = (slot % 2048) / 2048 * canvas.width + 1, y = (Math.floor(slot / 2048) + 0.5) / 8 * canvas.height;
            const copy = new OffscreenCanvas(1, 1).getContext("2d");
            copy.drawImage(canvas, -Math.floor(x), -Math.floor(y));
            const pixel = [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)];
            const colour = "#" + pixel.map((part) => part.toString(16).padStart(2, "0")).join("");
            return ["hue-0", "hue-1", "hue-2", "unassigned", "moving", "failed"]
              .find((hue) => style.getPropertyValue(`--${hue}`) === colour);""", slot)

    nodes = [start_server(*NODE_FLAGS, *flags) for flags in (page.flags, ("--cluster-announce-hostname", "two"), ())]
    form(nodes)
    page.open()
    page.shows("#cluster", "3 nodes · 16,384 of 16,384", f"two:{nodes[1].port} 5,461 Up", "This node")
    assert [hue_at(slot) for slot in (100, 6000, 16000)] == ["hue-0", "hue-1", "hue-2"]
    page.browser.point_at("#slots", 0.5, 0.45)
    page.shows("#slot-readout", f"Slots 5461–10921: two:{nodes[1].port}")
    nodes[0].client("CLUSTER", "DELSLOTS", 100)
    nodes[0].client("CLUSTER", "SETSLOT", 3000, "MIGRATING", node_id(nodes[1]))
    nodes[2].kill()
    page.shows("#slot-legend", "Unassigned 1 Failed 5,462 Migrating 1")
    assert [hue_at(slot) for slot in (100, 3000, 16000)] == ["unassigned", "moving", "failed"]
    page.shows("#warnings", "The cluster is down.", "1 slot has no owner.", "The owner of 5,462 slots has failed.")
    page.assert_fits_a_phone()


def test_rates_are_of_the_latest_interval_and_never_span_a_reset(browser, idle):
    def status(second, commands, latency, **changes):
        return changed(changed(idle, info={"total_commands_processed": commands}),
                       steady_seconds=second, latency=latency, **changes)

    statuses = [status(0, 1000, [[1000, 9000]]),
                status(2, 1200, [[1000, 9098], [5000, 1], [2000000, 1]]),
                status(3, 1200, [[1000, 9098], [5000, 1], [2000000, 1]]),
                status(4, 90000, [[1000, 5]], resets=1),
                status(5, 90010, [[1000, 15]], resets=1),
                status(6, 3, [[1000, 3]], resets=1, info={"run_id": "another"})]
    points = browser.run("""
        const timeline = new Timeline();
        for (const status of arguments[0]) timeline.add(status, status.steady_seconds);
        return timeline.points.map((point) => [point.commands, point.median, point.p99, point.p999]);""", statuses)
    nothing = [None] * 4
    assert points == [nothing, [100, 1e-6, 5e-6, 2e-3], [0, None, None, None], nothing, [10, 1e-6, 1e-6, 1e-6], nothing]


def test_states_that_are_brief_or_hard_to_cause_are_put_in_words(browser, idle):
    replica = {"role": "slave", "master_host": "::1", "master_port": 1, "master_link_status": "down"}
    follower = {"ip": "a", "port": 1, "state": "online", "offset": 0, "lag": 0}
    cache = {"maxmemory": 1000, "maxmemory-policy": "volatile-lru"}
    cases = [
        ("The data is loading. 1 MiB of 4 MiB has been read. About 1 min 5 s to go.",
         dict(info={"loading": 1, "loading_loaded_bytes": 1 << 20, "loading_total_bytes": 4 << 20,
                    "loading_eta_seconds": 65})),
        ("Saving a snapshot250 of 1,000 keys",
         dict(info={"rdb_bgsave_in_progress": 1, "current_save_keys_processed": 250, "current_save_keys_total": 1000})),
        ("The AOF cannot be written", dict(info={"aof_enabled": 1, "aof_last_write_status": "err"})),
        ("The last rewrite of the AOF failed.", dict(info={"aof_last_bgrewrite_status": "err"})),
        ("snapshot failed, so writes are refused.", dict(info={"rdb_last_bgsave_status": "err"})),
        ("Memory is nearly full. 950 B counts", dict(settings=cache, memory={"counted": 950})),
        ("Keys are being evicted. 5 a second",
         dict(settings=cache, memory={"counted": 1001}, info={"evicted_keys": 50})),
        ("volatile-lru finds no key to evict",
         dict(settings=cache, memory={"counted": 1001}, info={"current_eviction_exceeded_time": 9})),
        ("Memory is full, so writes are refused.", dict(settings=cache, memory={"counted": 800, "refusals": 4})),
        ("protected mode turned away", dict(info={"rejected_connections": 2})),
        ("This replica holds more than maxmemory.", dict(settings=cache, info=replica, memory={"counted": 1001})),
        ("The machine is running out of memory.", dict(memory={"resident": 95, "machine": 100})),
        ("copying its primary's data. 2 KiB has arrived.",
         dict(info=replica | {"master_sync_in_progress": 1, "master_sync_read_bytes": 2048,
                              "master_sync_total_bytes": 0})),
        ("The link to the primary [::1]:1 is down.", dict(info=replica)),
        ("The replica a:1 is lagging.", dict(replicas=[follower | {"lag": 9}])),
        ("Too few replicas", dict(settings={"min-replicas-to-write": 1}, info={"min_slaves_good_slaves": 0})),
        ("Connections are running out.", dict(clients={"connected": 9}, settings={"maxclients": 10})),
        ("Writes are paused.", dict(clients={"paused": True})),
        ("open to the network without a password", dict(clients={"open_to_strangers": True})),
    ]

    def words(before, after):
        return browser.run("""
            const recent = new Interval(...arguments), status = recent.after;
            return html("div", {}, findWarnings(status, recent).map(warningItem), persistencePanel(status),
                        replicationPanel(status, recent)).textContent;""",
                           before, after | {"steady_seconds": before["steady_seconds"] + 10})

    for expected, changes in cases:
        shown = words(idle, changed(idle, **changes))
        assert expected in shown and expected not in words(idle, idle)
        assert "NaN" not in shown and "undefined" not in shown

    # A replica that reports on time lags if it has yet to reach where the primary was some seconds ago.
    before = changed(idle, replicas=[follower], info={"master_repl_offset": 500})
    for offset, lagging in [(499, True), (500, False)]:
        after = changed(idle, replicas=[follower | {"offset": offset}], info={"master_repl_offset": 9000})
        assert ("is lagging" in words(before, after)) == lagging


def test_large_cluster_lists_this_node_and_those_in_trouble(browser, idle):
    layout = {"nodes": [{"host": f"node{place}", "port": 1} for place in range(1000)], "migrating": [], "importing": [],
              "owners": [number for slot in range(16384) for number in (1, (slot + 1) % 1000)]}
    shown = browser.run("new ClusterPanel().draw(arguments[0]); return document.getElementById('cluster').innerText",
                        {"up": True, "suspect": [700], "failed": [900], "layout": layout})
    for expected in ("node0:1 16 This node", "node700:1 16 No answer", "node900:1 16 Failed", "And 976 more",
                     "16,352 of 16,384 slots have a live owner"):
        assert expected in " ".join(shown.split())
