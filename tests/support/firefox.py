"""Headless Firefox, driven by WebDriver BiDi. Playwright drives only its own build of Firefox."""

import asyncio
import base64
import json
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import aiohttp

from tests.support.system import program, wait_for

_PREFERENCES = {
    "network.dns.disabled": True,  # it keeps to 127.0.0.1
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.ipc.processPrelaunch.enabled": False,
}


class Firefox:
    def __init__(self, run, socket):
        self._run, self._socket, self._asked = run, socket, 0
        self.errors = []
        self._ask("session.new", capabilities={})
        self._tab = {"context": self._ask("browsingContext.getTree")["contexts"][0]["context"]}
        self._ask("session.subscribe", events=["log.entryAdded"], contexts=[self._tab["context"]])

    def open(self, url):
        self._ask("browsingContext.navigate", url=url, wait="complete", **self._tab)

    def resize(self, width, height):
        size = {"width": width, "height": height}
        self._ask("browsingContext.setViewport", viewport=size, **self._tab)

    def evaluate(self, script):
        asked = {"expression": f"JSON.stringify(({script}) ?? null)", "awaitPromise": False}
        answer = self._ask("script.evaluate", target=self._tab, **asked)
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def screenshot(self):
        return base64.b64decode(self._ask("browsingContext.captureScreenshot", **self._tab)["data"])

    def _ask(self, method, **params):
        self._asked += 1
        self._run(self._socket.send_json({"id": self._asked, "method": method, "params": params}))
        while (said := self._run(self._socket.receive_json(timeout=120))).get("id") != self._asked:
            if said["params"]["level"] == "error":
                self.errors.append(said["params"]["text"])
        assert said["type"] == "success", said
        return said["result"]


async def _session():
    return aiohttp.ClientSession()


@contextmanager
def firefox(profile):
    path = shutil.which("firefox-esr") or program("firefox")
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in _PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    command = [path, "--headless", "--no-remote", "--profile", profile]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        process = subprocess.Popen([*command, "--remote-debugging-port", "0"], **quiet)
        stack.enter_context(process)
        stack.callback(process.terminate)
        address = profile / "WebDriverBiDiServer.json"
        wait_for(lambda: address.exists() and address.read_text().strip().endswith("}"), 120)
        url = "ws://{ws_host}:{ws_port}/session".format(**json.loads(address.read_text()))
        run = stack.enter_context(asyncio.Runner()).run
        session = run(_session())
        stack.callback(lambda: run(session.close()))

        async def connect():
            return await session.ws_connect(url, max_msg_size=0)

        yield Firefox(run, run(connect()))
