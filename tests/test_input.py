"""Scenario files as people write them: the right value, or one clear message."""

import json

import jsonschema
import pytest
import yaml

import nfvplan
from nfvplan import examples

FIRST = examples.text("first")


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
