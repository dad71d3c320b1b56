"""Discovery, plan and export on a real Nova and Placement: make test-nova"""

import importlib.util
import json
import os
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import yaml

if importlib.util.find_spec("nova") is None:
    pytest.skip("Nova is large; run: make test-nova", allow_module_level=True)

from real_nova import RealNova

SEEDS = range(int(os.environ.get("NFVPLAN_TEST_CLOUDS", "4")))
STORAGE = ("local", "one pool", "local and a pool", "two pools")
PINNED = {"hw:cpu_policy": "dedicated", "hw:mem_page_size": "2MB", "hw:numa_nodes": "1"}
DISCOVER = {"hosts.json": "nfvplan discover lab --json"}
PLACEMENT = "placement --os-placement-api-version 1.19 resource provider"
RUNNER = """
import contextlib, json, sys
import nfvplan.cli, openstackclient.shell
for file, line in json.loads(sys.argv[1]).items():
    program, *words = line.split()
    with open(file, "w") as output, contextlib.redirect_stdout(output):
        status = (nfvplan.cli.run if program == "nfvplan" else openstackclient.shell.main)(words)
    assert status == 0 or (status == 1 and words[0] == "solve"), line
"""
pytestmark = pytest.mark.filterwarnings("ignore")


def stock(total, **more):
    return {
        "total": total,
        "reserved": 0,
        "allocation_ratio": 1.0,
        "min_unit": 1,
        "max_unit": total,
        "step_size": 1,
    } | more


def functions(dice):
    kinds = {
        "fraction": {"resources": {"cpu": 0.5, "memory": 0.3, "disk": dice.choice([9.31, 20.5])}},
        "odd": {"resources": {"cpu": 3, "memory": 2, "disk": 10}},
        "device": {"resources": {"cpu": 2, "memory": 1, "custom_vf": 2}},
        "small-device": {"resources": {"cpu": 1, "memory": 1, "custom_vf": 1}},
        "fast": {"resources": {"cpu": 2, "memory": 1}, "extra_specs": {"trait:CUSTOM_FAST": "required"}},
        "slow": {"resources": {"cpu": 2, "memory": 3}, "extra_specs": {"trait:CUSTOM_FAST": "forbidden"}},
        "pinned": {"resources": {"cpu": 2, "memory": 0.999}, "extra_specs": PINNED},
    }
    return [{"name": name} | kind for name, kind in kinds.items()]


def run(commands):
    """Runs each command, and saves what it prints in the file of its key. One process spares them the imports."""
    environment = os.environ | {"OS_CLIENT_CONFIG_FILE": "clouds.yaml", "no_proxy": "127.0.0.1"}
    command = [sys.executable, "-c", RUNNER, json.dumps(commands)]
    result = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def read(file):
    return json.loads(Path(file).read_text())


def solving(name, kinds, counts, flags=""):
    """The commands that plan these VMs on the discovered hosts."""
    deployments = [{"name": kind, "function": kind, "count": count} for kind, count in counts.items()]
    Path(f"{name}.work.json").write_text(json.dumps({"functions": kinds, "deployments": deployments}))
    return {
        f"{name}.json": f"nfvplan convert hosts.json {name}.work.json --strict --json",
        f"{name}.txt": f"nfvplan solve {name}.json -o {name}.plan.json --iterations 2000 --time-limit 600 {flags}",
    }


def exported(target):
    """Its flavors by name, and its servers, as requests to Nova."""
    document = yaml.safe_load(Path("export").read_text())
    if target == "nova":
        flavors = {one["flavor"]["id"]: (one["flavor"], one["extra_specs"]) for one in document["flavors"]}
        return flavors, [one["body"]["server"] for one in document["servers"]]
    flavors, servers = {}, []
    for name, resource in document["resources"].items():
        given = resource["properties"]
        if resource["type"] == "OS::Nova::Flavor":
            specs = given.pop("extra_specs", {})
            flavors[name] = given | {"id": name, "name": name}, specs
        else:
            place = {"availability_zone": given["availability_zone"]}
            servers.append({"name": name, "flavorRef": given["flavor"]["get_resource"]} | place)
    return flavors, servers


@pytest.mark.usefixtures("cli")  # for an empty folder
class TestClouds(RealNova):
    def build(self, seed):
        dice, storage = random.Random(seed), STORAGE[seed % len(STORAGE)]
        pools = [
            self.add_pool(f"ceph{n}", dice.randint(40, 90)) for n in range(storage.count("pool") + ("two" in storage))
        ]
        for n in range(5):
            cores = stock(dice.randint(5, 8), reserved=1, allocation_ratio=dice.choice([1.0, 1.5, 2.0]))
            cores |= dice.choice([{}, {"step_size": 2}, {"min_unit": 2}, {"max_unit": 2}]) if n else {}
            inventory = {"VCPU": cores, "MEMORY_MB": stock(dice.randint(8, 14) * 1024, reserved=512)}
            local = not pools or ("local" in storage and n % 2)
            inventory |= {"DISK_GB": stock(dice.randint(25, 50))} if local else {}
            inventory |= {"PCPU": stock(dice.randint(2, 5))} if n in (1, 4) else {}
            devices = range(dice.randint(2, 3) if n != 2 else 0)
            self.add_host(
                f"cn{n}",
                f"cn{n}.example.org" if n % 2 else f"cn{n}",
                inventory=inventory,
                children={f"cn{n}_nic{k}": {"CUSTOM_VF": stock(dice.choice([1, 3, 3]))} for k in devices},
                traits=["CUSTOM_FAST"] * (n in (0, 3, 4)),
                aggregates=[] if local else [pools[n % len(pools)]],
            )
        self.add_host("ironic", "node-1", inventory={"CUSTOM_BAREMETAL": stock(1)}, type="ironic")
        (service,) = self.api.get_services(binary="nova-compute", host="cn4")
        self.api.put_service(service["id"], {"status": "disabled"})
        zone = self.api.post_aggregate({"aggregate": {"name": "row-1", "availability_zone": "lab"}})
        self.api.add_host_to_aggregate(zone["id"], "cn1")
        Path("clouds.yaml").write_text(self.clouds_yaml())
        return dice

    def fill(self, seed):
        """Asks for more than fits, so that a limit which the plan overlooks is met."""
        kinds, target = functions(dice := self.build(seed)), "heat" if seed % 3 == 2 else "nova"
        planning = solving("all", kinds, {kind["name"]: dice.randint(2, 5) for kind in kinds}, "--partial")
        run(DISCOVER | planning | {"export.txt": f"nfvplan export all.json all.plan.json --to {target} -o export"})
        vms, (flavors, servers) = read("all.plan.json")["vms"], exported(target)
        for flavor in flavors.values():
            self.add_flavor(*flavor)
        booted = {server["name"]: self.boot(server) for server in servers}
        landed = {name: one["OS-EXT-SRV-ATTR:hypervisor_hostname"] for name, one in booted.items()}
        assert Counter(one["status"] for one in booted.values()) == {"ACTIVE": len(vms)} and len(vms) >= 8
        assert landed == {f"{vm['deployment']}-{vm['index']}": vm["host"] for vm in vms}

        # In what is left, one more VM has a plan just if Nova finds it a host.
        planned = {one["name"].rpartition("-")[0]: one["flavorRef"] for one in servers}
        run(DISCOVER | {file: line for name in planned for file, line in solving(name, kinds, {name: 1}).items()})
        for name, flavor in planned.items():
            extra = self.boot({"name": "extra", "flavorRef": flavor})
            assert read(f"{name}.plan.json")["status"] == {"ACTIVE": "optimal", "ERROR": "infeasible"}[extra["status"]]
            self.remove(extra)

    def test_the_clients_output_gives_what_discovery_does(self):
        def sites(file):
            found = json.loads(Path(file).read_text().replace("openstack", "lab"))
            assert "not used" not in found["description"] and "WARNING" not in found["description"]
            hosts = {one["name"]: one | {"site": site["name"]} for site in found["sites"] for one in site.pop("hosts")}
            for host in hosts.values():
                host["devices"] = {name: sorted(sizes) for name, sizes in host.get("devices", {}).items()}
            return hosts, sorted(found["sites"], key=lambda site: site["name"])

        self.build(2)
        self.add_flavor({"id": "used", "name": "used", "vcpus": 2, "ram": 512, "disk": 3}, {})
        assert self.boot({"name": "running", "flavorRef": "used"})["status"] == "ACTIVE"
        lists = {
            "hypervisors": "lab hypervisor list --long",
            "services": "lab compute service list --long",
            "aggregates": "lab aggregate list --long",
            "zones": "lab availability zone list --compute --long",
            "providers": f"{PLACEMENT} list",
        }
        for provider in self._get_all_providers():
            for kind in ("inventory", "trait", "aggregate"):
                lists[f"{provider['name']}.{kind}"] = f"{PLACEMENT} {kind} list {provider['uuid']}"
        for form in ("json", "csv"):
            Path(form).mkdir()
            saving = {f"{form}/{name}.{form}": f"openstack --os-cloud {line} -f {form}" for name, line in lists.items()}
            run(saving | DISCOVER | {"saved.json": f"nfvplan convert {form} --json"})
            assert sites("saved.json") == sites("hosts.json")


for number in SEEDS:
    setattr(TestClouds, f"test_every_server_lands_on_its_planned_host_{number}", lambda self, n=number: self.fill(n))
