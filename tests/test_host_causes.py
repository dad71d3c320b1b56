"""The causes and remedies for what an OpenStack host refuses."""

import pytest

import nfvplan


@pytest.mark.parametrize(
    "host, remedy",
    [
        ({"vm_step": {"cpu": 2}}, "drop the vm_step of h"),
        ({"min_vm": {"cpu": 4}}, "drop the min_vm of h"),
        ({"devices": {"cpu": [2, 2, 2, 2]}}, "drop the devices of h"),
    ],
)
def test_the_remedy_names_the_hosts_rule(host, remedy):
    scenario = {
        "sites": [{"name": "a", "hosts": [{"name": "h", "capacity": {"cpu": 8}} | host]}],
        "functions": [{"name": "f", "resources": {"cpu": 3}}],
        "deployments": [{"name": "d", "function": "f"}],
    }
    assert remedy in nfvplan.solve(scenario).reason


def test_a_host_that_has_the_room_and_refuses_the_size_is_named():
    hosts = [
        {"name": "large", "capacity": {"cpu": 8}, "vm_step": {"cpu": 2}},
        {"name": "small", "capacity": {"cpu": 2}},
    ]
    scenario = {
        "sites": [{"name": "a", "hosts": hosts}],
        "functions": [{"name": "f", "resources": {"cpu": 3}}],
        "deployments": [{"name": "d", "function": "f"}],
    }
    assert "The host large has room, but 'only', 'never', 'max_vm' or 'vm_step'" in nfvplan.solve(scenario).reason
