"""Drives the explorer in an ordinary Firefox, which Playwright cannot do.

Firefox's own protocol, Marionette, sends WebDriver commands as JSON over a loopback socket.
"""

import contextlib
import json
import os
import signal
import socket
import subprocess

from tests.support import browser
from tests.support.server import wait_for

_NO_BACKGROUND_NETWORKING = {
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "app.normandy.enabled": False,
    "app.shield.optoutstudies.enabled": False,
    "nimbus.rollouts.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.newtabpage.enabled": False,
    "browser.region.network.url": "",
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "extensions.systemAddon.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
}
_ENTER = "\ue007"


@contextlib.contextmanager
def firefox(profile):
    """`profile` is an empty folder."""
    path = browser.installed("Firefox", ["firefox-esr", "firefox"])
    preferences = _NO_BACKGROUND_NETWORKING | {
        "marionette.port": 0,
        "dom.ipc.processPrelaunch.enabled": False,
    }
    lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in preferences.items())
    (profile / "user.js").write_text("".join(lines))
    process = subprocess.Popen(
        [path, "--headless", "--marionette", "--no-remote", "--profile", profile],
        # Without MOZ_REMOTE_SETTINGS_DEVTOOLS, Firefox ignores services.settings.server.
        env=os.environ | {"HOME": str(profile), "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"},
        stdin=subprocess.DEVNULL,
        start_new_session=True,
    )

    def port():
        assert process.poll() is None, "Firefox has ended"
        file = profile / "MarionetteActivePort"
        return file.exists() and file.read_text()

    try:
        address = "127.0.0.1", int(wait_for(port, 120))
        with socket.create_connection(address, 120) as link, link.makefile("rwb") as stream:
            yield Tab(stream)
    finally:
        # The group is this browser's own, and holds its content processes too.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Tab:
    def __init__(self, stream):
        self._stream = stream
        self._read()  # The greeting.
        self._send("NewSession", timeouts={"script": 90_000})

    def open(self, url):
        self._send("Navigate", url=url)
        self.evaluate(browser.WHEN_SETTLED)

    def evaluate(self, function, *arguments):
        script = f"return ({function})(...arguments)"
        return self._send("ExecuteScript", script=script, args=arguments)["value"]

    def text(self, id):
        return self._send("GetElementText", id=self._find(f"#{id}"))["value"]

    def value(self, id):
        return self._send("GetElementProperty", id=self._find(f"#{id}"), name="value")["value"]

    def click(self, selector):
        self._send("ElementClick", id=self._find(selector))
        self.evaluate(browser.WHEN_SETTLED)

    def append(self, id, text):
        self._send("ElementSendKeys", id=self._find(f"#{id}"), text=text + _ENTER)
        self.evaluate(browser.WHEN_SETTLED)

    def pixels_in(self, variable):
        """For each colour of a variable of the style sheet, how much of the map is near to it."""
        picture = browser.decoded(self._send("TakeScreenshot", id=self._find("#map"))["value"])
        colours = browser.parse_colours(self.evaluate(browser.STYLE_VARIABLE, variable))
        return browser.pixels_near(picture, colours)

    def _find(self, selector):
        (id,) = self._send("FindElement", using="css selector", value=selector)["value"].values()
        return id

    def _send(self, command, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(message), message))
        self._stream.flush()
        _, _, error, result = self._read()
        assert error is None, error
        return result

    def _read(self):
        length = b""
        while (digit := self._stream.read(1)) != b":":
            assert digit, "Firefox has closed the connection"
            length += digit
        return json.loads(self._stream.read(int(length)))
