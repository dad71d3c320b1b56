"""The service, as a real process."""

import json
import random
import resource
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from server import Server

import nfvplan

NETWORK = {
    "sites": [
        {"name": name, "hosts": [{"name": name, "count": 4, "capacity": {"cpu": 16}, "cost": 3}]} for name in "abc"
    ],
    "links": [{"from": a, "to": b, "latency": 1, "bandwidth": 3000} for a, b in ("ab", "bc", "ac")],
    "functions": [
        {"name": "fw", "resources": {"cpu": 2}, "throughput": 400, "service_rate": 40000, "cost": 5},
        {
            "name": "app",
            "components": [{"name": "web", "resources": {"cpu": 2}}, {"name": "db", "resources": {"cpu": 5}}],
            "connections": [{"between": ["web", "db"], "bandwidth": 50}],
            "rules": [{"anti_affinity": "all"}],
        },
    ],
    "chains": [{"name": "secure", "functions": ["fw"]}],
}
TOKEN = "a-token-of-enough-length"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "network.json").write_text(json.dumps(NETWORK))
    return tmp_path / "network.json", tmp_path / "state.db"


@pytest.fixture
def client(files):
    with Server(*files) as server:
        yield server.client


def app(name, count=1, **more):
    return {"name": name, "function": "app", "count": count, **more}


def demand(name, traffic=300, source="a"):
    return {"name": name, "chain": "secure", "from": source, "to": "c", "traffic": traffic, "max_latency": 3}


def verdict(client):
    return nfvplan.check(client.get("/v1/scenario").json(), client.get("/v1/plan").json())


def test_deploy_scale_and_undeploy_with_dry_runs_and_repeats(client):
    tried = client.post("/v1/deployments?dry_run=true", json=app("東京/1", 2)).json()
    assert not tried["changed"] and client.get("/v1/plan").json()["vms"] == []
    placed = client.post("/v1/deployments", json=app("東京/1", 2)).json()
    assert placed["changed"] and placed["vms"] == tried["vms"] and len(placed["vms"]) == 4
    assert client.post("/v1/deployments", json=app("東京/1", 2)).json() == placed | {"changed": False}
    assert client.post("/v1/deployments", json=app("東京/1", 3)).status_code == 409
    refused = client.post("/v1/deployments/東京/1/scale", json={"count": 99})
    assert refused.status_code == 409 and "cpu free" in refused.json()["reason"]
    assert client.get("/v1/deployments/東京/1").json()["vms"] == placed["vms"]
    assert client.post("/v1/deployments/東京/1/scale", json={"count": 1}).json()["vms"] == placed["vms"][:2]
    assert client.post("/v1/demands", json=demand("d")).json()["pools"][0]["instances"] == 1
    assert client.post("/v1/demands/d/scale", json={"traffic": "1Gbps"}).json()["pools"][0]["instances"] == 3
    assert verdict(client).valid
    assert "<title>" in client.get("/v1/report").text and "OS::Nova::Server" in client.get("/v1/exports/heat").text
    assert "nfvplan_vms 5.0" in client.get("/metrics").text
    assert [client.delete("/v1/demands/d").status_code for _ in range(2)] == [200, 404]
    assert client.get("/v1/plan").json()["pools"] == []


def test_healing_moves_only_what_was_on_the_failed_host(client):
    client.post("/v1/deployments", json=app("x", 3))
    client.post("/v1/demands", json=demand("d", source="b"))
    for kind in ("deployment", "pool"):
        before = client.get("/v1/plan").json()
        host = next(vm["host"] for vm in before["vms"] if kind in vm)
        assert client.put(f"/v1/hosts/{host}/state", json={"state": "down"}).json()["broken"]
        assert not verdict(client).valid and client.get("/v1/report").status_code == 409
        assert client.post("/v1/heal?dry_run=true").json()["healed"] and not verdict(client).valid
        assert client.post("/v1/heal").json()["broken"] == [] and verdict(client).valid
        assert {vm["old"] for vm in nfvplan.diff(before, client.get("/v1/plan").json())["vms"]} == {host}
    client.put("/v1/sites/b/state", json={"state": "down"})
    assert [one["demand"] for one in client.post("/v1/heal").json()["broken"]] == ["d"]
    client.put("/v1/sites/b/state", json={"state": "up"})
    assert verdict(client).valid


def test_the_inventory_changes_only_if_all_still_fits(client):
    site = client.post("/v1/deployments", json=app("x", only=["a"])).json()["vms"][0]["site"]
    smaller = [one | {"hosts": []} if one["name"] == site else one for one in NETWORK["sites"]]
    assert client.put("/v1/inventory", json={"sites": smaller}).status_code == 409
    larger = [*NETWORK["sites"], {"name": "d", "hosts": [{"name": "n", "count": 2, "capacity": {"cpu": 8}}]}]
    assert client.put("/v1/inventory", json={"sites": larger}).json()["changed"]
    assert client.post("/v1/deployments", json=app("y", only=["d"])).json()["vms"][0]["site"] == "d"
    assert verdict(client).valid


def finished(client, name):
    while (job := client.get(f"/v1/replans/{name}").json())["state"] in ("queued", "running"):
        time.sleep(0.05)
    return job


def test_a_replan_is_applied_only_on_request_and_only_to_the_state_that_it_saw(client):
    for number in range(6):
        client.post("/v1/deployments", json=app(f"x{number}"))
    for number in range(1, 6, 2):
        client.delete(f"/v1/deployments/x{number}")
    before = client.get("/v1/plan").json()
    assert client.post("/v1/replans", json={"name": "one", "time_limit": 2}).status_code == 202
    assert finished(client, "one")["result"]["objective"] < before["objective"]
    assert client.get("/v1/plan").json() == before
    client.post("/v1/demands", json=demand("d"))
    assert client.post("/v1/replans/one/apply").status_code == 409
    client.post("/v1/replans", json={"name": "two", "time_limit": 2, "max_moves": 2})
    result = finished(client, "two")["result"]
    assert [client.post("/v1/replans/two/apply").json()["changed"] for _ in range(2)] == [True, False]
    assert verdict(client).valid and verdict(client).objective == pytest.approx(result["objective"])
    assert result["moves"] <= 2


def test_replans_are_limited_and_can_be_cancelled(example, tmp_path):
    with Server(example("germany50"), tmp_path / "state.db", "--time-limit", "3") as server:
        start = lambda name, seconds=600: server.client.post("/v1/replans", json={"name": name, "time_limit": seconds})  # noqa: E731
        assert start("long", 601).status_code == 422
        assert [start(name).status_code for name in "abcde"] == [202] * 4 + [429]
        for name in "dcba":
            server.client.post(f"/v1/replans/{name}/cancel")
        assert {finished(server.client, name)["state"] for name in "abcd"} == {"cancelled"}
        assert server.client.post("/v1/replans/a/apply").status_code == 409


def mixed_request(client, dice, name):
    kind = dice.choice(["deployments", "demands"])
    size = {"count": dice.randint(0, 3)} if kind == "deployments" else {"traffic": dice.randint(10, 900)}
    if (roll := dice.random()) < 0.5:
        body = app(name) if kind == "deployments" else demand(name, source=dice.choice("abc"))
        return client.post(f"/v1/{kind}", json=body | size, params={"dry_run": roll < 0.05})
    return client.post(f"/v1/{kind}/{name}/scale", json=size) if roll < 0.75 else client.delete(f"/v1/{kind}/{name}")


def test_sixteen_clients_never_overbook_a_host(files):
    def work(seed):
        dice, statuses = random.Random(seed), []
        with server.connect() as client:
            for number in range(125):
                statuses.append(mixed_request(client, dice, f"r{dice.randrange(30)}").status_code)
                if number % 10 == 0:
                    load = dict.fromkeys((f"{site}-{n}" for site in "abc" for n in range(1, 5)), 0)
                    for vm in client.get("/v1/plan").json()["vms"]:
                        load[vm["host"]] += 5 if vm["component"] == "db" else 2
                    assert max(load.values()) <= 16
        return statuses

    with Server(*files) as server, ThreadPoolExecutor(16) as clients:
        statuses = [status for batch in clients.map(work, range(16)) for status in batch]
        assert len(statuses) == 2000 and set(statuses) == {200, 404, 409}
        assert verdict(server.client).valid and verdict(server.client).cost > 50
        plan = server.client.get("/v1/plan").json()
    with Server(*files) as again:
        changes = nfvplan.diff(plan, again.client.get("/v1/plan").json())
        assert not (changes["vms"] or changes["pools"] or any(changes["demands"].values()))


def test_twenty_kills_lose_no_acknowledged_change(files):
    known, acknowledged = {}, []  # by path: its placement, or None once it is gone

    def work(server, number, seed):
        dice = random.Random(seed)
        with server.connect() as client:
            while True:
                kind, name = dice.choice(["deployments", "demands"]), f"r{number}-{dice.randrange(4)}"
                last = known.pop(path := f"/v1/{kind}/{name}", None)  # in doubt until it is answered
                body = app(name) if kind == "deployments" else demand(name)
                try:
                    answer = client.delete(path) if last else client.post(f"/v1/{kind}", json=body)
                except httpx.TransportError:
                    return
                placed = answer.json().get("vms" if kind == "deployments" else "routes")
                known[path] = None if last else placed
                acknowledged.append(path)

    for kill in range(21):
        with Server(*files) as server, ThreadPoolExecutor(4) as clients:
            for path, placed in known.items():
                stored = server.client.get(path).json()
                assert stored.get("vms" if "deployments" in path else "routes") == placed, (kill, path)
            assert verdict(server.client).valid
            goal, running = (
                len(acknowledged) + 20 + kill,
                [clients.submit(work, server, n, kill * 4 + n) for n in range(4)],
            )
            while len(acknowledged) < goal and not any(one.done() for one in running):
                time.sleep(0.003)
            server.kill()
            assert [one.result() for one in running] == [None] * 4
    assert len(acknowledged) > 400


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits a running process's files, which needs Linux")
def test_a_full_disk_gives_an_error_and_no_damage(files):
    with Server(*files) as server:
        client, (_, most) = server.client, resource.getrlimit(resource.RLIMIT_FSIZE)
        client.post("/v1/deployments", json=app("before"))
        plan, log = client.get("/v1/plan").json(), files[1].with_name("state.db-wal")
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (log.stat().st_size + 5000, most))
        answers = [client.post("/v1/demands", json=demand("d")), client.delete("/v1/deployments/before")]
        assert [answer.status_code for answer in answers] == [507, 507]
        assert client.get("/v1/plan").json() == plan
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
        assert client.post("/v1/deployments", json=app("after")).status_code == 200
    with Server(*files) as server:
        scenario = server.client.get("/v1/scenario").json()
        assert [one["name"] for one in scenario["deployments"]] == ["before", "after"] and not scenario["demands"]
        assert verdict(server.client).valid


def test_without_the_token_nothing_but_health_answers(files):
    with Server(*files, token=TOKEN) as server:
        client = server.client
        paths = client.get("/openapi.json", headers={"Authorization": f"Bearer {TOKEN}"}).json()["paths"]
        calls = [(method, path) for path in paths for method in paths[path]] + [("get", "/openapi.json"), ("get", "/x")]
        for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": TOKEN}):
            answered = [
                path for method, path in calls if client.request(method, path, headers=headers).status_code != 401
            ]
            assert answered == ["/health"] and len(calls) > 20


def test_other_origins_large_bodies_files_and_slips_are_refused(client, files):
    post, as_json = client.post, {"Content-Type": "application/json"}
    assert post("/v1/heal", headers={"Origin": "http://elsewhere.example"}).status_code == 403
    assert post("/v1/heal", headers={"Host": "elsewhere.example"}).status_code == 403
    assert post("/v1/deployments", content=json.dumps(app("x"))).status_code == 415
    assert post("/v1/deployments", content=b" " * (2**20 + 1), headers=as_json).status_code == 413
    for body in (b"[" * 100_000, b'{"name": "a", "name": "b"}', b'{"name": "\\ud800", "function": "app"}'):
        assert post("/v1/deployments", content=body, headers=as_json).status_code == 400
    for answer, cause in [
        (post("/v1/deployments?dryrun=true", json=app("x")), "did you mean 'dry_run'"),
        (post("/v1/deployments", json=app("x") | {"function": "ap"}), "did you mean 'app'"),
        (post("/v1/deployments", json=app("x") | {"cuont": 1}), "did you mean 'count'"),
        (post("/v1/deployments", json=app("x", 100_000)), "the limit is 2,000"),
        (post("/v1/demands", json=demand("d", "3ms")), "traffic"),
        (client.put("/v1/inventory", json={"sites": str(files[0])}), "expected a list"),
        (client.put("/v1/inventory", json={"functions": [{"name": "f", "descriptor": str(files[0])}]}), "descriptor"),
    ]:
        assert answer.status_code == 422 and cause in answer.json()["reason"]
    assert client.get("/v1/plan").headers["Nfvplan-Revision"] == "1"


def test_a_server_refuses_to_start_where_it_would_do_harm(files, cli, monkeypatch):
    def refusal(database, *flags):
        result = cli("serve", files[0], "--db", database, "--port", 0, *flags)
        assert result.status == 2
        return result.err

    monkeypatch.delenv("NFVPLAN_TOKEN", raising=False)
    with Server(*files):
        assert "in use by another server" in refusal(files[1])
        assert "needs a token" in refusal(files[1], "--host", "0.0.0.0")
    assert "cannot be opened" in refusal(files[0]) and json.loads(files[0].read_text()) == NETWORK
    with closing(sqlite3.connect(files[1])) as database:
        database.execute("PRAGMA user_version = 2")
    assert "has format 2" in refusal(files[1])
