"""Services, derived types, containers and archives."""

import gzip
import io
import json
import random
import re
import shutil
import tarfile
from contextlib import suppress
from pathlib import Path

import pytest

import nfvplan
from nfvplan.formats import archive

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
DATA = Path(__file__).parent / "data"
SERVICE, HYBRID = (DATA / "descriptors" / name for name in ("service.yaml", "hybrid.yaml"))
NSD = """
tosca_definitions_version: tosca_simple_yaml_1_3
node_types:
  example.Vnf: {derived_from: tosca.nodes.nfv.VNF}
  example.Ns: {derived_from: tosca.nodes.nfv.NS}
topology_template:
  substitution_mappings: {node_type: example.Ns}
  node_templates:
    itself: {type: example.Ns, properties: {name: core}}
    a:
      type: example.Vnf
      properties: {descriptor_id: hybrid-1, flavour_id: mixed, vnf_profile: {instantiation_level: busy}}
      requirements: [{outside: lan}]
    b: {type: example.Vnf, requirements: [{outside: lan}]}
    lan:
      type: tosca.nodes.nfv.NsVirtualLink
      properties: {vl_profile: {min_bitrate_requirements: {root: 8000000}}}
  policies:
    - levels:
        type: tosca.policies.nfv.NsInstantiationLevels
        properties: {ns_levels: {one: {}, two: {}}, default_level: one}
    - numbers:
        type: tosca.policies.nfv.VnfToInstantiationLevelMapping
        properties: {number_of_instances: {one: 1, two: 2}}
        targets: [b]
    - apart: {type: tosca.policies.nfv.NsAntiAffinityRule, properties: {scope: zone}, targets: [b]}
"""
OUTER_NSD = """
tosca_definitions_version: tosca_simple_yaml_1_3
imports: [nsd.yaml]
topology_template:
  node_templates:
    whole: {type: tosca.nodes.nfv.NS, properties: {name: country}}
    core: {type: example.Ns, properties: {ns_profile: {min_number_of_instances: 2, ns_instantiation_level: two}}}
"""


def counts(scenario):
    (function,) = scenario["functions"]
    return {one["name"]: one.get("count", 1) for one in function["components"]}


def changed(source, old, new):
    assert old in (text := source.read_text())
    Path(source.name).write_text(text.replace(old, new))
    return source.name


def test_a_nested_service_has_its_members_at_the_levels_that_it_names(convert):
    assert counts(convert(SERVICE, "--strict")) == {"hub/vm": 1, "edge/outer/vm": 2, "edge/inner/vm": 1}
    # The service has a level of that name, so it is not the VNFD's that is meant.
    large = counts(convert(SERVICE, "--level", "large"))
    assert set(large) == {"hub/vm"} | {
        f"edge-{n}/{vm}" for n in (1, 2) for vm in ("outer/vm-1", "outer/vm-2", "inner/vm")
    }
    assert set(large.values()) == {1}


def test_a_services_link_and_rule_hold_between_its_nested_services(convert):
    scenario = convert(SERVICE, "--level", "large")
    connections = scenario["functions"][0]["connections"]
    assert not any("inner" in end for one in connections for end in one["between"])
    assert sum(one["bandwidth"] for one in connections) == pytest.approx(600)
    sites = [{"name": name, "capacity": "unlimited"} for name in "ab"]
    for latency in (5, 6):
        links = [{"from": "a", "to": "b", "latency": latency}]
        plan = nfvplan.solve(scenario | {"sites": sites, "links": links}, threads=1, time_limit=20)
        assert (plan.status == "infeasible") == (latency == 6)
        places = {(vm.component[:6], vm.site) for vm in plan.vms if "edge" in vm.component}
        assert len(places) == len({site for _, site in places}) == 2 * (latency == 5)


def test_the_cells_of_a_vm_reach_its_flavor_only_if_all_are_whole(convert):
    specs = convert(SERVICE)["functions"][0]["components"][0]["extra_specs"]
    assert (specs["hw:numa_nodes"], specs["hw:numa_cpus.1"], specs["hw:numa_mem.1"]) == ("2", "1,2,3", "3072")
    scenario = convert(changed(SERVICE, ", memory-mb: 3072", ""))
    assert "numa_cpus" not in repr(scenario["functions"]) and "every NUMA cell" in scenario["description"]


def test_types_inputs_containers_and_scale_levels_supply_sizes_and_counts(convert):
    scenario = convert(HYBRID, "--level", "busy", "--flavour", "mixed", "--strict")
    assert counts(scenario) == {"data-1": 1, "data-2": 1, "control": 5}
    data, _, control = (function := scenario["functions"][0])["components"]
    assert data["resources"] == {"cpu": 6, "memory": 8}
    assert data["extra_specs"] == {"hw:cpu_policy": "dedicated", "hw:numa_nodes": "1", "hw:mem_page_size": "2MB"}
    assert control["resources"] == {"cpu": 0.75, "memory": 1e8 / 2**30, "hugepages-1Gi": 2}
    assert function["connections"] == [{"between": ["data-1", "data-2"], "weight": 0, "max_latency": 0.5}]


def test_a_sol001_service_finds_its_vnfd_in_another_package(convert, refusal):
    Path("nsd.yaml").write_text(NSD)
    assert "needs the VNFD example.Vnf, hybrid-1" in refusal("convert", "nsd.yaml")
    scenario = convert("nsd.yaml", HYBRID, "--strict")
    (function,) = scenario["functions"]
    assert function["name"] == "core" and (counts(scenario)["a/control"], counts(scenario)["b/control"]) == (5, 1)
    across = [one for one in function["connections"] if "bandwidth" in one]
    assert [one["bandwidth"] for one in across] == [2] * 4 and "control" not in repr(across) and not function["rules"]
    rules = convert("nsd.yaml", HYBRID, "--level", "two")["functions"][0]["rules"]
    assert [[name[:3] for name in rule["anti_affinity"]] for rule in rules] == [["b-1", "b-2"]] * 9
    Path("outer.yaml").write_text(OUTER_NSD)
    assert sum(counts(convert("outer.yaml", HYBRID, "--strict")).values()) == 2 * (7 + 2 * 3)


@pytest.mark.parametrize(
    ("source", "old", "new", "said"),
    [
        (HYBRID, "type: example.Fast", "type: example.Unknown", "WARNING.*the node 'data' is not read"),
        (HYBRID, "nfv.VduScalingAspectDeltas", "acme.Placement", "WARNING.*'steps' is not read"),
        (HYBRID, "numa_enabled: true", "numa_enabled: true, speed: 3 GHz", "WARNING.*virtual_memory.speed"),
        (HYBRID, "2 MB", "plenty", "WARNING.*plenty is no size"),
        (HYBRID, "num_virtual_cpu:", "cpu_architecture: arm\n              num_virtual_cpu:", "architecture arm"),
        (
            HYBRID,
            "type: example.Fast",
            "type: example.Fast\n      properties: {sw_image_data: {min_ram: 9 GiB}}",
            "WARNING.*image",
        ),
        (SERVICE, "nfvi-pop", "network-link-and-node", "WARNING.*the scope"),
        (SERVICE, "instantiation-level: large", "instantiation-level: huge", "WARNING.*no level 'huge'"),
        (
            SERVICE,
            "          ns-profile:",
            "          pnf-profile: [{id: radio}]\n          ns-profile:",
            "WARNING.*radio",
        ),
        (SERVICE, "policy: static", "policy: dynamic", "thread policy prefer of vm is left out"),
    ],
)
def test_what_cannot_be_planned_is_named(cli, source, old, new, said):
    result = cli("convert", changed(source, old, new))
    assert result.status == 0 and re.search(said, result.err, re.IGNORECASE)


@pytest.mark.parametrize(
    ("source", "old", "new", "message"),
    [
        (SERVICE, "nsd-id: pair", "nsd-id: region", "nested in itself"),
        (SERVICE, "edge, number-of-instances: 1", "edge, number-of-instances: 400", "limit of 1,000 VMs"),
        (SERVICE, "edge, number-of-instances: 1", "edge, number-of-instances: 1e12", "limit of 1,000 instances"),
        (SERVICE, "edge, number-of-instances: 1", "edge, number-of-instances: 1.5", "not a whole number"),
        (HYBRID, "min_number_of_instances: 2", "min_number_of_instances: 500", "limit of 100,000 pairs"),
        (SERVICE, "ns-profile-id: edge", "ns-profile-id: rim", "'rim', which is not declared"),
        (HYBRID, "derived_from: tosca.nodes.nfv.Vdu.Compute", "derived_from: example.Fast", "derives from itself"),
        (HYBRID, "container: sidecar", "container: helper", "container helper"),
        (HYBRID, "500 us", "500", "has no unit"),
    ],
)
def test_a_fault_is_refused_with_its_cause(refusal, source, old, new, message):
    assert message in refusal("convert", changed(source, old, new))


def test_a_choice_that_no_descriptor_offers_is_refused(refusal):
    assert "has no level 'huge'; choose from small, large" in refusal("convert", SERVICE, "--level", "huge")


def test_a_descriptor_that_fails_in_a_subfolder_is_only_a_warning(convert):
    Path("all/old").mkdir(parents=True)
    shutil.copy(DATA / "vnfd.yaml", "all")
    Path("all/old/hybrid.yaml").write_text(HYBRID.read_text().replace("500 us", "500"))
    scenario = convert("all")
    assert len(scenario["functions"]) == 1 and "'hybrid.yaml' is not read" in scenario["description"]


@pytest.mark.parametrize("source", [SERVICE, HYBRID, None])
def test_a_damaged_descriptor_raises_only_our_own_error(cli, source):
    text = source.read_text() if source else NSD
    dice, words, loaded = random.Random(text), re.findall(r"[\w.-]+|\s+|.", text), 0
    places = [index for index, word in enumerate(words) if word[0].isalnum()]
    for _ in range(200):
        damaged = list(words)
        damaged[dice.choice(places)] = dice.choice(["", "0", "-1", "[]", "[a]", "{a: b}", words[dice.choice(places)]])
        Path("damaged.yaml").write_text("".join(damaged))
        with suppress(nfvplan.InputError):
            loaded += bool(nfvplan.load({"include": ["damaged.yaml", *[str(HYBRID)] * (source is None)]}))
    assert 0 < loaded < 200


def tar_of(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


def test_an_osm_package_is_read_without_its_charms_and_nothing_is_unpacked(convert):
    vnfd = (DATA / "vnfd.yaml").read_bytes()
    files = {"./p/vnfd.yaml": vnfd, "p/._vnfd.yaml": b"\0\5", "p/charms/c/config.yaml": b"[", "../outside.txt": b"x"}
    meta = {"TOSCA-Metadata/TOSCA.meta": b"Entry-Definitions: Definitions/d/v.yaml", "Definitions/d/v.yaml": vnfd}
    for content in (gzip.compress(tar_of(files)), tar_of(files), gzip.compress(tar_of(meta))):
        Path("package").write_bytes(content)
        assert counts(convert("package", "--strict")) == {"active": 1, "standby": 1}
    assert [path.name for path in Path().iterdir()] == ["package"] and not Path("../outside.txt").exists()


def test_an_archive_that_is_broken_too_large_or_no_package_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(archive, "MOST_MEMBERS", 5)
    whole = tar_of({"p/a.txt": b"x", "p/vnfd.yaml": (DATA / "vnfd.yaml").read_bytes()})
    image, long_name = tarfile.TarInfo("p/image.qcow2"), tarfile.TarInfo("p/name")
    image.size, long_name.size, long_name.type = 5 * 2**30, 2**30, tarfile.XHDTYPE
    for content, message in [
        (gzip.compress(whole)[:-20], "broken archive"),
        (gzip.compress(whole[:1024] + b"x" + whole[1025:]), "broken archive"),
        (gzip.compress(long_name.tobuf()), "broken archive"),
        (gzip.compress(image.tobuf()), "limit of 4 GiB"),
        (gzip.compress(tar_of({"p/vnfd.yaml": b" " * (archive.LARGEST_MEMBER + 1)})), "limit of 8 MiB"),
        (gzip.compress(tar_of({f"p/{n}": b"" for n in range(6)})), "more than the limit"),
        (gzip.compress(tar_of({"p/Chart.yaml": b"name: p"})), "a Helm chart"),
        (gzip.compress(tar_of({"p/notes.yaml": b"a: b"})), "has no descriptor"),
        (gzip.compress(json.dumps({"sites": []}).encode()), "compressed with gzip"),
        (b'<nfv xmlns="urn:etsi:nfv:yang:etsi-nfv-descriptors"><vnfd/></nfv>', "a SOL006 descriptor in XML"),
    ]:
        Path("p.tar.gz").write_bytes(content)
        assert message in refusal("convert", "p.tar.gz")
