"""Headless Chromium, driven through chromedriver by as much of WebDriver as the tests need."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import urllib.error
import urllib.request

from harness import free_port, wait_for

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", *(["--no-sandbox"] if os.geteuid() == 0 else [])]

# The driver is on loopback, so a proxy that the environment names is of no use.
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call_driver(method, url, body=None):
    request = urllib.request.Request(url, None if body is None else json.dumps(body).encode(), method=method)
    try:
        with OPENER.open(request, timeout=120) as response:
            return json.load(response)["value"]
    except urllib.error.HTTPError as error:
        raise RuntimeError(json.load(error)["value"]["message"]) from None


class Browser:
    def __init__(self, url):
        self.url = url

    def call(self, method, path, **body):
        return call_driver(method, f"{self.url}/{path}", body if method == "POST" else None)

    def devtools(self, command, **parameters):
        return self.call("POST", "goog/cdp/execute", cmd=command, params=parameters)

    def open(self, url):
        self.call("POST", "url", url=url)

    def run(self, script, *arguments):
        """Runs the body of a function in the page, and waits if it returns a promise."""
        return self.call("POST", "execute/sync", script=script, args=arguments)

    def text(self, selector):
        """What a reader sees of an element, with single spaces between the words."""
        return " ".join(self.run("const found = document.querySelector(arguments[0]);"
                                 "return found?.checkVisibility() ? found.innerText : ''", selector).split())

    def point_at(self, selector, across, down):
        """Moves the mouse to a place in an element, given as shares of its width and height."""
        box = self.run("const element = document.querySelector(arguments[0]); element.scrollIntoView();"
                       "return element.getBoundingClientRect().toJSON()", selector)
        self.devtools("Input.dispatchMouseEvent", type="mouseMoved", x=box["x"] + across * box["width"],
                      y=box["y"] + down * box["height"])

    def emulate(self, width, height=900, scheme="light"):
        self.devtools("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1,
                      mobile=False)
        self.devtools("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def take_complaints(self):
        """The console's errors and warnings since the last call: exceptions, failed requests and refused content."""
        return [entry["message"] for entry in self.call("POST", "se/log", type="browser")]

    @contextlib.contextmanager
    def another_tab(self):
        """Hides the present tab behind a new one for a while."""
        first = self.call("GET", "window")
        self.call("POST", "window", handle=self.call("POST", "window/new", type="tab")["handle"])
        try:
            yield
        finally:
            self.call("DELETE", "window")
            self.call("POST", "window", handle=first)


@contextlib.contextmanager
def start_browser():
    def driver_is_ready():
        with contextlib.suppress(OSError):
            return call_driver("GET", f"{url}/status")["ready"]

    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with contextlib.ExitStack() as stack:
        profile = stack.enter_context(tempfile.TemporaryDirectory(prefix="ketch-", ignore_cleanup_errors=True))
        driver = stack.enter_context(subprocess.Popen(["chromedriver", f"--port={port}", "--silent"]))
        stack.callback(driver.terminate)
        wait_for(driver_is_ready, "chromedriver")
        options = {"binary": shutil.which("chromium"), "args": [*FLAGS, f"--user-data-dir={profile}"]}
        wanted = {"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "WARNING"}}
        session = call_driver("POST", f"{url}/session", {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
        stack.callback(call_driver, "DELETE", f"{url}/session/{session}")
        yield Browser(f"{url}/session/{session}")
