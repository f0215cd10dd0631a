"""Usage: browser.py REPORT... Opens each report in Chromium, at a desktop's and a phone's width.

Fails if the console has a message, anything is fetched, the page is wider than the window, or the
table does not sort. A screenshot of each width is left beside the report.
"""

import base64
import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# A Browser sends a WebDriver command to a path of the session, and returns the command's value.
Browser = Callable[[str, dict[str, Any]], Any]

WIDTHS = {"desktop": 1280, "phone": 390}
FLAGS = [
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
    "--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
]


def send(url: str, body: dict[str, Any] | None, method: str = "POST") -> Any:
    data = None if body is None else json.dumps(body).encode()
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, data, method=method), timeout=120) as response:
        return json.load(response)["value"]


@contextlib.contextmanager
def chromium() -> Iterator[Browser]:
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    options = {"binary": shutil.which("chromium"), "args": FLAGS + ["--no-sandbox"] * is_root}
    wanted = {
        "goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"}
    }
    command = ["chromedriver", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as driver:
        try:
            started = (
                re.search(r"successfully on port (\d+)", line) for line in driver.stdout or []
            )
            url = f"http://127.0.0.1:{next(filter(None, started))[1]}/session"
            url += "/" + send(url, {"capabilities": {"alwaysMatch": wanted}})["sessionId"]
            try:
                yield lambda path, body: send(f"{url}/{path}", body)
            finally:
                send(url, None, "DELETE")
        finally:
            driver.terminate()


def evaluate(browser: Browser, expression: str) -> Any:
    return browser("execute/sync", {"script": f"return {expression}", "args": []})


def requested(browser: Browser) -> list[str]:
    """Returns the addresses that the page asked for since the last call."""
    entries = browser("se/log", {"type": "performance"})
    events = [json.loads(entry["message"])["message"] for entry in entries]
    sent = [event for event in events if event["method"] == "Network.requestWillBeSent"]
    return [event["params"]["request"]["url"] for event in sent]


def sorted_by(browser: Browser, title: str) -> list[float]:
    """Clicks a heading, and returns the number that each cell of its column then begins with."""
    query = {"using": "xpath", "value": f"//table[@class='sortable']//button[.='{title}']"}
    [button] = browser("element", query).values()
    browser(f"element/{button}/click", {})
    texts = evaluate(browser, """Array.from(document.querySelector(".sortable").tBodies[0].rows,
        (row) => row.cells[document.querySelector("th[aria-sort]").cellIndex].textContent)""")
    assert texts == sorted(texts, key=lambda text: text == ""), "empty cells are not last"
    return [float(text.split()[0]) for text in texts if text]


def check(browser: Browser, report: Path, device: str) -> None:
    width = WIDTHS[device]
    metrics = {"width": width, "height": 850, "deviceScaleFactor": 1, "mobile": False}
    browser("goog/cdp/execute", {"cmd": "Emulation.setDeviceMetricsOverride", "params": metrics})
    requested(browser)
    browser("url", {"url": report.as_uri()})
    page = evaluate(browser, "[document.body.scrollWidth, document.documentElement.scrollHeight]")
    area = {"x": 0, "y": 0, "width": width, "height": page[1], "scale": 1}
    capture = {"clip": area, "captureBeyondViewport": True}
    shot = browser("goog/cdp/execute", {"cmd": "Page.captureScreenshot", "params": capture})
    report.with_name(f"{report.stem}-{device}.png").write_bytes(base64.b64decode(shot["data"]))

    assert page[0] <= width, f"the page is {page[0]} wide in a window of {width}"
    images = evaluate(browser, "Array.from(document.images, (image) => image.naturalWidth)")
    assert images and all(images), "a plot did not load"
    for title in ["Fractions skill score", "Size"]:
        ascending = sorted_by(browser, title)
        assert len(set(ascending)) > 1 and ascending == sorted(ascending), f"{title} is not sorted"
        assert sorted_by(browser, title) == ascending[::-1], f"{title} is not reversed"
    fetched = [url for url in requested(browser) if not url.startswith("data:")]
    assert fetched == [report.as_uri()], f"the page fetched {fetched}"
    messages = browser("se/log", {"type": "browser"})
    assert not messages, f"the console says {messages}"


if __name__ == "__main__":
    with chromium() as session:
        for name in sys.argv[1:]:
            for kind in WIDTHS:
                check(session, Path(name).resolve(), kind)
                print(f"{name} works at a {kind}'s width")
