"""A real workbench process on loopback, and a user's hands on it in a real browser."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from selenium import webdriver
from selenium.common.exceptions import WebDriverException
from selenium.webdriver import ActionChains, Keys

CHROMIUM, DRIVER = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
PATIENCE = 90  # seconds; other tests may have both cores
_FIND = """const [selector, text] = arguments;
const found = [...document.querySelectorAll(selector)];
return found.filter((one) => one.textContent.includes(text) && one.checkVisibility({ visibilityProperty: true }));"""
_DROP = """const files = new DataTransfer();
for (const [name, bytes] of arguments[0]) files.items.add(new File([new Uint8Array(bytes)], name));
document.querySelector(".bar").dispatchEvent(new DragEvent("drop", { dataTransfer: files, bubbles: true }));"""


def chromium(width=1440, height=900):
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in ("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    driver = webdriver.Chrome(options, webdriver.ChromeService(DRIVER))
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    return driver


class Workbench:
    """`folder` is its working folder, and takes its drafts and the downloads. Without a `browser`, it only listens."""

    def __init__(self, folder, *arguments, browser=None):
        self.folder, self.browser, self.said = Path(folder), browser, ""
        command = [sys.executable, "-m", "nfvplan", "ui", *map(str, arguments), "--port", "0", "--no-browser"]
        environment = os.environ | {"NFVPLAN_DRAFTS": str(self.folder / "drafts")}
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=folder, env=environment)
        while not (found := re.search(r"The workbench is at (\S+)\n", self.said)):
            line = self.process.stderr.readline()
            assert line, self.said
            self.said += line
        self.address = found[1]
        if browser:
            downloads = {"behavior": "allow", "downloadPath": str(self.folder / "downloads")}
            browser.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
            browser.get_log("browser"), browser.get_log("performance")
            browser.get(self.address)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        """There must have been no error in the server or the console, and no request to another address."""
        errors, asked = [], set()
        if self.browser:
            errors = self.browser.get_log("browser")
            for entry in self.browser.get_log("performance"):
                event = json.loads(entry["message"])["message"]
                if event["method"] in ("Network.requestWillBeSent", "Network.webSocketCreated"):
                    asked.add(event["params"].get("request", event["params"])["url"])
            self.browser.get("about:blank")
        self.process.terminate()
        with self.process:
            self.said += self.process.stderr.read()
        print(self.said, errors) if failure else None
        own = (f"{self.address}/", f"{self.address.replace('http', 'ws')}/", "data:", "blob:", "chrome:")
        errors += [url for url in asked if not url.startswith(own)]
        assert failure or not errors, errors
        assert failure or self.said.endswith("Press Ctrl-C to end it.\n"), self.said

    def until(self, attempt, what=""):
        """Tries again while the page is being redrawn, or has not yet what is wanted."""
        end, last = time.monotonic() + PATIENCE, None
        while time.monotonic() < end:
            try:
                if result := attempt():
                    return result
            except (WebDriverException, IndexError) as error:
                last = error
            time.sleep(0.05)
        raise TimeoutError(f"{what}: {last}\n{self.browser.execute_script('return document.body.innerText')[-1500:]}")

    def all(self, selector, text=""):
        return self.browser.execute_script(_FIND, selector, text)

    def find(self, selector, text=""):
        return self.until(lambda: self.all(selector, text), f"{selector} {text}")[0]

    def text(self, selector):
        script = "return arguments[0].map((one) => one.textContent).join('\\n')"
        return self.until(lambda: [self.browser.execute_script(script, self.all(selector))])[0]

    def click(self, text, selector="button:enabled, .q-item:not(.disabled)"):
        self.until(lambda: self.all(selector, text)[0].click() or True, f"{selector} {text}")

    def choose(self, selector, option, text=""):
        self.click(text, selector)
        self.click(option, ".q-menu .q-item")
        self.until(lambda: not self.all(".q-menu"))

    def choose_for(self, header, option, what="meaning"):
        self.until(lambda: self.all("th", header)[0].find_element("css selector", f".{what}").click() or True, header)
        self.click(option, ".q-menu .q-item")
        self.until(lambda: option in self.all("th", header)[0].text and not self.all(".summary, .q-menu", "Reading"))

    def drop(self, files):
        self.until(lambda: self.browser.execute_script("return window.did_handshake"))
        self.browser.execute_script(_DROP, [(name, list(content)) for name, content in files.items()])

    def cell(self, row, column):
        return f'.ag-row[row-index="{row}"] .ag-cell[col-id="{column}"]'

    def table(self, kind):
        self.click(kind.title(), ".kinds button")
        self.find(f'.nicegui-aggrid[data-kind="{kind}"]')

    def type(self, row, column, text):
        self.until(
            lambda: (
                ActionChains(self.browser, 0).double_click(self.all(self.cell(row, column))[0]).perform()
                or self.all(".ag-cell-editor input")
            )
        )
        self.find(".ag-cell-editor input").send_keys(Keys.CONTROL, "a", Keys.NULL, text or Keys.DELETE, Keys.ENTER)

    def solve(self, name):
        self.click("Solve", ".bar button:enabled")
        self.find(".middle .q-select", name)

    def download(self, title, ending):
        self.click("Download")
        self.click(title, ".q-menu .q-item:not(.disabled)")
        return self.until(lambda: list(self.folder.glob(f"downloads/*.{ending}")), title)[0]
