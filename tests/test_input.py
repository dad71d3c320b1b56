"""Scenario files as people write them: the right value, or one clear message."""

import json

import jsonschema
import pytest
import yaml

import nfvplan
from nfvplan import examples
from nfvplan.cli.options import time_limit
from nfvplan.model.resolved import Resolved

FIRST = examples.text("first")
SITE = "sites: [{name: a, capacity: {cpu: 8, memory: 64, disk: 9, power: 4kW, hugepages-2Mi: 2}}]\n"


@pytest.fixture
def load_text(tmp_path):
    def load(text, name="s.yaml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return nfvplan.load(tmp_path / name)

    return load


def test_units_become_the_default_ones(load_text):
    scenario = load_text(
        "sites: [{name: a, capacity: {cpu: 500m, memory: 512MiB}}, {name: b}]\n"
        "links: [{from: a, to: b, latency: 250us, bandwidth: 10 Gbps}]\n"
    )
    assert scenario.sites[0].capacity == {"cpu": 0.5, "memory": 0.5}
    assert (scenario.links[0].latency, scenario.links[0].bandwidth) == (0.25, 10_000)


def test_names_stay_text(load_text):
    scenario = load_text("sites: [{name: NO}, {name: 007}, {name: 1.10}, {name: 12:30}, {name: 2026-01-01}]")
    assert [site.name for site in scenario.sites] == ["NO", "007", "1.10", "12:30", "2026-01-01"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings_and_line_ends_change_nothing(load_text, encoding):
    assert load_text(FIRST.replace("\n", "\r\n"), encoding=encoding) == load_text(FIRST)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("latency: 4ms", "latncy: 4ms", "s.yaml:7: links[0].latncy: unknown key; did you mean 'latency'?"),
        (
            "to: city, latency",
            "to: citty, latency",
            "s.yaml:7: links[0].to: unknown site 'citty'; did you mean 'city'?",
        ),
        ("latency: 4ms", "latency: 4Gbps", "s.yaml:7: links[0].latency: 'Gbps' is not a unit for a time"),
        ("cost: 100", "cost: -1", "s.yaml:9: functions[0].cost: -1 is negative"),
        ("cost: 100", "cost: .inf", "must be a finite number"),
        ("cost: 100", "cost: 1, cost: 2", "s.yaml:9:"),
        ("name: homes", "name: robots", "s.yaml:15: demands[2].name: 'robots' is already among the demands"),
        ("cpu: 4}", "cpus: 4}", "did you mean 'cpu'?"),
        ("links:", "links", "s.yaml:"),
    ],
)
def test_a_fault_names_its_file_line_and_key(load_text, old, new, message):
    with pytest.raises(nfvplan.InputError) as raised:
        load_text(FIRST.replace(old, new))
    assert message in str(raised.value)


def test_all_faults_come_at_once(load_text):
    with pytest.raises(nfvplan.InputError) as raised:
        load_text(
            FIRST.replace("4ms", "4kg").replace(
                "chain: secure, from: town, traffic", "chain: sekure, from: town, traffic"
            )
        )
    assert [fault.line for fault in raised.value.faults] == [7, 13]


def test_json_faults_have_lines_too(load_text):
    with pytest.raises(nfvplan.InputError, match=r"s\.json:3: .*name"):
        load_text('{"sites": [\n{"name": "a"},\n{"name": "b", "name": "c"}]}', "s.json")


def test_the_catalogue_gives_sites_links_and_demands(example):
    scenario = nfvplan.load(example("germany50"))
    assert (len(scenario.sites), len(scenario.links)) == (50, 88)
    assert sum(demand.traffic for demand in scenario.demands) == pytest.approx(60_000)
    berlin = next(site for site in scenario.sites if site.name == "Berlin")
    assert (round(berlin.lat), round(berlin.lon), berlin.setup_cost) == (53, 13, 600)


def test_a_drawing_is_not_taken_for_a_map():
    with pytest.raises(nfvplan.InputError, match="only a drawing"):
        nfvplan.load({"topology": {"source": "sndlib/india35"}})
    assert nfvplan.load({"topology": {"source": "sndlib/india35", "link": {"latency": 2}}}).links[0].latency == 2


def test_a_scenario_can_be_built_in_code():
    scenario = nfvplan.Scenario(
        sites=[{"name": "a", "capacity": {"cpu": 4}}],
        flavors=[
            {"name": "big", "resources": {"cpu": 4}, "cost": 9},
            {"name": "small", "resources": {"cpu": 2}, "cost": 5},
        ],
        functions=[{"name": "f", "resources": {"cpu": 1}, "flavor": "auto"}],
        deployments=[{"name": "two", "function": "f", "count": 2}],
    )
    assert nfvplan.solve(scenario).objective == 10


@pytest.mark.parametrize("name", examples.descriptions())
def test_the_schema_accepts_each_example(cli, name):
    jsonschema.validate(yaml.safe_load(examples.text(name)), json.loads(cli("schema").out))


@pytest.mark.parametrize(
    "written, expected",
    [
        ("throughput: 10G", {"throughput": 10_000}),
        ("throughput: unlimited", {"throughput": None}),
        ("scale: 50%", {"scale": 0.5}),
        ("cost: '€120,000'", {"cost": 120_000}),
        ("cost: 1.5k€", {"cost": 1500}),
        ("service_rate: 2Mpps", {"service_rate": 2e6}),
        ("resources: {cpu: 4 vCPU, memory: 64GB, power: 0.2kW}", {"resources": {"cpu": 4, "memory": 64, "power": 200}}),
        ("resources: {disk: 1GB}", {"resources": {"disk": 1e9 / 2**30}}),
        ("resources: {vcpu: 4, ram: 512MB}", {"resources": {"cpu": 4, "memory": 0.5}}),
        ("resources: {hugepages-2Mi: 1GiB}", {"resources": {"hugepages-2Mi": 1}}),
        ("resources: {hugepages-2Mi: 512 pages}", {"resources": {"hugepages-2Mi": 1}}),
    ],
)
def test_values_as_people_write_them(read, written, expected):
    scenario = read({"s.yaml": f"{SITE}functions: [{{name: f, {written}}}]"})
    assert ({key: scenario["functions"][0].get(key) for key in expected}, scenario["warnings"]) == (expected, "")


@pytest.mark.parametrize(
    "written, warning",
    [
        ("resources: {hugepages-2Mi: 512}", "for a count, write '512 pages'"),
        ("resources: {power: 0.2}", "if you mean kW"),
        ("flavor: auto, cost: 900", "its cost of 900 is not counted"),
        ("never: [Edge]", "'edge' and 'Edge' differ only in case"),
        ("never: [basement]", "no site, host or tag is named 'basement'"),
    ],
)
def test_what_is_legal_but_probably_a_slip_gets_a_warning(read, written, warning):
    sites = SITE.replace("}}]", "}, tags: edge}, {name: Edge}]")
    text = f"{sites}flavors: [{{name: s, resources: {{}}, cost: 248}}]\nfunctions: [{{name: f, {written}}}]"
    assert warning in read({"s.yaml": text})["warnings"]


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("cost: 100", "min_instances: 2", "min_instances: unknown key; choose from"),
        ("cost: 100", "max_instances: 2", "max_instances: unknown key; choose from"),
        ("cost: 100", "cost: €120,000", "a comma ends a value"),
        ("cost: 100", "cost: €120.000", "the point in '€120.000' is ambiguous"),
        ("to: city, traffic", "to: [], traffic", "list the names or tags of some sites"),
        ("throughput: 1Gbps", "throughput: 2Mpps", "give it as 'rate' or 'service_rate'"),
        ("links:", "links:\n  - {from: city, to: town, latency: 1}", "'oneway: true'"),
    ],
)
def test_a_message_names_the_real_cause(load_text, old, new, message):
    with pytest.raises(nfvplan.InputError, match=message):
        load_text(FIRST.replace(old, new))


def test_a_fibres_length_comes_before_coordinates_and_after_a_latency():
    sites = [{"name": name, "lat": 40, "lon": lon, "capacity": {}} for lon, name in enumerate("abc")]
    links = [{"from": "a", "to": "b", "length": "240km"}, {"from": "b", "to": "c", "length": 240, "latency": 3}]
    resolved = Resolved(nfvplan.load({"sites": sites, "links": links}))
    assert (resolved.links["b", "a"].latency, resolved.links["b", "c"].latency) == (1.2, 3)


def test_loading_leaves_the_callers_data_as_it_was():
    data = yaml.safe_load(SITE + "functions: [{name: f, resources: {vcpu: 1}}]")
    with pytest.warns(nfvplan.InputWarning, match="count as one"):
        assert nfvplan.load(data).functions[0].resources == {"cpu": 1}
    assert data["functions"][0]["resources"] == {"vcpu": 1}


def test_a_time_limit_takes_a_unit(cli, refusal, example):
    assert time_limit("2min") == 120 and cli("solve", example("first"), "--time-limit", "2min").status == 0
    assert "--time-limit: 'kg' is not a unit" in refusal("solve", "first.yaml", "--time-limit", "2kg")
