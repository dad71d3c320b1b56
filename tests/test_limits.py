"""Files past a limit get a refusal, and damaged ones only our own error."""

import random
import re
import shutil
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

import nfvplan
from nfvplan import examples

pytestmark = pytest.mark.filterwarnings("ignore::nfvplan.InputWarning")
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
PAST_A_LIMIT = {
    "aliases.yaml": (ALIASES, "alias"),
    "deep.yaml": ("sites: " + "[" * 100_000, "nest"),
    "deep.json": ('{"sites": ' + "[" * 100_000, "nested"),
    "deep.graphml": ("<graphml>" + "<a>" * 100_000, "nested"),
    "deep.gml": ("graph [\n" + "a [ " * 100_000, "not valid GML"),
    "entities.graphml": ('<!DOCTYPE g [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entities"),
    "hosts.yaml": ("sites: [{name: a, hosts: [{name: h, count: 1e9, capacity: {cpu: 1}}]}]", "limit"),
    "vms.yaml": ("functions: [{name: f}]\ndeployments: [{name: d, function: f, count: 1e9}]", "limit"),
    "copies.yaml": ("functions: [{name: f, components: [{name: c, count: 1e9}]}]", "limit"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_past_a_limit_comes_a_refusal(refusal, name):
    text, cause = PAST_A_LIMIT[name]
    Path(name).write_text(text)
    assert name in (message := refusal("convert", name)) and cause in message


def test_a_huge_file_and_a_huge_archive_are_not_read(refusal):
    with Path("huge.yaml").open("wb") as file:
        file.truncate(2**29)
    assert "limit of 256 MiB" in refusal("convert", "huge.yaml")
    with zipfile.ZipFile("huge.csar", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(30):
            archive.writestr(f"{number}.yaml", bytes(2**23))
    assert "limit of" in refusal("convert", "huge.csar")


SAMPLES = ["zoo.graphml", "zoo.gml", "sndlib.txt", "nodelink.json", "vnfd.yaml", "cluster.yaml", "sites.csv"]
SAMPLES += [
    "matrix.csv",
    "package/Definitions/flavour.yaml",
    "package/Definitions/top.yaml",
    "hosts.yaml",
    "stock.json",
]
SLIPS = [
    "",
    "-1",
    "1e999",
    "nan",
    "[]",
    "{}",
    "null",
    "[[1]]",
    "{a: b}",
    '"',
    "\n",
    "  ",
    "(",
    ")",
    "]",
    "0",
    "é",
    "\0",
    ",",
]


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_damaged_file_raises_only_our_own_error(cli, data, sample):
    shutil.copytree(data, ".", dirs_exist_ok=True)
    Path("sites.csv").write_text("Site;CPU;RAM (GB);tags\na;1.200,5;8;x,y\nb;4;16;\n")
    Path("matrix.csv").write_text(",a,b\na,0,1.5\nb,2,0\n")
    Path("hosts.yaml").write_text(examples.text("hosts"))
    Path("stock.json").write_text('{"inventories": {"VCPU": {"total": 8, "reserved": 1, "max_unit": 4}}}')
    dice, words, loaded = random.Random(sample), re.findall(r"[\w.-]+|\s+|.", Path(sample).read_text()), 0
    for _ in range(400):
        damaged = list(words)
        for _ in range(dice.choice([1, 1, 2])):
            start = dice.randrange(len(damaged))
            damaged[start : start + dice.choice([0, 1, 1, 1, 8])] = [dice.choice(dice.choice([SLIPS, words]))]
        Path(sample).write_text("".join(damaged))
        with suppress(nfvplan.InputError):
            loaded += bool(nfvplan.load(sample.partition("/")[0]))
    assert 0 < loaded < 400


def test_every_cell_of_a_table_counts(refusal):
    Path("t.csv").write_text("name,chain,from,traffic,to\n" + "a,b,c,1,e\n" * 4_000_001)
    assert "limit of 20,000,000 cells" in refusal("convert", "t.csv")


@pytest.mark.parametrize(
    "site, traffic, limit",
    [("hosts: [{name: h, capacity: unlimited}]", 1e8, "1,000,000;"), ("capacity: unlimited", 1e12, "1,000,000,000;")],
)
def test_the_instances_of_pools_count(refusal, site, traffic, limit):
    Path("s.yaml").write_text(
        f"sites: [{{name: a, {site}}}]\nfunctions: [{{name: f, throughput: 1}}]\n"
        "chains: [{name: c, functions: [f]}]\n"
        f"demands: [{{name: d, chain: c, from: a, traffic: {traffic}}}]"
    )
    assert (message := refusal("solve", "s.yaml")).startswith("error: s.yaml: functions[0]") and limit in message


def test_a_function_may_have_a_thousand_components():
    plan = nfvplan.solve(
        {
            "sites": [{"name": "a", "hosts": [{"name": "h", "count": 100, "capacity": {"cpu": 32}}]}],
            "functions": [{"name": "f", "components": [{"name": "c", "count": 1000, "resources": {"cpu": 1}}]}],
            "deployments": [{"name": "x", "function": "f"}],
        },
        time_limit=120,
    )
    assert (plan.status, len(plan.vms)) == ("optimal", 1000)
