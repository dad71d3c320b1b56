"""Plans for orchestrators and spreadsheets."""

import csv
import json
import re
from collections import Counter
from pathlib import Path

import kubernetes_validate
import openpyxl
import pytest
import yaml

AWKWARD = {
    "sites": [
        {"name": "edge:1", "capacity": {"cpu": 8, "memory": 16}},
        {
            "name": "edge/1",
            "hosts": [{"name": "n1.example", "capacity": {"cpu": 8, "memory": 16, "example.com/nic": 2}}],
        },
    ],
    "functions": [
        {"name": "=1+1", "resources": {"cpu": 0.5, "memory": 0.3}, "only": ["edge:1"]},
        {"name": "東京" * 40, "resources": {"cpu": 1, "memory": 2, "example.com/nic": 1}},
    ],
    "deployments": [
        {"name": "=1+1", "function": "=1+1", "count": 2},
        {"name": "A b", "function": "東京" * 40},
        {"name": "a_B", "function": "東京" * 40},
    ],
}


@pytest.fixture
def export(cli):
    def run_export(target, scenario="awkward.json"):
        Path("awkward.json").write_text(json.dumps(AWKWARD))
        assert cli("solve", scenario, "-o", "plan.json").status == 0
        result = cli("export", scenario, "plan.json", "--to", target, "-o", f"out.{target}")
        assert result.status == 0, result.err
        return Path(f"out.{target}"), result.err

    return run_export


def test_kubernetes_accepts_the_manifests_and_their_names(export):
    path, notes = export("kubernetes")
    documents = list(yaml.safe_load_all(path.read_text()))
    assert len({one["metadata"]["name"] for one in documents}) == 3 and "placeholder" in notes
    for document in documents:
        kubernetes_validate.validate(document, "1.33", strict=True)
        pod = document["spec"]["template"]["spec"]
        (container,) = pod["containers"]
        (term,) = pod["affinity"]["nodeAffinity"]["requiredDuringSchedulingIgnoredDuringExecution"]["nodeSelectorTerms"]
        values = [value for one in term.get("matchExpressions", ()) for value in one["values"]]
        for name in (
            document["metadata"]["name"],
            container["name"],
            *document["metadata"]["labels"].values(),
            *values,
        ):
            assert re.fullmatch(r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?", name)
        assert all(re.fullmatch(r"\d+(m|Mi)?", amount) for amount in container["resources"]["requests"].values())
        assert values or term["matchFields"] == [{"key": "metadata.name", "operator": "In", "values": ["n1.example"]}]
    assert sum(one["spec"]["replicas"] for one in documents) == 4


def test_heat_and_nova_put_each_vm_on_its_host(export, example):
    resources = yaml.safe_load(export("heat", example("hosts"))[0].read_text())["resources"].values()
    planned = Counter(vm["host"] for vm in json.loads(Path("plan.json").read_text())["vms"])
    zones = [one["properties"]["availability_zone"] for one in resources if one["type"] == "OS::Nova::Server"]
    assert Counter(zone.split(":")[1] for zone in zones) == planned
    servers = json.loads(export("nova", "hosts.yaml")[0].read_text())["servers"]
    planned = Counter(vm["host"] for vm in json.loads(Path("plan.json").read_text())["vms"])
    assert Counter(one["body"]["server"]["host"] for one in servers) == planned


def test_heats_own_validator_accepts_the_template(export, example):
    pytest.importorskip("heat", reason="Heat is large; run: make test-heat")
    from heat.common import context, template_format
    from heat.engine import environment, properties, resources, stack, template

    def validate(text):
        clouds = yaml.safe_load(text)["parameters"]["cloud"]["constraints"][0]["allowed_values"]
        given = environment.Environment({"parameters": {"cloud": clouds[0]}})
        parsed = template.Template(template_format.parse(text), env=given)
        built = stack.Stack(context.RequestContext(is_admin=True), "t", parsed, strict_validate=False)
        built.validate(ignorable_errors=["99001"], validate_res_tmpl_only=True)
        for one in yaml.safe_load(text)["resources"].values():
            kind = resources.global_env().get_resource_info(one["type"]).value
            properties.Properties(kind.properties_schema, one["properties"]).validate(with_value=False)

    resources.initialise()
    for scenario in ("awkward.json", example("hosts")):
        validate(text := export("heat", scenario)[0].read_text())
    with pytest.raises(Exception, match="Unknown Property"):
        validate(text.replace("availability_zone", "host"))


def test_osm_gets_a_vim_for_each_member_and_hears_what_it_cannot_express(export):
    path, notes = export("osm")
    services = list(yaml.safe_load_all(path.read_text()))
    assert services[0]["config"] == {"vnf": [{"member-vnf-index": "1", "vim_account": "edge:1"}]}
    assert len({one["ns_name"] for one in services}) == 4 and "cannot express hosts" in notes


def test_text_stays_text_in_a_spreadsheet(export):
    cells = [cell for row in openpyxl.load_workbook(export("xlsx")[0])["vms"] for cell in row if cell.value == "=1+1"]
    assert cells and {cell.data_type for cell in cells} == {"s"}
    texts = [text for row in csv.reader(export("csv")[0].read_text().splitlines()) for text in row if "1+1" in text]
    assert texts and not any(text.startswith("=") for text in texts)


def test_an_invalid_plan_is_refused(cli, example):
    Path("plan.json").write_text('{"pools": []}')
    result = cli("export", example("first"), "plan.json", "--to", "csv", "-o", "out.csv")
    assert result.status == 1 and "is not valid" in result.err and not Path("out.csv").exists()
