"""Tables as people save them: the same scenario, or a message that names the cause."""

import json
from pathlib import Path

import openpyxl
import pytest

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
CLEAN = "name,lat,lon,cpu,memory,setup_cost\nZürich,47.4,8.5,1200,0.5,1500.5\n007,46.2,-6.1,16,64,0\n"
FORMS = {
    "a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 and tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a code page": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200").encode(),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1500.5", '"$1,500.50"').encode(),
    "spaces and capitals": CLEAN.replace("name,lat", " NAME , Lat ").replace(",16,", ", 16 ,").encode(),
    "a title and empty rows": ("Sites, as of May\n,,\n\n" + CLEAN.replace("\n007", "\n,,,,,\n007")).encode(),
    "a code fence": f"```csv\n{CLEAN}```\n".encode(),
    "a stated separator": ("sep=|\n" + CLEAN.replace(",", "|")).encode(),
    "other names and units": (
        "Site,Latitude,Longitude,vCPUs,RAM (MiB),Setup cost,Comment\n"
        "Zürich,47.4,8.5,1 200,512,1500.5,new\n007,46.2,-6.1,16,64 GiB,0,\n"
    ).encode(),
}


def sites_of(content, name="sites.csv"):
    Path(name).write_bytes(content)
    return [(one.name, one.lat, one.lon, one.capacity, one.setup_cost) for one in nfvplan.load({"sites": name}).sites]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_a_table_reads_the_same(cli, form):
    assert sites_of(FORMS[form]) == [
        ("Zürich", 47.4, 8.5, {"cpu": 1200, "memory": 0.5}, 1500.5),
        ("007", 46.2, -6.1, {"cpu": 16, "memory": 64}, 0),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name;cpu\na;1,200\n", "sites.csv:2: cpu: '1,200' is ambiguous"),
        ("name,cpu\na,1,5\n", "sites.csv:2: has more cells than the header"),
        ("name,cpu,memory\na,4,8 ms\n", "sites.csv:2: memory:"),
        ("name,cpu,memroy\na,4,8\n", "memroy"),
        ("name,cpu\na,4\nTotal,5\n", "row of totals"),
        ("name,cpu,cores\na,4,8\n", "both mean cpu"),
        ("name,cpu\na,4\na,#REF!\n", "sites.csv:3"),
        ('name,cpu\n"a,4\nb,5\n', "never closed"),
        ("a,4\nb,5\n", "no header row"),
    ],
)
def test_a_doubtful_table_gets_a_message(cli, text, message):
    with pytest.raises(nfvplan.InputError) as raised:
        sites_of(text.encode())
    assert message in str(raised.value)


def test_a_traffic_matrix_runs_from_row_to_column_and_an_unused_column_is_noted(convert):
    Path("matrix.csv").write_text("Traffic in Gbps\n;a;b;c\na;-;1,5;\nb;2;0;0\nc;;;\n")
    Path("links.csv").write_text("Source,Target,Delay (µs),Capacity [Gbps],Owner\na,b,250,10,us\n")
    scenario = convert("matrix.csv", "links.csv")
    assert [(one["from"], one["to"], one["traffic"]) for one in scenario["demands"]] == [
        ("a", "b", 1500),
        ("b", "a", 2000),
    ]
    assert scenario["links"] == [{"from": "a", "to": "b", "latency": 0.25, "bandwidth": 10_000}]
    assert "not used: Owner" in scenario["description"]


def test_the_workbook_gives_the_first_examples_plan_however_it_is_typed(cli, example):
    expected = json.loads(cli("solve", example("first"), "--json").out)
    cli("example", "workbook")
    book = openpyxl.load_workbook("workbook.xlsx")
    for sheet in book:
        sheet.title = f"{sheet.title.title()} 2026"
        for cell in sheet[1]:
            cell.value = f" {cell.value.title()} " if "(" not in cell.value else cell.value
        sheet.insert_rows(1, 2)
        sheet["A1"] = "Draft"
    book.create_sheet("Notes")["A1"] = "Ask about the prices."
    book.save("typed.xlsx")
    for name in ("workbook.xlsx", "typed.xlsx"):
        plan = json.loads(cli("solve", name, "--json").out)
        assert (plan["objective"], plan["pools"], plan["routes"]) == tuple(
            map(expected.get, ("objective", "pools", "routes"))
        )


def test_a_formula_without_a_value_is_not_an_empty_cell(refusal):
    book = openpyxl.Workbook()
    book.active.append(["name", "cpu"])
    book.active.append(["a", "=2*4"])
    book.save("sites.xlsx")
    assert "never calculated" in refusal("convert", "sites.xlsx")


@pytest.mark.parametrize("name", ["first", "hosts", "germany50"])
@pytest.mark.parametrize("suffix", ["json", "yaml"])
def test_a_converted_scenario_is_the_same_scenario(cli, example, name, suffix):
    assert cli("convert", example(name), "-o", f"explicit.{suffix}").status == 0
    loaded = [nfvplan.load(path).model_dump(exclude={"description"}) for path in (f"{name}.yaml", f"explicit.{suffix}")]
    assert loaded[0] == loaded[1]


@pytest.mark.parametrize("slip", ["LYÓN", "Lyón.", "Lyo\u0301n", "Ｌｙón"])
def test_a_slip_does_not_become_a_site_of_its_own(refusal, slip):
    Path("links.csv").write_text(f"from,to,latency\nLyón,Paris,1\n{slip},Nice,2\n", encoding="utf-8")
    Path("hosts.csv").write_text(f"host,site,cpu\na,Lyón,1\nb,{slip},2\n", encoding="utf-8")
    assert "look like one" in refusal("convert", "links.csv") and "look like one" in refusal("convert", "hosts.csv")


def test_a_bad_setting_names_its_line(refusal):
    Path("settings.csv").write_text("setting,value\nname,x\nobjectiv,cost\nlimits.budget,lots\n")
    message = refusal("convert", "settings.csv")
    assert "settings.csv:3: objectiv: unknown key" in message and "settings.csv:4: limits.budget" in message


OUTSIDE = {  # the objective, or None for no plan
    "fibre-length-ignored/s.yaml": None,
    "kilo-euro-header/s.yaml": 18_600,
    "limit-columns-dropped/s.yaml": 400,
    "merged-cells/merged-limit.xlsx": None,
    "merged-cells/merged-to.xlsx": 18_775.2,
    "ordinary-refusals/f_tab/s.yaml": 200,
    "ordinary-refusals/s_cost3/s.yaml": 18_200,
    "ordinary-refusals/unitrow.xlsx": 18_775.2,
    "ordinary-refusals/util70p/s.yaml": 200,
    "own-resource-unit-dropped/s.yaml": 200,
    "ram-gb-vs-gib/dearer/s.yaml": 18_775.2,
    "ram-gb-vs-gib/s.yaml": 0,
    "unit-in-cell-format/fmtunit.xlsx": 18_775.2,
}


@pytest.mark.parametrize("case", OUTSIDE)
def test_sheets_that_were_misread_give_the_right_plan(shared, case):
    plan = nfvplan.solve(shared / "faults" / "tables" / case, strict=True)
    expected = ("infeasible", None) if OUTSIDE[case] is None else ("optimal", pytest.approx(OUTSIDE[case]))
    assert (plan.status, plan.objective) == expected
