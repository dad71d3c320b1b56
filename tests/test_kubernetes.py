"""Kubernetes objects, read as the scheduler reads them."""

from pathlib import Path


def hosts(scenario):
    return [host for site in scenario["sites"] for host in site["hosts"]]


def test_a_cluster_is_read_as_its_scheduler_would(convert, data):
    scenario = convert(data / "cluster.yaml")
    assert hosts(scenario) == [
        {"name": "n1.example", "zone": "east", "capacity": {"cpu": 7, "memory": 15, "pods": 109}}
    ]
    assert scenario["functions"] == [{"name": "amf", "resources": {"cpu": 2.1, "memory": 1, "pods": 1}}]
    assert scenario["deployments"][0]["count"] == 2 and "n2, which has the taint" in scenario["description"]


def test_one_page_of_a_list_is_not_taken_for_all(refusal, data):
    Path("page.yaml").write_text((data / "cluster.yaml").read_text() + "metadata: {continue: abc}\n")
    assert "one page of several" in refusal("convert", "page.yaml")


def test_public_kubernetes_files(convert, refusal, public):
    folder = public / "kubernetes"
    files = [folder / f"open5gs/{name}-deployment.yaml" for name in ("amf", "nrf", "smf", "upf")]
    functions = convert(*files, folder / "open5gs/amf-service.yaml")["functions"]
    assert [one["resources"] for one in functions] == [{"cpu": 0.02, "memory": 0.0625}] * 4
    for file in (folder / "open5gs/mongodb-deployment.yaml", *(folder / "free5gc").iterdir()):
        assert "requests no cpu or memory" in refusal("convert", file)
    for file in (folder / "nodes").iterdir():
        assert "none of its nodes takes an ordinary pod" in refusal("convert", file)
