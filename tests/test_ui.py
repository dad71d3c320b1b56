"""The workbench without a browser: its tables, its jobs, and what its server refuses."""

import asyncio
import json
import socket

import httpx
import pytest
import yaml
from workbench import Workbench

import nfvplan
from nfvplan import examples
from nfvplan.formats.scenario_file import plain_data
from nfvplan.report.map import map_data
from nfvplan.ui import tables
from nfvplan.ui.cells import cells_of
from nfvplan.ui.draft import Draft, Version
from nfvplan.ui.guard import LARGEST_UPLOAD
from nfvplan.ui.intake import Intake
from nfvplan.ui.jobs import drafts, failing, plans, reading, solving
from nfvplan.ui.question import Question
from nfvplan.ui.workers import JobError, Worker

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")


@pytest.fixture
def drop(tmp_path):
    """Reads files as if they were dropped in. `chosen` is by file name."""
    folder = tmp_path / "dropped"
    folder.mkdir()

    def read(files, chosen=None, base=None):
        for name, content in files.items():
            (folder / name).write_text(content, encoding="utf-8")
        choices = {str(folder / name): own for name, own in (chosen or {}).items()}
        return reading.read_files([folder / name for name in files], choices, folder, base or {})

    return read


@pytest.fixture
def opened(tmp_path):
    return lambda name: reading.read_example(name, tmp_path)


def edited(version, *cells):
    data = version.data
    for cell in cells:
        data = tables.with_cell(data, *cell)
    return Version(data)


def rounded(data):
    """A cell shows twelve digits."""
    return json.loads(json.dumps(data), parse_float=lambda text: f"{float(text):.12g}")


def setting(version, name):
    return [row["setting"] for row in tables.rows_of(version.data, "settings")].index(name)


@pytest.mark.parametrize("name", examples.descriptions())
def test_an_example_is_the_same_after_its_cells_are_typed_again_and_it_is_downloaded(name, opened, example, tmp_path):
    version = opened(name)
    cells = [
        (kind, index, column, text)
        for kind in tables.KINDS
        for index, row in enumerate(tables.rows_of(version.data, kind)[:30])
        for column, text in cells_of(row).items()
        if kind != "settings" or column == "value"
    ]
    (tmp_path / "again.yaml").write_bytes(drafts.scenario_file(edited(version, *cells)))
    expected, again = (plain_data(nfvplan.load(path)) for path in (example(name), tmp_path / "again.yaml"))
    assert rounded(again) == rounded(expected)


@pytest.mark.parametrize(
    "kind, index, column, text, message",
    [
        ("links", 0, "latency", "4 parsecs", "not a unit"),
        ("links", 0, "to", "cty", "did you mean 'city'"),
        ("sites", 0, "capacity.cpu", "-1", "negative"),
        ("hosts", 0, "capacity.memory", "much", "amount of memory"),
        ("chains", 0, "functions", "firewall, nat", "unknown function 'nat'"),
        ("chains", 0, "functions", "", "list the functions"),
        ("demands", 2, "traffic", "", "needs 'traffic'"),
        ("demands", 1, "chain", "", "required"),
        ("settings", "limits.budget", "value", "lots", "not a cost"),
    ],
)
def test_a_fault_is_at_its_cell(drop, kind, index, column, text, message):
    hosted = examples.text("first").replace("capacity: {cpu: 64}", "hosts: [{name: h, capacity: {cpu: 64}}]")
    version = drop({"first.yaml": hosted})["version"]
    index = setting(version, index) if kind == "settings" else index
    faults = drafts.check(edited(version, (kind, index, column, text)))[0]
    assert list(faults) == [kind] and list(faults[kind]) == [index] and message in faults[kind][index][column]


def test_a_new_name_is_followed_and_undo_takes_it_back(opened):
    draft = Draft()
    draft.put(first := opened("first"))
    for cell in [("sites", 0, "name", "a, b"), ("functions", 0, "name", '"x", y'), ("chains", 0, "name", "007")]:
        draft.edit(tables.with_cell(draft.data, *cell), "an edit")
    scenario = drafts.scenario_of(edited(draft.version, ("chains", 0, "functions", '"""x"", y"')))
    assert (scenario.links[0].source, scenario.chains[0].functions) == ("a, b", ['"x", y'])
    assert {demand.chain for demand in scenario.demands} == {"007"}
    for _ in range(3):
        draft.undo()
    assert draft.version is first and first.data == opened("first").data
    draft.redo()
    assert draft.data["sites"][0]["name"] == "a, b"


def test_rows_are_sorted_by_size_whatever_their_units_and_searched():
    data = {"demands": [{"name": "a", "traffic": "2 Gbps"}, {"name": "Ab", "traffic": 300}, {"name": "c"}]}
    for search, indexes in [("", [1, 0, 2]), ("a", [1, 0]), ("gbps", [0])]:
        block = tables.block(data, "demands", {}, slice(0, 9), search, "traffic", False)
        assert [row["index"] for row in block["rows"]] == indexes


def test_the_operators_sheets_read_as_the_command_line_reads_them(drop, data):
    files = {path.name: path.read_text(encoding="utf-8") for path in sorted((data / "operator").iterdir())}
    found = drop(files)
    [fault] = next(sheet for sheet in found["sheets"] if sheet["title"] == "traffic.csv")["cells"].items()
    assert fault[0] == (2, 5) and "choose Tags above the column 'Peering' of sites.csv" in fault[1]
    version = drop(files, {"sites.csv": {"columns": {"Peering": {"key": "tags"}}}})["version"]
    mapped = files["network.yaml"].replace("sites.csv", "{table: sites.csv, columns: {Peering: tags}}")
    expected = nfvplan.load(yaml.safe_load(mapped), folder=data / "operator")
    assert drafts.scenario_of(version) == expected.model_copy(update={"currency": "EUR", "cost_period": "year"})


def test_a_sheet_in_other_words_is_mapped_and_mended_in_place(drop):
    files = {"blatt.csv": "Netz 2027\nVon;Nach;Strecke;Miete\nBonn;Köln;30;900\nKöln;Essen;weit;1200\n"}
    [sheet] = drop(files)["sheets"]
    assert sheet["kind"] is None and [one["name"] for one in sheet["columns"]] == ["Von", "Nach", "Strecke", "Miete"]
    columns = {"Von": {"key": "from"}, "Nach": {"key": "to"}, "Strecke": {"key": "length", "unit": "mi"}}
    chosen = {"kind": "links", "columns": columns}
    found = drop(files, {"blatt.csv": chosen})
    assert found["version"] is None and list(found["sheets"][0]["cells"]) == [(4, 2)]
    links = drafts.scenario_of(drop(files, {"blatt.csv": chosen | {"cells": {(4, 2): "50"}}})["version"]).links
    assert [link.length for link in links] == pytest.approx([48.28032, 80.4672])


def test_prices_keep_their_terms(drop):
    sheet = "name,servers,cpu per server,Cost per server (EUR over 5y),Site cost (EUR/month)\na,2,64,18000,100\n"
    version = drop({"sites.csv": sheet})["version"]
    [site] = drafts.scenario_of(edited(version, ("settings", setting(version, "cost_period"), "value", "year"))).sites
    assert (site.setup_cost, site.hosts[0].cost) == pytest.approx((1200, 3600))


def test_a_sheet_can_replace_one_table_of_the_draft(drop, opened):
    first = opened("first")
    data = drop({"traffic.csv": "from,traffic\ncity,5\n"}, base=first.data)["version"].data
    assert [row["from"] for row in data["demands"]] == ["city"] and data["functions"] == first.data["functions"]
    assert first.data == opened("first").data


@pytest.mark.parametrize(
    "text",
    [
        "sites: ../kept.csv",
        "sites: {table: FOLDER/kept.csv}",
        "sites: [{table: ../kept.csv}]",
        "include: [..]",
        "include: ../kept.csv",
        "topology: ../kept",
        "topology: {source: FOLDER/kept}",
        "series: {file: ../kept.csv}",
        "functions: [{name: f, descriptor: ../kept.csv}]",
    ],
)
def test_a_dropped_scenario_reads_no_file_that_was_not_dropped(drop, tmp_path, text):
    for name in ("kept.csv", "kept"):
        (tmp_path / name).write_text("name,cpu\nprivate,4\n")
    found = drop({"s.yaml": "name: s\n" + text.replace("FOLDER", str(tmp_path))})
    assert found["version"] is None and "drop that in too" in found["faults"][0] and "private" not in str(found)


def test_an_upload_stays_in_its_folder_and_within_the_limits(tmp_path):
    intake = Intake(type("Bench", (), {"folder": tmp_path}))
    for name in ("../up.csv", "C:\\data\\win.csv", ".."):
        intake.add(name, b"x")
    assert sorted(path.name for path in (tmp_path / "dropped").iterdir()) == ["file", "up.csv", "win.csv"]
    with pytest.raises(nfvplan.InputError, match="past the limits"):
        intake.add("large.csv", bytes(LARGEST_UPLOAD))


@pytest.mark.parametrize(
    "name, cells, question",
    [
        ("first", [("demands", 0, "max_latency", "0.1ms")], Question()),
        ("first", [("sites", 0, "capacity.cpu", "2")], Question()),
        ("first", [("settings", "limits.budget", "value", "100")], Question()),
        ("first", [("links", 0, "bandwidth", "1 Gbps")], Question(traffic=2)),
        ("ring", [("settings", "survive.latency_factor", "value", "1")], Question()),
        (
            "ring",
            [("settings", "survive.failures", "value", "compute"), ("links", 2, "bandwidth", "10")],
            Question(without=("link=north,east",)),
        ),
    ],
)
def test_the_remedy_gives_a_plan(opened, name, cells, question):
    version = opened(name)
    cells = [(kind, setting(version, at) if kind == "settings" else at, *rest) for kind, at, *rest in cells]
    [refused] = solving.solve(edited(version, *cells), question)
    assert refused["status"] == "infeasible" and "--partial" not in refused["reason"]
    assert solving.solve(Version(refused["remedy"]), question)[0]["found"]


def test_a_failure_is_shown_as_the_failure_study_finds_it(opened):
    version = Version({key: value for key, value in opened("ring").data.items() if key != "survive"})
    [outcome] = solving.solve(version, Question())
    case = outcome["case"]
    for row in nfvplan.failures(*plans.opened(case), workers=1):
        groups = failing.effect(case, None, [row["failure"]])["groups"]
        assert sum(group["count"] for group in groups.values()) == len(row["lost"]["demands"])
        found = failing.rerouting(case, None, [row["failure"]])
        assert found.get("reroutable", {"names": []})["names"] == sorted(row["rerouted"]["demands"])
    scenario, plan = plans.opened(case)
    rest = plan._decisions(routes=[route for route in plan.routes if route.demand != "ferry"])
    loads = [link["load"] for link in map_data(scenario, rest)["links"]]
    assert list(failing.effect(case, None, ["site=island"])["loads"].values()) == pytest.approx(loads)
    both = ["link=north,east", "link=east,south"]
    assert failing.effect(case, None, both)["groups"]["cut_off"]["names"] == ["ferry", "homes"]
    assert "homes" not in str(failing.rerouting(case, None, both))
    [without] = solving.solve(version, Question(without=("site=island",)))
    assert without["found"] and "leaves out 1 demand (200 Mbps)" in without["warnings"][0]


def test_periods_and_years_can_be_stepped_through(opened):
    [day] = solving.solve(opened("day"), Question())
    assert plans.in_one_period(day["case"], 0)["traffic"] == 260 + 289 + 2170 + 2067 + 1879
    years = solving.solve(opened("first"), Question(years=2, growth=100))
    assert [year["totals"]["instance"] for year in years] == [3, 6]
    assert all(nfvplan.check(*plans.opened(year["case"])).valid for year in years)


def test_a_worker_that_dies_is_replaced(tmp_path):
    async def run():
        worker = Worker("reading")
        job = asyncio.ensure_future(worker.run("reading:read_example", "first", tmp_path))
        while worker._process is None or worker._process.pid is None:
            await asyncio.sleep(0.01)
        worker._process.kill()
        with pytest.raises(JobError, match="ended unexpectedly"):
            await job
        assert (await worker.run("reading:read_example", "first", tmp_path)).data["name"] == "first"
        worker.end()

    asyncio.run(run())


def test_the_server_refuses_other_hosts_and_origins_and_large_uploads(tmp_path, refusal):
    with Workbench(tmp_path) as bench, httpx.Client(base_url=bench.address, trust_env=False, timeout=60) as client:
        assert bench.address.startswith("http://127.0.0.1:")
        assert "default-src 'self'" in client.get("/").headers["content-security-policy"]
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        upgrade |= {"Sec-WebSocket-Key": "c2l4dGVlbiBieXRlcyEhIQ=="}
        channel = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
        assert client.get(channel, headers=upgrade | {"Origin": bench.address}).status_code == 101
        for headers in (
            {"Host": "planner.example"},
            {"Origin": "http://localhost:1"},
            {"Sec-Fetch-Site": "cross-site"},
        ):
            assert client.get("/rows/sites?start=0&end=9", headers=headers).status_code == 403
            assert client.get(channel, headers=upgrade | headers).status_code == 403
        port = int(bench.address.rpartition(":")[2])
        for header, status in [
            (f"Content-Length: {LARGEST_UPLOAD + 1}", b"413"),
            ("Transfer-Encoding: chunked", b"411"),
        ]:
            with socket.create_connection(("127.0.0.1", port)) as connection:
                connection.sendall(f"POST / HTTP/1.1\r\nHost: localhost\r\n{header}\r\n\r\n".encode())
                assert connection.recv(12).endswith(status)
        assert "cannot listen on port" in refusal("ui", "--port", port, "--no-browser")
    assert "no such file" in refusal("ui", "absent.yaml", "--no-browser")
    assert list(tmp_path.iterdir()) == []
