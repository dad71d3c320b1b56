"""Nothing in a user's file is dropped in silence, and what reading says stays with the plan."""

import copy
import json
import random
import re
import string
from pathlib import Path

import openpyxl
import pytest
import yaml

import nfvplan
from nfvplan import examples
from nfvplan.formats.descriptors import bearing
from nfvplan.formats.inventories import kubernetes, openstack
from nfvplan.formats.tables.vocabulary import NO_BEARING, listed

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
DATA = Path(__file__).parent / "data"
TABLES = {
    "sites": "name,cpu\na,4",
    "hosts": "host,site,cpu\nh,a,4",
    "links": "from,to,latency\na,b,1",
    "demands": "from,to,traffic\na,b,1",
    "functions": "name,throughput\nf,1",
    "chains": "name,functions\nc,f",
    "deployments": "name,function\nd,f",
    "flavors": "name,cpu\nsmall,1",
    "settings": "setting,value\nname,x",
}
# By sample: the places at which a key is added, and how it is written there.
GRAPHS = {
    "zoo.gml": [(r"graph\s*\[", " {} 7 "), (r"node\s*\[", " {} 7 "), (r"edge\s*\[", " {} 7 ")],
    "zoo.graphml": [(r"<node [^>]*[^/]>", '<data key="{}">7</data>'), (r"<graph [^>]*>", '<data key="{}">7</data>')],
    "nodelink.json": [(r'\{(?="id")', '"{}": 7, '), (r'"graph": \{', '"{}": 7, '), (r"^\{", '"{}": 7, ')],
    "sndlib.txt": [(r"\Z", "\n{} (\n x 7\n)\n"), (r"\Z", "\nMETA (\n {} = 7\n)\n")],
}
HYPERVISOR = {"hypervisor_hostname": "h", "service": {"host": "h"}, "vcpus": 4, "memory_mb": 1024, "local_gb": 9}
HYPERVISOR |= {"vcpus_used": 0, "memory_mb_used": 0, "local_gb_used": 0}
POD = {"containers": [{"name": "c", "resources": {"requests": {"cpu": "1", "memory": "1Gi"}}}]}
DOCUMENTS = {
    "workload": (
        {"apiVersion": "v1", "kind": "Deployment", "metadata": {"name": "w"}, "spec": {"template": {"spec": POD}}},
        kubernetes.WITHOUT_BEARING,
    ),
    "hypervisors": ({"hypervisors": [HYPERVISOR]}, openstack.WITHOUT_BEARING),
    "sol006": (yaml.safe_load((DATA / "vnfd.yaml").read_text(encoding="utf-8")), bearing.SOL006),
    "sol001": (yaml.safe_load((DATA / "package/Definitions/flavour.yaml").read_text(encoding="utf-8")), bearing.SOL001),
    **{
        name: (yaml.safe_load((DATA / "descriptors" / f"{name}.yaml").read_text(encoding="utf-8")), without_bearing)
        for name, without_bearing in (("service", bearing.SOL006), ("hybrid", bearing.SOL001))
    },
    "scenario": (yaml.safe_load(examples.text("first")), ()),
}


def unknown_names(seed):
    """A name that says nothing, and one that looks like a limit or a price."""
    rng = random.Random(seed)
    word = "q" + "".join(rng.choices(string.ascii_lowercase, k=7))
    return [(word, False), (f"{word}_{rng.choice(['limit', 'cost', 'ms', 'gbps', 'count'])}", True)]


def said_of(*files):
    """What reading says, as its warnings or errors and as all of it."""
    try:
        remarks = nfvplan.load({"include": list(files)} if len(files) > 1 else files[0])._origin.remarks
    except nfvplan.InputError as error:
        return str(error), str(error)
    return " ".join(remarks.warnings), " ".join(remarks.warnings + remarks.notes)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("kind", TABLES)
def test_an_unknown_column_is_named_unless_it_is_listed_as_having_no_bearing(cli, kind, suffix):
    Path("vnfs.csv").write_text("name,cpu\nf,1")
    idle = random.Random(kind).choice(listed(NO_BEARING))
    for name, binding in unknown_names(kind + suffix):
        rows = [line.split(",") for line in TABLES[kind].splitlines()]
        place = random.Random(name).randrange(len(rows[0]) + 1)
        rows[0][place:place], rows[1][place:place] = [name, idle], ["7", "7"]
        if suffix == "csv":
            Path(f"{kind}.csv").write_text("\n".join(map(",".join, rows)))
        else:
            book = openpyxl.Workbook()
            book.active.title = kind
            book.active.append(rows[0]), book.active.append(rows[1])
            book.save(f"{kind}.xlsx")
        warned, said = said_of(f"{kind}.{suffix}", *["vnfs.csv"] * (kind in ("chains", "deployments")))
        assert name in said and (name in warned) == binding and idle not in said


@pytest.mark.parametrize("sample", GRAPHS)
def test_an_unknown_attribute_is_named(cli, sample):
    text = (DATA / sample).read_text(encoding="utf-8")
    for pattern, addition in GRAPHS[sample]:
        end = re.search(pattern, text).end()
        for name, binding in unknown_names(sample + pattern):
            Path(sample).write_text(text[:end] + addition.format(name) + text[end:], encoding="utf-8")
            warned, said = map(str.lower, said_of(sample))
            assert name in said and (name in warned) == binding


def maps_in(data, path=()):
    if isinstance(data, dict):
        yield path
    for key, value in data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ():
        yield from maps_in(value, (*path, key))


@pytest.mark.parametrize("sample", DOCUMENTS)
def test_an_unknown_key_anywhere_in_a_document_is_named_or_inside_one_without_bearing(cli, sample):
    data, without_bearing = DOCUMENTS[sample]
    data = {key: value for key, value in data.items() if key != "imports"}
    Path("sample.json").write_text(json.dumps(data))
    nfvplan.load("sample.json")
    for path in maps_in(data):
        name, changed = unknown_names(str(path))[1][0], copy.deepcopy(data)
        holder, keys = changed, [key for key in path if isinstance(key, str)]
        for key in path:
            holder = holder[key]
        holder[name] = 7
        Path("sample.json").write_text(json.dumps(changed))
        warned = said_of("sample.json")[0]
        idle = {*keys, *map(".".join, zip(keys, keys[1:], strict=False))}.intersection(without_bearing)
        # A key is also named by the unread one around it, and where any name may stand it is simply read.
        around = any(f"{key}'" in warned for key in keys)
        assert name in warned or idle or around or name in repr(nfvplan.load("sample.json")), path


@pytest.fixture
def doubtful(cli):
    Path("sites.csv").write_text("Site,Cores,Cooling limit (kW),<b>Owner\na,4,9,us")
    Path("s.yaml").write_text("sites: sites.csv\nfunctions: [{name: f}]\ndeployments: [{name: d, function: f}]\n")


def test_a_warning_stands_beside_the_status_and_stays_with_the_plan(cli, doubtful):
    result = cli("solve", "s.yaml", "-o", "plan.json", "--report", "plan.html")
    assert re.match(
        r"optimal.*\nWARNING: sites.csv: the column 'Cooling limit \(kW\)' .*'columns'.*'ignore'", result.out
    )
    plans = Path("plan.json").read_text(), cli("solve", "s.yaml", "--json").out, nfvplan.solve("s.yaml").to_json()
    for plan in map(json.loads, plans):
        assert ["Cooling" in text for text in plan["warnings"]] == ["Owner" in text for text in plan["notes"]] == [True]
    cli("report", Path("s.yaml").absolute(), "plan.json", "-o", "again.html")
    for page in (Path(name).read_text(encoding="utf-8") for name in ("plan.html", "again.html")):
        assert (page.count("Cooling limit"), page.count("&lt;b&gt;Owner"), page.count("<b>Owner")) == (1, 1, 0)


def test_strict_refuses_until_the_column_is_ignored_by_name(cli, refusal, doubtful):
    cli("solve", "s.yaml", "-o", "plan.json")
    for command in (["solve", "s.yaml"], ["convert", "s.yaml"], ["check", "s.yaml", "plan.json"]):
        assert refusal(*command, "--strict").count("the column 'Cooling limit (kW)'") == 1
    with pytest.raises(nfvplan.InputError, match="Cooling"):
        nfvplan.solve(nfvplan.load("s.yaml"), strict=True)
    assert cli("convert", "s.yaml", "--strict", "--ignore", "Cooling limit (kW)").status == 0
    Path("s.yaml").write_text(Path("s.yaml").read_text() + "ignore: [cooling limit, Cores]\n")
    result = cli("solve", "s.yaml", "--strict")
    assert result.status == 0 and "WARNING" not in result.out and "nothing unread is named Cores" in result.err


def test_a_converted_scenario_keeps_its_warning(cli, doubtful):
    cli("convert", "s.yaml", "-o", "once.yaml"), cli("convert", "once.yaml", "-o", "twice.yaml")
    assert ["Cooling" in text for text in nfvplan.solve("twice.yaml").warnings] == [True]


def test_a_warning_is_shown_where_it_explains_an_error(refusal):
    Path("links.csv").write_text("From,To,Length\na,b,long")
    assert "line 2 cannot be read as length" in refusal("solve", "links.csv")


def test_a_folder_is_read_with_its_subfolders_and_what_is_passed_over_is_named(convert):
    Path("all/more/deep").mkdir(parents=True)
    files = {"sites.csv": "name,cpu\na,4", "more/deep/vnfs.csv": "name,cpu\nf,1", "more/x.yaml": "a: [", "read.me": ""}
    for name, text in files.items():
        Path("all", name).write_text(text)
    scenario = convert("all")
    assert [one["name"] for one in (*scenario["sites"], *scenario["functions"])] == ["a", "f"]
    assert "'x.yaml' is not read" in scenario["description"] and "not used: read.me" in scenario["description"]


@pytest.mark.parametrize(
    "name, text, message",
    [
        ("n.n2p", '<network name="x"><physicalTopology><node name="a"/></physicalTopology></network>', "a Net2Plan"),
        ("n.brite", "Topology: ( 2 Nodes, 1 Edges )\nModel (1 - RTWaxman): 2", "a BRITE topology"),
        ("n.graph", "NODES 2\nlabel x y\nwest 0.0 0.0\n", "a REPETITA topology"),
        ("n.dot", "graph net {\n a -- b\n}", "a Graphviz graph"),
        ("n.gexf", "<gexf><graph/></gexf>", "a GEXF graph"),
        ("sites.csv", "%PDF-1.7", "a PDF"),
        ("stack.yaml", "heat_template_version: 2018-08-31\ndescription: x\nresources: {}", "a Heat template"),
        ("flavors.json", '{"flavors": [{"id": "1", "name": "s", "vcpus": 1}]}', "Nova's list of flavors"),
    ],
)
def test_a_format_that_is_not_read_is_named(refusal, name, text, message):
    Path(name).write_text(text)
    assert re.fullmatch(f"error: {name}: is {message}.*, a format that is not read; .*\n", refusal("convert", name))
