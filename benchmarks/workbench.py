"""How soon the workbench shows its first page, and answers an edit or a click on a large network, also while it solves.

Each time runs from the event in the page until the frame after the answer is in it. It needs Chromium and its driver.
"""

import argparse
import json
import os
import random
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from selenium.webdriver import ActionChains, Keys

from nfvplan.generators.networks import backbone
from tests.workbench import Workbench, chromium

_WATCH = """const [kind, selector, text, gone] = arguments;
window.took = null;
addEventListener(kind, ({ timeStamp }) => {
  const there = () => [...document.querySelectorAll(selector)].some((one) =>
    one.textContent.includes(text) && one.checkVisibility({ visibilityProperty: true }));
  const look = () => there() === gone ? requestAnimationFrame(look)
    : setTimeout(() => (window.took = performance.now() - timeStamp));
  requestAnimationFrame(look);
}, { once: true, capture: true });"""
PAUSE = 1.0  # seconds between a user's actions


class Stopwatch:
    def __init__(self, page: Workbench) -> None:
        self.page, self.times = page, defaultdict[str, list[float]](list)

    def time(self, name, action, selector, text="", gone=False, event="click") -> None:
        time.sleep(PAUSE)
        self.page.browser.execute_script(_WATCH, event, selector, text, gone)
        action()
        time.sleep(PAUSE / 2)  # asking would hold the page up
        self.times[name].append(self.page.until(lambda: self.page.browser.execute_script("return window.took"), name))

    def edit(self, name, text, *answer, **more) -> None:
        page, cell = self.page, self.page.cell(3, "traffic")
        page.until(lambda: ActionChains(page.browser, 0).double_click(page.find(cell)).perform() or True)
        (field := page.find(".ag-cell-editor input")).send_keys(Keys.CONTROL, "a", Keys.NULL, text)
        self.time(name, lambda: field.send_keys(Keys.ENTER), *answer, event="keydown", **more)

    def round(self, number: int, has_plan: bool = False) -> None:
        """Each answer is one that only the server can give."""
        page, cell, site = self.page, self.page.cell(3, "traffic"), "circle.site:last-of-type"
        restore = ".chip.failed button"
        self.time("open the tables", lambda: page.click("Tables"), ".ag-cell")
        self.time("open the links", lambda: page.click("Links", ".kinds button"), page.cell(3, "bandwidth"), "400000")
        self.time("open the demands", lambda: page.click("Demands", ".kinds button"), page.cell(3, "name"), "d3")
        self.edit("a wrong edit, until it is marked", "much", f"{cell}.faulty")
        self.edit("a right edit, until the mark goes", f"{20 + number}.5", f"{cell}.faulty", gone=True)
        self.time("undo", lambda: page.click("", "[aria-label=Undo]"), cell, "much")
        self.time("redo", lambda: page.click("", "[aria-label=Redo]"), cell, f"{20 + number}.5")
        self.time("open the map", lambda: page.click("Plan", ".tabs button"), "circle.site")
        answers = {"the panel names it": ".effect .heading", "the map is redrawn": "circle.failed"}
        for name, answer in (answers | {"the lost demands show": ".effect .notice"} if has_plan else answers).items():
            self.time(f"fail a site, until {name}", lambda: page.click("", site), answer)
            page.find("circle.failed")
            self.time(
                "restore it, until the map is redrawn", lambda: page.click("", restore), "circle.failed", gone=True
            )


def first_page(browser, folder: str) -> float:
    start = time.monotonic()
    with Workbench(folder, browser=browser) as page:
        page.find(".example")
        return time.monotonic() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=1000, help="each has ten demands")
    parser.add_argument("--rounds", type=int, default=5)
    given, loads = parser.parse_args(), [os.getloadavg()[0]]
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        starts = [first_page(browser, folder) for _ in range(given.rounds)]
        print(f"First page, from the command: median {statistics.median(starts):.2f} s, most {max(starts):.2f} s")
        path = Path(folder, "large.json")
        path.write_text(json.dumps(backbone(given.sites, random.Random(0), 10)))
        start = time.monotonic()
        with Workbench(folder, path, browser=browser) as page:
            page.find("circle.site")
            print(f"The map of {given.sites:,} sites, from the command: {time.monotonic() - start:.1f} s")
            phases = {name: Stopwatch(page) for name in ("no plan", "solving", "with a plan")}
            page.choose(".limit", "10 min")
            for name, watch in phases.items():
                if name == "solving":
                    page.click("Solve", ".bar button:enabled")
                    page.find("circle.used")
                elif name == "with a plan":
                    page.click("Stop")
                    page.find(".cost")
                for number in range(given.rounds):
                    watch.round(number, name == "with a plan")
                loads.append(os.getloadavg()[0])
    print(f"| ms, median and most of {given.rounds} | {' | '.join(phases)} |\n{'|---' * (len(phases) + 1)}|")
    for action in phases["with a plan"].times:
        times = (watch.times[action] for watch in phases.values())
        cells = (f"{statistics.median(one):.0f}, {max(one):.0f}" if one else "" for one in times)
        print(f"| {action} | {' | '.join(cells)} |")
    print(f"Load on {os.cpu_count()} cores, at the start and after each part:", *(f"{one:.1f}" for one in loads))


if __name__ == "__main__":
    main()
