"""A planner's own sheets: their columns, values and layouts give the right entries, or say why not."""

from pathlib import Path

import openpyxl
import pytest
import yaml

import nfvplan
from nfvplan.formats.tables.cells import Sheet
from nfvplan.formats.tables.kinds import kind_of
from nfvplan.model.resolved import Resolved

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
SITES = [{"name": name, "lat": lat, "lon": 0, "capacity": {"cpu": 8}} for lat, name in enumerate("ABC")]


@pytest.fixture
def table(read):
    """The entries of one table, each with only the keys of those expected, and what reading said."""

    def entries(kind, content, keys=None):
        files = {"t.csv": content} if isinstance(content, str) else {}
        if not files:
            book = openpyxl.Workbook()
            content(book.active)
            book.save("t.xlsx")
        source = {"table": "t.csv" if files else "t.xlsx"} | (keys or {})
        around = {"sites": SITES} if kind in ("links", "demands", "functions") else {}
        scenario = read({"s.json": around | {kind: source}} | files)
        rows = [host for site in scenario["sites"] for host in site["hosts"]] if kind == "hosts" else scenario[kind]
        return rows, scenario

    return entries


def cut(rows, like):
    assert len(rows) == len(like), rows
    return [{key: row.get(key) for key in keys} for row, keys in zip(rows, like, strict=True)]


def servers(count, **capacity):
    return {"hosts": [{"name": "A-server", "count": count, "capacity": capacity}], "capacity": None}


AB, BA = {"from": "A", "to": "B"}, {"from": "B", "to": "A"}
NETBOX_DEVICES = (
    "Name,Status,Tenant,Site,Rack,Role,Type\ns,Active,,A,1,Server,x\nt,Offline,,A,1,Server,x\nu,,,A,1,PDU,y"
)
NETBOX_CIRCUITS = "Circuit ID,Provider,Status,Side A,Side Z,Commit Rate\n"
# The kind, the table, its further keys in the scenario, and what its entries must hold.
READ = [
    ("sites", "Site,Setup cost (k€)\nA,120", {}, [{"setup_cost": 120_000}]),
    ("sites", "Site,Setup cost (kEUR)\nA,1.5\nB,€2M", {}, [{"setup_cost": 1500}, {"setup_cost": 2e6}]),
    ("sites", "Site,Capex (€ '000)\nA,12", {}, [{"setup_cost": 12_000}]),
    ("sites", 'Site,Setup cost\nA,"€120,000"', {}, [{"setup_cost": 120_000}]),
    ("sites", "Site;Setup cost\nA;120.000 €", {}, [{"setup_cost": 120_000}]),
    ("sites", "Site;Setup cost\nA;1,200", {"decimal": ","}, [{"setup_cost": 1.2}]),
    ("sites", "Site,Price factor (%)\nA,50\nB,70%", {}, [{"price_factor": 0.5}, {"price_factor": pytest.approx(0.7)}]),
    (
        "sites",
        "Site,Cores,RAM （GB）,Disk\nA,4 vCPU,256,1GiB",
        {},
        [{"capacity": {"cpu": 4, "memory": 256, "disk": 1}}],
    ),
    ("sites", "Site,Cores,RAM\nA,unlimited,unlimited", {}, [{"capacity": "unlimited"}]),
    ("sites", "Site,quota.power (kW)\nA,4", {}, [{"quota": {"power": 4000}}]),
    ("sites", "Site,capacity.hugepages-1Gi\nA,8", {}, [{"capacity": {"hugepages-1Gi": 8}}]),
    ("sites", "Site,Cores,Setup cost\n,cores,k€\nA,4,3", {}, [{"capacity": {"cpu": 4}, "setup_cost": 3000}]),
    ("sites", "Site,Servers,vCPU,RAM (GB)\nA,10,64,256", {}, [servers(10, cpu=64, memory=256)]),
    ("sites", "Site,Nodes,Total vCPU,RAM per node\nA,4,256,1TB", {}, [servers(4, cpu=64, memory=1024)]),
    ("sites", "Site,Cores\nA,4\nB,4\nSubtotal,8\nC,1\nTotal,9", {}, [{"name": name} for name in "ABC"]),
    ("sites", "Site,Cores\nA,4\nSite,Cores\nB,4", {}, [{"name": "A"}, {"name": "B"}]),
    ("sites", "Site,Cores\nA,4", {"capacity": {"gpu": 1}}, [{"capacity": {"cpu": 4, "gpu": 1}}]),
    ("sites", "Ort;Miete\nA;2", {"columns": {"Ort": "name", "miete": "setup_cost (k€)"}}, [{"setup_cost": 2000}]),
    (
        "sites",
        "Site,Tier,Peering,IX\nA,1,Yes,x\nB,2,No,",
        {"columns": {"Tier": {"key": "tags", "values": {"1": "core"}}, "Peering": "tags", "IX": {"tag": "ix"}}},
        [{"tags": ["core", "Peering", "ix"]}, {"tags": ["2"]}],
    ),
    (
        "sites",
        "Site,Cost,Use\nA,5,dc\nB,6,shop",
        {"columns": {"Cost": "ignore", "Use": {"keep": "DC"}}},
        [{"setup_cost": None}],
    ),
    (
        "sites",
        "Site,Rent (€/yr),Servers,Cores,Server cost ($/month)\nA,4,1,1,5",
        {"columns": {"Server cost": {"factor": 11}}},
        [{"setup_cost": 4}],
    ),
    ("hosts", "Site,Model,Qty,Cores\nA,R650,10,64", {}, [{"name": "A-R650", "count": 10, "tags": ["R650"]}]),
    ("hosts", "Host,Site,Model,Cores\nh,A,R650,1", {}, [{"name": "h", "tags": None}]),
    ("hosts", "Host,Site,Model,Cores\nh,A,R650,1", {"columns": {"Model": "model"}}, [{"tags": ["R650"]}]),
    ("hosts", NETBOX_DEVICES, {"capacity": {"cpu": 8}}, [{"name": "s", "capacity": {"cpu": 8}}]),
    ("links", "Site A,Site B,Speed\nA,B,10G\nB,C,2x100G", {}, [{"bandwidth": 1e4}, {"bandwidth": 2e5}]),
    ("links", "From,To,Link capacity (Gbps)\nA,B,1\nB,C,unlimited", {}, [{"bandwidth": 1000}, {"bandwidth": None}]),
    ("links", "A-End,Z-End,Length (km)\nA,B,240", {"latency": 9}, [{"length": 240, "latency": None}]),
    ("links", "From,To,Price (€/Gbps/month)\nA,B,500", {}, [{"cost": 0.5}]),
    ("links", "From,To,RTT (ms)\nA,B,4", {"columns": {"RTT": {"key": "latency", "factor": 0.5}}}, [{"latency": 2}]),
    ("links", "From,To,Speed\nA,B,10", {"columns": {"Speed": {"unit": "Gbps"}}}, [{"bandwidth": 1e4}]),
    ("links", "From,To,Capacity (Gbps)\nA,B,10\nB,A,10", {}, [AB | {"bandwidth": 1e4, "oneway": None}]),
    ("links", "From,To,Delay\nA,B,1\nB,A,2", {}, [AB | {"latency": 1, "oneway": True}, BA | {"latency": 2}]),
    ("links", "From,To,Delay,Speed\nA,B,1,10G\nA,B,1.4,10G", {}, [{"latency": 1.4, "bandwidth": 2e4}]),
    ("links", ",A,B\nA,0,1.2\nB,1.2,0", {}, [AB | {"latency": 1.2, "oneway": None}]),
    ("links", "RTT (us),A,B,C\nA,-,4000,\nB,,-,\nC,,,-", {}, [AB | {"latency": 2}]),
    ("links", ",A,B\nA,,80\nB,,", {"unit": "km"}, [AB | {"length": 80}]),
    ("links", NETBOX_CIRCUITS + "1,X,Active,A,B,10000000\n2,X,Active,B,A,1000000", {}, [AB | {"bandwidth": 11_000}]),
    ("links", NETBOX_CIRCUITS + "1,X,Active,A,B,\n2,X,Active,C,,\n3,X,Decommissioned,B,C,", {}, [AB]),
    ("demands", "Site ID,Traffic (Gbps)\nA,1.5", {}, [{"from": "A", "traffic": 1500}]),
    ("demands", "From,Traffic (Mpps),Latency SLA (ms)\nA,2,1", {}, [{"rate": 2e6, "max_latency": 1}]),
    ("demands", "From,To,Traffic\nA,Any,1", {"columns": {"To": {"values": {"any": "C"}}}}, [{"to": "C"}]),
    ("demands", "From,To,Traffic\nA,B,1\nB,A,2\n,,3", {}, [AB, BA]),
    ("demands", "Mbps,a,B,Total,Notes\nA,0,9,9,x\nB,2,0,2,\nTotal,2,9,11,", {}, [AB | {"traffic": 9}, BA]),
    ("functions", "VNF,Capacity (Gbps),Licence cost\nf,1,100", {}, [{"throughput": 1000, "license_cost": 100}]),
    ("functions", "Name,Throughput,Max utilisation (%)\nf,1G,50", {}, [{"max_utilization": 0.5}]),
    ("functions", "Name,resources.power (W)\nf,200", {}, [{"resources": {"power": 200}}]),
]


@pytest.mark.parametrize("kind, text, keys, expected", READ, ids=lambda value: str(value)[:40])
def test_a_table_is_read_without_a_warning(table, kind, text, keys, expected):
    rows, scenario = table(kind, text, keys)
    assert (cut(rows, expected), scenario["warnings"]) == (expected, "")


@pytest.mark.parametrize(
    "kind, text, warning, expected",
    [
        ("links", "From,To,Cost (EUR/month)\nA,B,2500", "a link's cost is per Mbps carried", [{"cost": None}]),
        ("links", "From,To,Cost (EUR)\nA,B,2", "is read as a cost per Mbps", [{"cost": 2}]),
        ("links", "From,To,RTT\nA,B,4", "factor: 0.5", [{"latency": None}]),
        ("links", "From,To,Speed\nA,B,10G\nB,C,10", "without a unit", [{}, {"bandwidth": 10}]),
        ("links", "From,To,Length\nA,B,long", "line 2 cannot be read as length", [{"length": None}]),
        ("demands", "From,Traffic,Frist\nA,1,5 ms", "'Frist' is not read", [{"max_latency": None}]),
        ("demands", "From,Traffic,UL (Gbps)\nA,1,2", "'traffic' is given too", [{"traffic": 1}]),
        ("demands", "In Gbps\nFrom,Traffic\nA,1", "the title names a unit", [{"traffic": 1}]),
        ("demands", "name,lon,lat\nA,2,48\n\nsource,dest,traffic,name\nA,B,5,x", "several tables", [AB]),
        ("demands", ",A,B,Total\nA,0,9,7\nB,2,0,2", "not the sums", [AB, BA]),
        ("sites", "Site,Cores,Servers\nA,4,a few", "'Servers' is not read", [{"capacity": {"cpu": 4}}]),
        ("sites", "Site,Rent,Opex\nA,4,5", "several columns could be setup_cost", [{"setup_cost": None}]),
        ("sites", "Site,Cost (lakh)\nA,4", "without regard to 'lakh'", [{"setup_cost": 4}]),
        ("sites", "Site,Cost\nA,€4\nB,$5", "different currencies (EUR, USD)", [{}, {}]),
        ("sites", "Site,Rent (€/yr),Servers,Cores,Server cost (€/month)\nA,4,1,1,5", "different periods", [{}]),
        ("sites", "Site,quota.nic (Gbps),max_vm.nic (Mbps)\nA,,", "amounts of nic in different units", [{}]),
        ("links", "Here,There\nA,B\nB,C", "line 2 is taken for the header", [{"from": "B"}]),
        ("sites", "Site,Status\nA,Retired", "count as in service", [{"name": "A"}]),
        ("sites", "Site,Cores\nA,4\nTotal Energies,4", "may be a row of totals", [{}, {}]),
        ("sites", "Site\nLyon\nLYON", "differ only in case", [{}, {}]),
        ("hosts", NETBOX_DEVICES, "gives no sizes", [{"name": "s"}]),
        ("hosts", "Host,Site,Rack,Cores\na,A,r1,1\nb,A,R1,1", "racks of A", [{}, {}]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_may_be_misread_loads_with_a_warning(table, kind, text, warning, expected):
    rows, scenario = table(kind, text)
    assert cut(rows, expected) == expected and warning in scenario["warnings"]


@pytest.mark.parametrize(
    "kind, text, keys, message",
    [
        ("demands", "Town,Traffic\nA,1", {}, "t.csv:1: the header (Town, Traffic) has no column for 'from'"),
        ("demands", "From,To,Traffic\nA,X,1\nB,X,1", {}, "t.csv:2: to: unknown site 'X'; choose from A, B, C (also on"),
        ("sites", "name,cost\na,1\n\nname,lon,lat\nb,x,y\nc,z,z", {}, "several tables, with headers on lines 1, 4"),
        ("links", "From,To,Delay (ms)\n,,us\nA,B,1", {}, "t.csv:2: says 'us' under 'Delay (ms)'"),
        ("sites", "Site;Cores\nA;120,000", {}, "write 120000, or state the decimal mark"),
        ("sites", "Site,Cores,RAM\nA,unlimited,4", {}, "unlimited as a whole or not at all"),
        ("sites", "Site,Cost\nA,9/month", {}, "give the scenario a 'cost_period'"),
        ("sites", "Site,Tier\nA,1", {"columns": {"Teir": "tags"}}, "did you mean 'Tier'?"),
        ("sites", "Site,Tier\nA,1", {"columns": {"Tier": "tagz"}}, "did you mean 'tags'?"),
        ("sites", "Site,Tier\nA,1", {"columns": {"Tier": {"key": "tags", "unit": "ms"}}}, "tags is not a number"),
        ("sites", "Site,Tier\nA,1", {"columns": {"Tier": {"tags": "x"}}}, "sites.columns.Tier.tags: unknown key"),
        ("sites", "Site,IX\nA,maybe", {"columns": {"IX": {"tag": "ix"}}}, "t.csv:2: IX: 'maybe' is neither yes nor"),
        ("links", "From,To,Capacity (GB/s)\nA,B,1", {}, "'GB/s' is not a unit for traffic"),
        ("links", "From,To,Length\nA,B,long", {"columns": {"Length": "length"}}, "t.csv:2: Length: 'long'"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_refusal_names_the_cause(table, kind, text, keys, message):
    with pytest.raises(nfvplan.InputError) as raised:
        table(kind, text, keys)
    assert message in str(raised.value) and len(raised.value.faults) == 1


@pytest.mark.parametrize(
    "header, value, pattern, expected",
    [
        ("Capacity", 100, '0" Gbps"', {"bandwidth": 1e5}),
        ("Capacity", 100, "0\\ \\G", {"bandwidth": 1e5}),
        ("Capacity", 10_000, '0.0," Gbps"', {"bandwidth": 1e4}),
        ("Capacity", 10_000, '[>=1000]0.0," Gbps";0" Mbps"', {"bandwidth": 1e4}),
        ("Capacity (Gbps)", 1.25, "#,##0.00_);[Red](#,##0.00)", {"bandwidth": 1250}),
        ("Cost per Mbps (k€)", 1.25, "#,##0.00\\ [$€-407]", {"cost": 1250}),
    ],
)
def test_a_cells_format_gives_its_unit(table, header, value, pattern, expected):
    def fill(sheet):
        sheet.append(["From", "To", header]), sheet.append(["A", "B", value])
        sheet["C2"].number_format = pattern

    rows, scenario = table("links", fill)
    assert (cut(rows, [expected]), scenario["warnings"]) == ([expected], "")


def test_merged_cells_hold_for_all_their_rows_and_a_row_of_units_for_its_columns(table):
    def fill(sheet):
        for row in (["Plan"], ["From", "To", "Traffic", "Latency"], [None, None, "Gbps", "us"], ["North"]):
            sheet.append(row)
        sheet.append(["A", "C", 1, 300]), sheet.append(["B", None, 2])
        for cells in ("A1:D1", "A2:A3", "A4:D4", "B5:B6", "D5:D6"):
            sheet.merge_cells(cells)

    expected = [{"to": "C", "traffic": mbps, "max_latency": 0.3} for mbps in (1000, 2000)]
    assert cut(table("demands", fill)[0], expected) == expected


@pytest.mark.parametrize("ends, names", [("MAD,TOL", ["MAD", "TOL"]), ("Madrid,Toledo", ["Madrid", "Toledo"])])
def test_sites_are_named_as_the_links_name_them_and_answer_to_both(read, ends, names):
    files = {"sites.csv": "ID,Name,Cores\nMAD,Madrid,4\nTOL,Toledo,4", "links.csv": f"From,To,Delay\n{ends},1"}
    functions = [{"name": "f", "only": ["MAD", "Toledo"]}]
    scenario = read({"s.json": {"sites": "sites.csv", "links": "links.csv", "functions": functions}} | files)
    assert [site["name"] for site in scenario["sites"]] == names == scenario["functions"][0]["only"]


def test_a_tag_in_a_table_means_the_same_in_any_case(read):
    Path("sites.csv").write_text("Site,Tags,Cores,Setup cost\nMadrid,core,4,900\nToledo,edge,4,50\nLugo,Edge,4,60")
    functions = [{"name": "f", "resources": {"cpu": 4}, "cost": 100, "never": ["edge"]}]
    plan = nfvplan.solve(
        {"sites": "sites.csv", "functions": functions, "deployments": [{"name": "d", "function": "f"}]}
    )
    assert plan.objective == 1000 and "'edge' and 'Edge'" in plan.notes[0] and not plan.warnings


def test_an_operators_sheets_load_with_every_column_read_or_ignored_by_name(data):
    columns = {"Tier": "tags", "Peering": {"tag": "peering"}, "Region": "ignore"}
    files = {"sites": {"table": "sites.csv", "columns": columns}, "links": "links.csv"}
    scenario = nfvplan.load(files, folder=data / "operator", strict=True)
    assert not [note for note in scenario._origin.remarks.notes if "not used" in note]
    site, resolved = scenario.sites[0], Resolved(scenario)
    assert (site.name, site.tags, site.setup_cost, site.quota) == (
        "MAD-C1",
        ["Core", "peering"],
        120_000,
        {"power": 6e4},
    )
    assert [(host.count, host.capacity) for host in site.hosts] == [(40, {"cpu": 64, "memory": 512})]
    assert (len(scenario.sites), len(scenario.links)) == (40, 58)
    assert (resolved.links["ZAZ-R1", "MAD-C1"].latency, resolved.links["ZAZ-R1", "MAD-C1"].bandwidth) == (1.845, 8e5)


def test_an_operators_traffic_is_refused_until_it_is_mapped(data):
    with pytest.raises(nfvplan.InputError, match="traffic.csv:2: to: unknown site or tag 'peering'"):
        nfvplan.load(data / "operator" / "network.yaml")
    network = yaml.safe_load((data / "operator" / "network.yaml").read_text(encoding="utf-8"))
    columns = {"Busy hour DL": "traffic", "Destination": {"values": {"Any peering": "MAD-C1"}}}
    scenario = nfvplan.load(
        network | {"demands": {"table": "traffic.csv", "columns": columns}}, folder=data / "operator"
    )
    first = scenario.demands[0]
    assert (first.source, first.target, first.traffic, first.max_latency) == ("VAL-R1", "MAD-C1", 20_500, 15)
    assert scenario.functions[0].resources == {"cpu": 16, "memory": 64}
    assert ["Busy hour UL" in text for text in scenario._origin.remarks.warnings] == [True]


def test_the_mapping_that_convert_prints_gives_the_same_scenario_and_keeps_its_warnings(cli, data):
    Path("circuits.csv").write_text(NETBOX_CIRCUITS.strip() + ",Fee: total\n1,X,Active,MAD-C1,BCN-C1,1000000,9")
    first = cli("convert", data / "operator" / "sites.csv", data / "operator" / "links.csv", "circuits.csv", "--json")
    Path("mapped.yaml").write_text(first.err[first.err.index("# How") :], encoding="utf-8")
    scenarios = [yaml.safe_load(result.out) for result in (first, cli("convert", "mapped.yaml", "--json"))]
    assert all("'Fee: total' is not read" in scenario.pop("description") for scenario in scenarios)
    assert scenarios[0] == scenarios[1] and len(scenarios[0]["links"]) == 59


@pytest.mark.parametrize(
    "header, kind",
    [
        ("Site,Model,Qty,Cores", "hosts"),
        ("Site,Servers,Cores", "sites"),
        ("Site ID,Service,Traffic", "demands"),
        ("Circuit ID,Side A,Side Z", "links"),
        ("From,To,Traffic,km,Total cost", "demands"),
        ("Host,Site,Cores,Power,Total cost", "hosts"),
    ],
)
def test_likely_names_tell_the_kind_only_with_a_clear_lead(header, kind):
    assert kind_of(Sheet(Path("t.csv"), "t", [(1, header.split(","))])) == kind
