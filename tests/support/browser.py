"""The explorer in real Chromium, worked as a user would."""

import contextlib
import io
import json
import os
import shutil
import subprocess
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import sync_playwright

DESKTOP = {"viewport": {"width": 1100, "height": 760}}
PHONE = {"viewport": {"width": 360, "height": 780}, "is_mobile": True, "has_touch": True}
_NAMES = "chromium", "chromium-browser", "google-chrome"


@contextlib.contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("there is no Chromium on PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


@contextlib.contextmanager
def visiting(browser, url, **options):
    """Fails if the page throws, breaks its own policy, or asks another host for anything."""
    options = DESKTOP | {"permissions": ["clipboard-read", "clipboard-write"]} | options
    with contextlib.closing(browser.new_context(**options)) as context:
        context.set_default_timeout(90_000)
        page, faults, requests = context.new_page(), [], []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: faults.append(message.text))
        context.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield Visit(page, requests).settled()
        assert [fault for fault in faults if "Failed to load resource" not in fault] == []
        assert {request.split("/")[2] for request in requests} == {url.split("/")[2]}


class Visit:
    def __init__(self, page, requests):
        self.page, self.requests = page, requests

    def settled(self):
        self.page.wait_for_selector("html:not([data-busy])", state="attached")
        return self

    def text(self, id):
        return self.page.inner_text(f"#{id}")

    def shows(self, id):
        return self.page.is_visible(f"#{id}")

    def ends(self):
        return self.page.input_value("#source"), self.page.input_value("#target")

    def type(self, **fields):
        for id, value in fields.items():
            self.page.fill(f"#{id}", str(value))
            self.press("Enter")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.settled()

    def click_at(self, lon, lat):
        """Click the map at a point near the equator, where the projection changes nothing."""
        x, y, span = self.camera()
        box = self.page.locator("#map").bounding_box()
        scale = min(box["width"], box["height"]) / span
        across, down = box["width"] / 2 + (lon - x) * scale, box["height"] / 2 - (lat + y) * scale
        self.click("#map", position={"x": across, "y": down})

    def camera(self):
        return list(map(float, parse_qs(urlsplit(self.page.url).fragment)["at"][0].split(",")))

    def click(self, selector, **options):
        self.page.click(selector, **options)
        self.settled()

    def choose_view(self, view):
        self.click(f"#views [value={view}]")

    def choose_method(self, method):
        self.click(f"#by-{method}")

    def distance(self):
        """None while the page shows no number."""
        value = self.page.get_attribute("#distance", "value")
        return float(value) if value else None

    def interval(self, method):
        return [
            _number(cell) for cell in self.page.locator(f"#by-{method} td").all_inner_texts()[:2]
        ]

    def copied(self, what):
        self.page.click(f"#copy-{what}")
        self.page.wait_for_selector(f"#copy-{what}:text('Copied')")
        return self.page.evaluate("navigator.clipboard.readText()")

    def run_command(self, **variables):
        """The reply to the curl command, as copied into a shell."""
        if shutil.which("curl") is None:
            pytest.skip("there is no curl on PATH")
        env = os.environ | {"no_proxy": "127.0.0.1"} | variables
        command = ["sh", "-c", self.copied("command")]
        return json.loads(subprocess.run(command, env=env, capture_output=True, check=True).stdout)

    def picture(self):
        """The map's pixels, as red, green and blue."""
        shot = self.page.screenshot(clip=self.page.locator("#map").bounding_box())
        return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int)

    def colours(self, variable):
        script = "name => getComputedStyle(document.documentElement).getPropertyValue(name)"
        names = self.page.evaluate(script, f"--{variable}").split(",")
        return [ImageColor.getrgb(name.strip()) for name in names]

    def pixels_in(self, variable):
        """For each colour of a variable of the style sheet, how much of the map is near to it."""
        picture = self.picture()
        return [int((abs(picture - c).max(axis=2) < 30).sum()) for c in self.colours(variable)]


def _number(text):
    return float(text.split()[0].replace(",", ""))
