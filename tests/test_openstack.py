"""Saved inventories, and discovery from a real Placement server."""

import json
import os
import subprocess
import sys
import uuid
from pathlib import Path

import httpx
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
SERVE = """
from wsgiref.simple_server import make_server
from placement.wsgi.api import application
server = make_server("127.0.0.1", 0, application)
print(server.server_port, flush=True)
server.serve_forever()
"""


def hosts(scenario):
    return [host for site in scenario["sites"] for host in site["hosts"]]


def test_public_openstack_files(convert, refusal, public):
    nova, placement = public / "openstack/nova", public / "openstack/placement"
    for version in ("2.1", "2.33", "2.53"):
        (host,) = hosts(scenario := convert(nova / f"hypervisors-detail-{version}.json"))
        assert host["capacity"] == {"cpu": 2, "memory": 7.5, "disk": 1028}
        assert ("one page of several" in scenario["description"]) == (version != "2.1")
    assert {host["name"], host["compute_host"]} == {"host1", "host2"}
    assert "Placement" in refusal("convert", nova / "hypervisors-detail-2.88.json")
    assert "server group" in refusal("convert", nova / "server-group-request-2.64.json")
    for name in ("aggregates-2.41.json", "availability-zone-detail.json"):
        assert "no capacity for compute" in refusal("convert", nova / name)
    (host,) = hosts(convert(*placement.iterdir()))
    assert (host["name"], host["capacity"]) == ("pony1", {"cpu": 63, "memory": 7457.5 / 1024, "disk": 34})
    assert host["max_vm"] == {"cpu": 4, "memory": 5825 / 1024}


@pytest.fixture
def placement(tmp_path, monkeypatch):
    settings = f"[api]\nauth_strategy = noauth2\n[placement_database]\nconnection = sqlite:///{tmp_path}/placement.db\n"
    (tmp_path / "placement.conf").write_text(settings + "sync_on_startup = True\n")
    environment = os.environ | {"OS_PLACEMENT_CONFIG_DIR": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", SERVE], env=environment, text=True, **pipes) as server:
        try:
            address = f"http://127.0.0.1:{next(int(line) for line in server.stdout if line.strip().isdigit())}"
            cloud = {"auth_type": "admin_token", "auth": {"endpoint": address, "token": "admin"}}
            clouds = {"clouds": {"lab": cloud | {"placement_endpoint_override": address}}}
            clouds["clouds"]["wide"] = clouds["clouds"]["lab"] | {"regions": ["east", "west"]}
            (tmp_path / "clouds.yaml").write_text(json.dumps(clouds))
            monkeypatch.setenv("OS_CLIENT_CONFIG_FILE", str(tmp_path / "clouds.yaml"))
            monkeypatch.setenv("no_proxy", "127.0.0.1")
            headers = {"X-Auth-Token": "admin", "OpenStack-API-Version": "placement 1.39"}
            yield httpx.Client(base_url=address, headers=headers, trust_env=False)
        finally:
            server.kill()


def test_a_real_placement_is_discovered_and_accepts_every_allocation(placement, cli, data):
    def allocate(host, amounts):
        owner = {"project_id": "p", "user_id": "u", "consumer_generation": None, "consumer_type": "INSTANCE"}
        body = {"allocations": {providers[host]: {"resources": amounts}}} | owner
        return placement.put(f"/allocations/{uuid.uuid4()}", json=body).status_code

    providers = {}
    for name, cores, largest in (("big", 9, 8), ("narrow", 9, 2), ("busy", 7, 8)):
        providers[name] = placement.post("/resource_providers", json={"name": name}).json()["uuid"]
        stock = {
            "VCPU": {"total": cores, "reserved": 1, "allocation_ratio": 2, "max_unit": largest},
            "MEMORY_MB": {"total": 65536, "reserved": 512},
            "DISK_GB": {"total": 200},
        }
        body = {"resource_provider_generation": 0, "inventories": stock}
        placement.put(f"/resource_providers/{providers[name]}/inventories", json=body).raise_for_status()
    assert allocate("busy", {"VCPU": 8}) == 204
    assert cli("discover", "lab", "-o", "hosts.json").status == 0
    found = hosts(json.loads(Path("hosts.json").read_text()))
    assert {host["name"]: host["capacity"]["cpu"] for host in found} == {"big": 16, "narrow": 16, "busy": 4}
    function = {"name": "gateway", "descriptor": str(data / "package")}
    work = {"functions": [function], "deployments": [{"name": "gateway", "function": "gateway", "count": 5}]}
    Path("work.json").write_text(json.dumps(work))
    assert cli("convert", "hosts.json", "work.json", "-o", "all.json").status == 0
    assert cli("solve", "all.json", "-o", "plan.json").status == 0
    assert cli("export", "all.json", "plan.json", "--to", "nova", "-o", "nova.json").status == 0
    servers = json.loads(Path("nova.json").read_text())["servers"]
    assert [allocate(one["body"]["server"]["hypervisor_hostname"], one["allocation"]) for one in servers] == [204] * 10
    assert {allocate(host, {"VCPU": 4}) for host in providers} == {409}

    def discovered(*arguments):
        result = cli("discover", *arguments, "--json")
        assert result.status == 0, result.err
        return {site["name"]: {host["name"] for host in site["hosts"]} for site in json.loads(result.out)["sites"]}

    path = f"/resource_providers/{providers['busy']}/traits"
    disabled = placement.get(path).json() | {"traits": ["COMPUTE_STATUS_DISABLED"]}
    placement.put(path, json=disabled).raise_for_status()
    assert discovered("wide") == {"wide": {"big", "narrow"}} and "--region all" in cli("discover", "wide").err
    assert list(discovered("wide", "--region", "west")) == ["wide-west"]
    sites = discovered("lab", "wide", "--region", "all")
    assert sites == {name: {f"big@{name}", f"narrow@{name}"} for name in ("lab", "wide-east", "wide-west")}
    assert "north" in cli("discover", "wide", "--region", "north").err
