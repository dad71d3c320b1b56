"""Whole jobs in the workbench, in a real browser. Each ends with no console error and no request to another address."""

import json

import openpyxl
import psutil
import pytest
from selenium.webdriver import Keys
from workbench import CHROMIUM, DRIVER, Workbench, chromium

import nfvplan
from nfvplan.solver.routes.annealing import work_on_routes

SHEETS = {
    "standorte.csv": "Kennung,Kerne,Site cost (EUR/yr),Peering\nnorth,32,100,Yes\neast,32,60,No\nsouth,32,70,Yes\n"
    "west,32,80,No\n",
    "links.csv": "A-End,Z-End,Fibre length (km)\nnorth,east,200\neast,south,200\nsouth,west,two\nwest,north,200\n",
    "traffic.csv": "Site ID,Service,Forecast,Destination\neast,secure,0.5,Any peering\nwest,secure,0.4,Any peering\n",
}
NAMES = ["</script><img src=x onerror=alert(1)>", "{{7*7}}  ${x}`", "[bold], 'a' \"b\"", ":東京 =1+1"]


@pytest.fixture(scope="module")
def browser():
    if not (CHROMIUM and DRIVER):
        pytest.skip("the workbench's browser tests need chromium and chromedriver, which are not installed")
    work_on_routes.prepare()  # here, as the workbench's own processes give way to other tests
    with chromium() as driver:
        yield driver


def test_a_whole_job_without_a_terminal(browser, tmp_path):
    with Workbench(tmp_path, browser=browser) as page:
        page.drop({name: text.encode() for name, text in SHEETS.items()})
        page.choose(".sheet:first-child .kind", "Sites")
        for header, meaning in [("Kennung", "Name"), ("Kerne", "CPU"), ("Peering", "Tags"), ("Forecast", "Traffic")]:
            page.choose_for(header, meaning)
        page.choose_for("Forecast", "Gbps", "unit")
        page.choose_for("Fibre length", "Length")
        page.find("td.faulty", "'two' is not a length").find_element("tag name", "input").send_keys("\b\b\b200\n")
        page.find(".summary", "Read 4 sites, 4 links, 1 chain, 2 demands")
        page.click("Use these files")

        page.table("functions")
        page.click("Add a row")
        for column, text in {"name": "firewall", "resources.cpu": "4", "throughput": "1 Gbps", "cost": "100"}.items():
            page.type(0, column, text)
        page.table("chains")
        page.type(0, "functions", "firewal")
        page.find(".faults", "did you mean 'firewall'?")
        page.find(page.cell(0, "functions") + ".faulty")
        page.type(0, "functions", "firewall")
        page.until(lambda: not page.all(".faults .bad"))
        page.solve("Plan 1")
        assert page.text(".cost") == "160EUR per year"

        page.click("east", "circle.site")
        page.find(".effect", "Lost until more instances are started: 1 demand, 400 Mbps")
        page.click("Survive any one failure", ".q-toggle")
        page.find(".answer", "has changed since this plan")
        page.solve("Plan 2: protected")
        page.find(".effect", "Cut off from an end")
        assert "Lost" not in page.text(".effect") and len(page.all("circle.failed")) == 1

        page.click("Compare")
        page.find(".top", "B costs 170 EUR per year more than A")
        page.find(".page-compare circle.more", "south")
        assert "southinstancefirewall01+1" in page.text(".page-compare .bill")
        workbook = openpyxl.load_workbook(page.download("Workbook", "xlsx"))
        assert any({"south", "firewall"} <= set(row) for sheet in workbook for row in sheet.values)
        verdict = nfvplan.check(page.download("Scenario that", "yaml"), page.download("Plan (JSON)", "json"))
        assert verdict.valid and verdict.cost == 330 and verdict.aftermaths


def test_hostile_names_show_as_typed_and_neither_a_reload_nor_a_crash_loses_an_edit(browser, tmp_path):
    a, b, function, chain = NAMES
    scenario = {
        "name": a,
        "sites": [{"name": a, "capacity": {"cpu": 8, chain: 1}}, {"name": "plain"}],
        "links": [{"from": a, "to": "plain", "latency": 2}],
        "functions": [{"name": function, "resources": {"cpu": 4}, "cost": 5}],
        "chains": [{"name": chain, "functions": [function]}],
        "demands": [{"name": function, "chain": chain, "from": "plain", "traffic": 1, "max_latency": 1}],
    }
    (given := tmp_path / "given.json").write_text(text := json.dumps(scenario))
    with Workbench(tmp_path, given, browser=browser) as page:
        page.find(".nfvplan-map text", a)
        page.click("Tables")
        page.find(".ag-header-cell", chain)
        page.type(1, "name", b)
        page.table("links")
        page.find(page.cell(0, "to"), b)

        page.click("Solve", ".bar button:enabled")
        page.find(".bar button", "Stop")
        for child in psutil.Process(page.process.pid).children():
            if "spawn_main" in " ".join(child.cmdline()):
                child.kill()
        page.find(".result", "Your scenario and your plans are kept")
        browser.refresh()
        page.find(".nfvplan-map text", b)

        page.solve("Plan 1: no plan")
        page.find(".result .good", f"raise the latency limit of {function} to 2 ms")
        page.click("Apply this and solve")
        page.find(".bill", f"{a}instance{function}")
        page.click(a, "circle.site")
        browser.refresh()
        page.find(".effect", f"If {a} fails")
        page.find(".effect .hint", function)
        assert page.text(".chip.failed > div") == page.text(".bar .name") == a

        page.click("Tables")
        page.table("demands")
        page.find(page.cell(0, "max_latency"), "2").send_keys(Keys.CONTROL, "z")
        page.find(page.cell(0, "max_latency"), "1")
        assert [page.text(page.cell(0, key)) for key in ("name", "chain", "from", "max_latency")] == [
            function,
            chain,
            b,
            "1",
        ]
        page.drop({"<b>{{7*7}}.csv": f"name,{a}\n{b},{chain}\n".encode()})
        for selector, name in [(".chip", "<b>{{7*7}}.csv"), (".sheet th", a), (".sheet td", b), (".sheet td", chain)]:
            page.find(selector, name)
        assert not page.all("img")
        [draft] = page.until(lambda: list(tmp_path.glob("drafts/draft-*.json")))
        assert nfvplan.load(draft).sites[1].name == b and given.read_text() == text
