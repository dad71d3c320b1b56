"""The report, in a real browser."""

import json
import shutil
from dataclasses import replace
from itertools import combinations

import pytest
from selenium import webdriver
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.ui import Select

import nfvplan
from nfvplan.report.map import map_data, map_marks, map_script, map_style

NAMES = ["</script><img src=x onerror=alert(1)>", "{{7*7}}", "[bold]", "東京"]
CHROMIUM, DRIVER = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
WRAPPED_FIGURES = """const figures = document.querySelectorAll("td.number span, .bars .number, .figures dd");
return [...figures].filter((one) => {
    const range = document.createRange();
    range.selectNodeContents(one);
    return new Set([...range.getClientRects()].map((box) => box.top)).size > 1;
}).map((one) => one.textContent)"""
TEXTS = "return [...document.querySelectorAll(arguments[0])].map((one) => one.textContent)"
LABEL_BOXES = "return [...document.querySelectorAll('#map text')].map((one) => one.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def browser():
    if not (CHROMIUM and DRIVER):
        pytest.skip("the report's browser tests need chromium and chromedriver, which are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in ("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--window-size=1280,900"):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture
def page(browser, tmp_path):
    """Opens a report and returns a finder. Afterwards, there must have been no error, request or overflow."""

    def open_report(scenario, width=1280, **options):
        plan = nfvplan.solve(scenario, iterations=2000, **options)
        nfvplan.write_report(scenario, plan, tmp_path / "plan.html")
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.get((tmp_path / "plan.html").as_uri())
        return lambda selector: browser.find_elements("css selector", selector)

    browser.get_log("performance")
    yield open_report
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    asked = {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
    assert {url for url in asked if not url.startswith(("data:", "chrome:"))} == {(tmp_path / "plan.html").as_uri()}
    assert browser.get_log("browser") == []
    assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.execute_script(WRAPPED_FIGURES) == []


@pytest.mark.parametrize("width", [1280, 375])
def test_a_backbone(page, example, browser, width):
    find = page(example("germany50"), width)
    used = {text.split(":")[0] for text in browser.execute_script(TEXTS, "#map .site.used")}
    assert len(used) > 5 and used == set(browser.execute_script(TEXTS, "#map text.named"))
    for a, b in combinations(browser.execute_script(LABEL_BOXES), 2):
        assert a["right"] <= b["left"] or b["right"] <= a["left"] or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]
    assert len(find("#map .site")) == 50 and len(find("#map .link")) == 88 and find(".land")[0].get_attribute("d")
    assert len(find(".chart")) == 2
    table = "section[aria-label='Demands']"
    find(f"{table} th button")[4].click()
    traffic = [float(text.replace(",", "")) for text in browser.execute_script(TEXTS, f"{table} td:nth-child(5)")]
    assert traffic == sorted(traffic, reverse=True)
    find(f"{table} input")[0].send_keys("flensburg")
    assert all("Flensburg" in row.text for row in find(f"{table} tbody tr"))
    find(f"{table} td button")[0].click()
    assert find("#map .route") and "on links" in find("#details")[0].text
    find("#map .site:not(.idle)")[-1].click()
    assert "Pools" in find("#details")[0].text and not find("#map .route")
    before = find("#map .site")[0].get_attribute("cx")
    find(".zoom-in")[0].click()
    assert find("#map .site")[0].get_attribute("cx") != before


def test_the_answer_comes_first_and_unused_servers_stay_out_of_the_way(page):
    sizes = {"A": (9_000_000, 40), "B": (4_128_812, 400)}
    scenario = {
        "currency": "EUR",
        "cost_period": "year",
        "sites": [
            {"name": name, "setup_cost": cost, "hosts": [{"name": name, "count": count, "capacity": {"cpu": 64}}]}
            for name, (cost, count) in sizes.items()
        ],
        "links": [{"from": "A", "to": "B", "latency": 1}],
        "functions": [{"name": "upf", "resources": {"cpu": 4}, "throughput": "1Gbps", "cost": 100}],
        "chains": [{"name": "web", "functions": ["upf"]}],
        "demands": [{"name": "d", "chain": "web", "from": "A", "traffic": "1Gbps"}],
    }
    find = page(scenario, 390)
    build, cost, quality, *_ = (one.text for one in find("#answer dd"))
    assert build.startswith("Run 1 instance on 1 server at B.") and "costs 4,128,912 EUR per year" in cost
    assert quality.startswith("It is proven that no plan has a lower cost")
    titles = [one.text for one in find("main h2")]
    assert titles[:3] == ["Bill of materials", "Functions by site", "Network"] and titles[-1].endswith("the search")
    assert find("#hosts summary")[0].text == "B: 1 VM on 1 of 400 servers" and len(find(".host")) == 1


def test_paper_holds_whole_tables(page, example, browser):
    find, rows = page(example("germany50")), "section[aria-label='Links'] tbody tr"
    find("section[aria-label='Links'] input")[0].send_keys("e")
    count = "addEventListener('beforeprint', () => (printed = document.querySelectorAll(arguments[0]).length))"
    browser.execute_script(f"window.printed = 0; {count}", rows)
    browser.execute_script("plan.demands.length = 1")  # thirty pages of them would only take time
    browser.execute_cdp_cmd("Page.printToPDF", {"pageRanges": "1"})
    assert browser.execute_script("return printed") == 88 and len(find(rows)) == 15


def test_a_tree_lies_in_tiers_and_works_by_keyboard(page, example):
    find = page(example("tiers"))
    heights = {
        site.get_attribute("aria-label").split(":")[0]: float(site.get_attribute("cy")) for site in find(".site")
    }
    assert heights["metro"] < heights["north"] == heights["south"] == heights["east"]
    find(".site[tabindex]")[0].send_keys(Keys.ENTER)
    assert "gateway ×" in find("#details")[0].text
    find("section[aria-label='Demands'] td button")[0].send_keys(Keys.ENTER)
    assert "in queues" in find("#details")[0].text


@pytest.mark.parametrize("width", [1280, 375])
def test_hosts_show_their_vim_and_an_instance_is_marked_whole(page, example, width):
    find = page(example("hosts"), width)
    assert (
        len(find("#hosts .host")) == 7
        and "VIM east-cloud" in find(".host")[0].text
        and "of 16 cores" in find(".host")[0].text
    )
    find(".vm[data-instance='hss[0]']")[0].click()
    assert sorted(vm.text for vm in find(".vm[aria-pressed='true']")) == ["hss[0] db", "hss[0] front", "hss[0] replica"]
    find("section[aria-label='Sites in use'] td button")[0].click()
    assert find("#details .rack .host")


def oddly_named():
    return {
        "name": NAMES[0],
        "sites": [{"name": name, "hosts": [{"name": name, "capacity": {"cpu": 2}, "vim": name}]} for name in NAMES],
        "links": [{"from": NAMES[0], "to": name, "latency": 1} for name in NAMES[1:]],
        "functions": [{"name": name, "resources": {"cpu": 1}, "cost": 1, "only": [name]} for name in NAMES],
        "chains": [{"name": name, "functions": [name]} for name in NAMES],
        "demands": [{"name": name, "chain": name, "from": name, "traffic": 1, "max_latency": 1} for name in NAMES],
    }


def test_names_show_as_typed_in_the_page(page):
    find = page(oddly_named())
    assert find("h1")[0].text == NAMES[0] and not find("img")
    for selector in ("section[aria-label='Demands'] td button", ".bars span", ".host b", "#map text"):
        assert set(NAMES) <= {element.text for element in find(selector)}, selector


def test_a_page_says_why_there_is_no_plan(page, example):
    find = page(example("first"), fail=["link=town,city"])
    assert find("#status")[0].text == "infeasible" and "has no route" in find("#answer")[0].text
    assert len(find("#map .link.failed")) == 1


def test_names_show_as_typed_on_the_terminal_and_in_a_notebook(cli, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(oddly_named()))
    shown = cli("solve", "s.json", "-o", "plan.json", "--report", "plan.html").out
    assert all(name in shown for name in NAMES)
    assert cli("report", "s.json", "plan.json", "-o", "again.html").status == 0
    assert (tmp_path / "again.html").read_bytes() == (tmp_path / "plan.html").read_bytes()
    summary = nfvplan.solve(oddly_named())._repr_html_()
    assert "4 instances at 4 sites" in summary and "<img" not in summary


def test_a_notebook_draws_each_map_in_its_own_cell(browser, tmp_path):
    plan = nfvplan.solve(oddly_named())
    cells = [plan, plan, nfvplan.draw(oddly_named()), nfvplan.draw(oddly_named(), plan, from_plan=nfvplan.Plan())]
    page = "".join(cell._repr_html_() for cell in cells)
    (tmp_path / "n.html").write_text(f"<meta charset=utf-8><link rel=icon href=data:,>{page}", encoding="utf-8")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    browser.get((tmp_path / "n.html").as_uri())
    labels = browser.execute_script(TEXTS, "text")
    assert sorted(labels) == sorted(3 * NAMES + [f"{name} +1" for name in NAMES]) and browser.get_log("browser") == []


def test_choosing_a_failure_shows_the_map_in_that_state(page, example):
    find = page(example("ring"))
    assert not find("#map .failed") and "no links are left for 1 demand" in find(".attention")[0].text
    Select(find("#state")[0]).select_by_visible_text("site=north")
    assert (len(find("#map .site.failed")), len(find("#map .link.failed"))) == (1, 3) and "Cut off" in find("#details")[
        0
    ].text
    find("#map .site:not(.idle)")[0].click()
    assert not find("#map .failed") and find("section[aria-label='Bill of materials'] tbody tr")


@pytest.mark.parametrize("width", [1280, 375])
def test_load_is_drawn_over_time(page, example, width):
    find = page(example("day"), width)
    assert "in 18h. The capacity is 8,000" in find("#over-time")[0].text
    Select(find("#course")[0]).select_by_visible_text("link north → centre (Mbps)")
    assert "The capacity is unlimited" in find("#over-time")[0].text


def test_a_roadmaps_stages_are_on_the_map(browser, example, cli, tmp_path):
    assert cli("roadmap", example("day"), "--growth", "50%", "--stages", 2, "--report", "r.html").status == 0
    browser.get((tmp_path / "r.html").as_uri())
    Select(browser.find_element("id", "stage")).select_by_index(0)
    assert "centre: firewall ×8" in browser.find_element("id", "details").text and browser.get_log("browser") == []
    assert browser.find_element("css selector", "#map .site:not(.idle)").get_attribute("aria-label") == "centre: 8 VMs"


def test_maps_stand_alone_on_another_page(browser, example, tmp_path):
    """Two on one page: each reports its own clicks, and takes new data and marks without the other."""
    scenario = nfvplan.load(example("ring"))
    old = nfvplan.solve(scenario, iterations=500)
    (tmp_path / "maps.html").write_text(
        f"<!doctype html><meta charset=utf-8><link rel=icon href=data:,><style>{map_style()}</style>"
        f"<div id=a style=width:500px></div><div id=b style=width:500px></div><script>{map_script()}</script>"
    )
    browser.get((tmp_path / "maps.html").as_uri())
    run, find = browser.execute_script, lambda selector: browser.find_elements("css selector", selector)
    run("clicks = []; nfvplanMap.draw('a', arguments[0], (one) => clicks.push(one.part))", map_data(scenario))
    run(
        "nfvplanMap.draw('b', arguments[0]); b.addEventListener('mapclick', (e) => clicks.push(e.detail.kind))",
        map_data(scenario, old),
    )
    for selector in ("#a .site", "#a .link", "#b .site"):
        webdriver.ActionChains(browser).click(find(selector)[0]).perform()
    site, link, kind = run("return clicks")
    first = scenario.links[0]
    assert (link, kind) == (f"link={first.source},{first.target}", "site")
    run("nfvplanMap.mark('a', arguments[0])", map_marks(scenario, [site]))
    assert [f"site={one.get_attribute('aria-label')}" for one in find(".site.failed")] == [site]
    new = old.model_copy(update={"pools": [replace(pool, instances=pool.instances + 2) for pool in old.pools[:1]]})
    run("nfvplanMap.draw('b', arguments[0])", map_data(scenario, new, old=old))
    assert f"{old.pools[0].site} +2" in find("#b")[0].text and find("#a .site.failed")
    assert browser.get_log("browser") == []


def test_a_map_takes_a_plan_for_an_earlier_version_of_the_scenario(example):
    plan = nfvplan.solve(example("tiers"), iterations=500)
    data = map_data(nfvplan.load(example("first")), plan, old=plan, failed=["site=gone"])
    assert not any(site["vms"] for site in data["sites"]) and data["marks"]["failedSites"] == []
    assert map_data(nfvplan.load({}))["sites"] == []
