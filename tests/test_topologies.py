"""Topology files, and the catalogue."""

import pytest

import nfvplan
from nfvplan.formats.networks.catalogue import DRAWINGS, networks
from nfvplan.model.resolved import Resolved

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
DEGREE = 111.195 / 200  # in ms


def links_of(path):
    return Resolved(nfvplan.load(path)).links


@pytest.mark.parametrize("name", ["zoo.graphml", "zoo.gml"])
def test_the_zoos_traps(convert, data, name):
    scenario, links = convert(data / name), links_of(data / name)
    assert [site["name"] for site in scenario["sites"]] == ["Springfield-0", "Springfield-1", "None", "Île"]
    assert len(links) == 4 and links["Springfield-0", "Springfield-1"].bandwidth == 200
    assert [link.latency for link in links.values()] == pytest.approx([DEGREE] * 4, rel=1e-4)
    for note in ("merged 1 parallel", "to itself", "in 2 parts", "median latency", "unlimited", "no site can host"):
        assert note in scenario["description"]


@pytest.mark.parametrize("name", ["sndlib.txt", "nodelink.json"])
def test_longitude_comes_first_and_no_capacity_is_not_none(data, name):
    scenario = nfvplan.load(data / name)
    assert [(site.lat, site.lon) for site in scenario.sites] == [(54, 10), (53, 10)]
    assert [link.bandwidth for link in scenario.links] == [None]
    assert [(one.source, one.target, one.traffic) for one in scenario.demands] == [("north.a", "south.b", 42)]


def test_the_whole_catalogue_loads():
    names = [name for name in networks() if name.startswith(("topozoo/", "sndlib/"))]
    assert len(names) == 203 + 26
    for name in names:
        defaults = {"link": {"latency": 1}} if name.removeprefix("sndlib/") in DRAWINGS else {}
        assert nfvplan.load({"topology": {"source": name} | defaults}).links, name


PUBLIC = {  # sites, links, demands and their sum
    "zoo/Abvt.g*": (23, 31, 0, 0),
    "zoo/Agis.g*": (25, 30, 0, 0),
    "zoo/Chinanet.g*": (42, 66, 0, 0),
    "zoo/Cernet.g*": (41, 58, 0, 0),
    "zoo/Kdl.g*": (754, 895, 0, 0),
    "zoo/Interoute.g*": (110, 146, 0, 0),
    "zoo/Ntt.g*": (47, 63, 0, 0),
    "zoo/DeutscheTelekom.g*": (39, 62, 0, 0),
    "*/polska.*": (12, 18, 66, 9943),
    "sndlib/germany50.txt": (50, 88, 662, 2365),
    "sndlib/geant.txt": (22, 36, 462, 2999992),
    "sndlib/janos-us.txt": (26, 42, 650, 80000),
}


@pytest.mark.parametrize("pattern", PUBLIC)
def test_public_files(public, pattern):
    assert (paths := list((public / "topologies").glob(pattern)))
    for scenario in map(nfvplan.load, paths):
        counts = len(scenario.sites), len(scenario.links), len(scenario.demands)
        assert (*counts, round(sum(one.traffic for one in scenario.demands))) == PUBLIC[pattern]


def test_public_lengths_speeds_and_drawings(public, convert, refusal):
    folder = public / "topologies"
    agis = links_of(folder / "zoo/Agis.graphml")
    assert agis["Miami", "Atlanta"].latency == pytest.approx(4.873, abs=1e-3)
    assert sorted(link.bandwidth for link in agis.values()) == [45] * 30 + [155] * 30
    assert links_of(folder / "zoo/Cernet.gml")["Xi'an", "Beijing"].bandwidth == 310
    assert links_of(folder / "sndlib/polska.xml")["Gdansk", "Warszawa"].latency == pytest.approx(273.85 / 200, rel=1e-4)
    for name, links in (("zoo/Ai3.graphml", 9), ("sndlib/atlanta.txt", 22)):
        assert "give a latency" in refusal("convert", folder / name)
        assert [link["latency"] for link in convert(folder / name, "--latency", "2ms")["links"]] == [2] * links


def test_the_largest_zoo_network_solves(public):
    topology = {"source": str(public / "topologies/zoo/Kdl.graphml"), "site": {"capacity": {"cpu": 8}}}
    ends = [site.name for site in nfvplan.load({"topology": topology}).sites[::700]]
    plan = nfvplan.solve(
        {
            "topology": topology,
            "functions": [{"name": "f", "resources": {"cpu": 1}, "cost": 1}],
            "chains": [{"name": "c", "functions": ["f"]}],
            "demands": [{"name": "d", "chain": "c", "from": ends[0], "to": ends[1], "traffic": 1}],
        }
    )
    assert (plan.status, plan.objective) == ("optimal", 1)


def gml(graph="", node="", edge=""):
    nodes = "".join(f'node [ id {n} label "{name}" Latitude 48 Longitude {n} {node} ]\n' for n, name in enumerate("ab"))
    return f"graph [ {graph}\n{nodes}edge [ source 0 target 1 {edge} ] ]"


@pytest.mark.parametrize(
    "text, topology, site, link",
    [
        (gml(edge="LinkDelay 15 LinkFwdCap 100"), {}, {}, {"latency": 15, "bandwidth": 100}),
        (
            gml('capacity_unit "Gbps" delay_unit "us"', "", "capacity 10 delay 500"),
            {},
            {},
            {"latency": 0.5, "bandwidth": 1e4},
        ),
        (gml(edge="latency_us 250 bandwidth_gbps 1"), {}, {}, {"latency": 0.25, "bandwidth": 1000}),
        (gml(edge="length 240"), {"link": {"latency": 9}}, {}, {"length": 240, "latency": None}),
        (gml(node='cpu 32 RAM "64 GB"'), {}, {"capacity": {"cpu": 32, "memory": 64}}, {}),
        (gml(node="cpu 32"), {"site": {"capacity": {"cpu": 1, "gpu": 2}}}, {"capacity": {"cpu": 32, "gpu": 2}}, {}),
        (
            gml(node='role "edge" rent 5', edge="w 2 cost 3"),
            {"attributes": {"role": "tags", "rent": "setup_cost", "w": "latency (s)", "cost": "ignore"}},
            {"tags": ["edge"], "setup_cost": 5},
            {"latency": 2000, "cost": None},
        ),
    ],
)
def test_a_graphs_own_attributes_and_units(read, text, topology, site, link):
    scenario = read({"s.json": {"topology": {"source": "net.gml"} | topology}, "net.gml": text})
    assert {key: scenario["sites"][0].get(key) for key in site} == site and not scenario["warnings"]
    assert {key: scenario["links"][0].get(key) for key in link} == link


def test_graphml_gives_its_keys_names(read):
    keys = '<key id="c" for="node" attr.name="cpu"><default>32</default></key><key id="d" for="edge" attr.name="{}"/>'
    graph = '<graph><node id="a"/><node id="b"/><edge source="a" target="b"><data key="d">15</data></edge></graph>'
    scenario = read({"net.graphml": f"<graphml>{keys.format('LinkDelay')}{graph}</graphml>"})
    assert (scenario["sites"][1]["capacity"], scenario["links"][0]["latency"]) == ({"cpu": 32}, 15)


@pytest.mark.parametrize("edge", ["cost 5", "latency 1 delay 2", 'LinkDelay "slow"'])
def test_an_attribute_that_may_matter_and_is_not_read_gets_a_warning(read, edge):
    assert f"the edge attribute {edge.split()[-2]!r} is not read" in read({"net.gml": gml(edge=edge)})["warnings"]


def sndlib(unit, links="", demands=""):
    return (
        f"?SNDlib native format\nMETA (\n unit = {unit}\n)\nNODES (\n w ( 2 48 )\n e ( 3 48 )\n)\n"
        f"LINKS (\n{links}\n)\nDEMANDS (\n{demands}\n)\n"
    )


@pytest.mark.parametrize(
    "scenario", [{"include": ["m.txt", "n.txt"]}, {"topology": {"source": "n.txt"}, "include": "m.txt"}]
)
def test_an_sndlib_network_takes_a_separate_matrix_in_its_own_unit(read, scenario):
    network = sndlib("MBITPERSEC", links="l ( w e ) 1000 0 0 0 ( )")
    loaded = read(
        {"s.json": scenario, "n.txt": network, "m.txt": sndlib("GBITPERSEC", demands="d ( w e ) 1 0.25 UNLIMITED")}
    )
    assert ([one["bandwidth"] for one in loaded["links"]], [one["traffic"] for one in loaded["demands"]]) == (
        [1000],
        [250],
    )
    assert not loaded["warnings"]


def test_sndlibs_xml_states_its_unit_and_its_prices_get_a_warning(read):
    place = "<coordinates><x>2</x><y>48</y></coordinates>"
    scenario = read(
        {
            "net.xml": "<network><meta><unit>BITSPERSEC</unit></meta><networkStructure>"
            f'<nodes coordinatesType="geographical"><node id="w">{place}</node><node id="e">{place}</node></nodes>'
            "<links><link><source>w</source><target>e</target><setupCost>9</setupCost></link></links></networkStructure>"
            "<demands><demand><source>w</source><target>e</target><demandValue>5000000</demandValue></demand></demands>"
            "</network>"
        }
    )
    assert scenario["demands"][0]["traffic"] == pytest.approx(5) and "'setupCost'" in scenario["warnings"]


@pytest.mark.parametrize("flags", [[], ["--capacity", "cpu=8"]])
def test_a_graph_without_links_says_so(refusal, tmp_path, flags):
    (tmp_path / "net.json").write_text('{"directed": false, "graph": {}, "nodes": [{"id": "west"}]}')
    assert "neither 'links' nor 'edges'" in refusal("convert", "net.json", *flags)
