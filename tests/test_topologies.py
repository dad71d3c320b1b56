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
