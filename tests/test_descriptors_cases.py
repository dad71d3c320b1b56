"""Small descriptors whose work or rules are easily lost, each with its right result."""

import shutil
from pathlib import Path

import pytest
import yaml

import nfvplan

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
CASES = yaml.safe_load((Path(__file__).parent / "data/descriptors/cases.yaml").read_text(encoding="utf-8"))
ROOMY = {"sites": [{"name": "a", "capacity": "unlimited"}]}


@pytest.fixture
def files(cli):
    def save(case):
        for name, text in CASES[case].items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        return list(CASES[case])

    return save


def solve(scenario):
    return nfvplan.solve(ROOMY | scenario, threads=1, time_limit=20)


@pytest.mark.parametrize(
    ("case", "vms", "said"),
    [
        ("sol001-anti-affinity-between-vdus", 4, "does not part the copies of worker"),
        ("sol001-container-vdu", 5, ""),
        ("sol001-derived-type", 2, ""),
        ("sol001-lan-bitrate-per-pair", 4, "shared evenly"),
        ("sol001-nsd", 2, ""),
        ("sol001-sriov-port", 1, "1 passthrough port"),
        ("sol006-hugepages-export", 1, "not planned: huge pages, NUMA cells, sibling threads"),
        ("sol006-kdu-and-nested-ns", 1, "the unit 'core' is not read"),
        ("sol006-kdu-and-nested-ns", 1, "the nested service 'inner' is not read"),
        ("sol006-nsd-counts-and-levels", 12, ""),
        ("sol006-standard-root", 1, ""),
        ("sol006-vdu-without-profile", 2, "counted one VM of mgmt"),
    ],
)
def test_all_the_work_is_planned_or_named(files, convert, case, vms, said):
    scenario = convert(*files(case))
    assert len(solve(scenario).vms) == vms and said in scenario["description"]


@pytest.mark.parametrize(
    ("case", "reason"),
    [
        ("sol001-link-latency", "max_latency of front–back"),
        ("sol006-link-bitrate", "front–back|lyon–tokyo"),
        ("sol006-local-anti-affinity", "different hosts"),
        ("sol006-nsd-latency", "du/vm–cu/vm|lyon–tokyo"),
        ("nova-disk-rounding", "30 GiB of disk"),
    ],
)
def test_a_limit_that_cannot_be_met_leaves_no_plan(files, convert, case, reason):
    plan = solve(convert(*files(case)))
    assert plan.status == "infeasible" and any(part in plan.reason for part in reason.split("|"))


@pytest.mark.parametrize(
    ("case", "limits"),
    [
        ("sol001-link-latency", (1, 2)),
        ("sol001-lan-bitrate-per-pair", (80 / 4, None)),
        ("sol006-link-bitrate", (1000, 1)),
        ("sol006-nsd-latency", (1000, 2)),
    ],
)
def test_a_link_keeps_its_bit_rate_and_latency(files, convert, case, limits):
    (connection,) = convert(*files(case))["functions"][0]["connections"]
    assert (connection["bandwidth"], connection.get("max_latency")) == limits


def test_a_rule_on_two_vdus_parts_only_those_from_each_other(files, convert):
    hosts = {vm.component: vm.host for vm in solve(convert(*files("sol001-anti-affinity-between-vdus"))).vms}
    assert hosts["worker-1"] == hosts["worker-2"] == hosts["worker-3"] != hosts["monitor"]


def test_huge_pages_pinning_and_cells_become_settings_of_the_flavor(files, convert):
    (component,) = convert(*files("sol006-hugepages-export"))["functions"][0]["components"]
    assert component["resources"] == {"pcpu": 4, "memory": 8}
    assert component["extra_specs"] == {
        "hw:cpu_policy": "dedicated",
        "hw:cpu_thread_policy": "isolate",
        "hw:mem_page_size": "1GB",
        "hw:numa_nodes": "1",
    }


def test_a_sol001_service_has_both_its_vnfs_whatever_flavour_is_named(files, convert):
    files("sol001-nsd")
    for flags in ([], ["--flavour", "fw"]):
        (function,) = convert("service.yaml", *flags)["functions"]
        assert [one["name"] for one in function["components"]] == ["fw/fw_vm", "ids/ids_vm"]


def test_a_helm_unit_asks_for_its_workloads_and_takes_them(files, convert, refusal):
    assert "Helm- or Juju-based function (control-plane)" in refusal("convert", *files("sol006-kdu-only"))
    pod = {"containers": [{"name": "c", "resources": {"requests": {"cpu": "1", "memory": "1Gi"}}}]}
    workload = {"apiVersion": "apps/v1", "kind": "Deployment", "metadata": {"name": "amf"}}
    Path("rendered.yaml").write_text(yaml.safe_dump(workload | {"spec": {"template": {"spec": pod}}}))
    scenario = convert("vnfd.yaml", "rendered.yaml", "--strict")
    assert len(scenario["functions"]) == 1 and "unit control-plane" in scenario["description"]


def test_a_tar_file_reads_as_its_folder_and_counts_once_beside_it(files, convert):
    files("osm-tar-gz")
    unpacked = convert("gateway")["functions"]
    assert convert(shutil.make_archive("gateway", "gztar", ".", "gateway"))["functions"] == unpacked
    assert convert(".")["functions"] == unpacked and len(unpacked) == 1


@pytest.fixture
def to_osm(cli):
    def export(*arguments):
        assert cli("convert", *arguments, "-o", "s.json").status == 0
        assert cli("solve", "s.json", "-o", "p.json", "--threads", 1).status == 0
        notes = cli("export", "s.json", "p.json", "--to", "osm", "-o", "osm.yaml").err
        return yaml.safe_load(Path("osm.yaml").read_text()), notes

    return export


def test_osm_gets_the_name_of_the_nsd_and_the_user_hears_what_it_would_start(files, to_osm):
    service, notes = to_osm(*(names := files("osm-export-names-and-level")))
    assert service["nsd_name"] == "core" and "OSM starts 4 of gateway/worker" in notes and "guesses" not in notes
    assert service["config"] == {"vnf": [{"member-vnf-index": "gateway", "vim_account": "edge"}]}
    Path("sites.yaml").write_text(yaml.safe_dump(ROOMY))
    assert "OSM starts" not in to_osm(*names, "--level", "large")[1]
    assert "are guesses" in to_osm("sites.yaml", "vnfd.yaml")[1]


def test_osm_gets_only_members_that_it_knows(files, to_osm, data):
    service, notes = to_osm(*files("sol006-nsd-counts-and-levels"))
    assert [one["member-vnf-index"] for one in service["config"]["vnf"]] == ["gateways"]
    assert "OSM starts 1 of gateways, 1 of gateways/worker" in notes
    service, notes = to_osm("sites.yaml", data / "descriptors/service.yaml")
    assert [one["member-vnf-index"] for one in service["config"]["vnf"]] == ["hub"] and "starts 0 of edge" in notes
