"""Nova's API, conductor and scheduler with Placement, in this process. Only the hypervisors are fakes."""

import json
import os
import threading
import time
import uuid
import warnings
from wsgiref.simple_server import WSGIRequestHandler, make_server

os.environ["OS_NOVA_DISABLE_EVENTLET_PATCHING"] = "1"

import nova.tests.functional  # noqa: F401 (it chooses between threads and eventlet, so it comes first)

# isort: split
import fixtures
from nova import objects
from nova.tests.functional import fixtures as functional_fixtures
from nova.tests.functional import integrated_helpers
from nova.virt import fake
from placement import deploy

IMAGE = "155d900f-4e14-4e4c-a73d-069cbf4541e6"  # in Nova's stand-in for Glance
ADMIN = {"HTTP_X_AUTH_USER": "admin", "HTTP_X_AUTH_PROJECT_ID": "project", "HTTP_X_ROLES": "admin,member,reader"}
BOOT_SECONDS = 60


class QuietHandler(WSGIRequestHandler):
    def log_message(self, *_):
        pass


def numa_cell(host):
    """One cell, with room for any pinned VM that Placement admits."""
    pinned = set(range(64, 64 + host["inventory"].get("PCPU", {"total": 0})["total"]))
    pages = [objects.NUMAPagesTopology(size_kb=size, total=2**28 // size, used=0, reserved=0) for size in (4, 2048)]
    cores = {"cpuset": set(range(64)), "pcpuset": pinned, "siblings": [{core} for core in (*range(64), *pinned)]}
    unused = {"cpu_usage": 0, "memory_usage": 0, "pinned_cpus": set()}
    return objects.NUMACell(id=0, socket=0, memory=2**19, mempages=pages, **cores, **unused)


class RealNova(integrated_helpers.ProviderUsageBaseTestCase):
    compute_driver = "fake.MediumFakeDriver"

    def setUp(self):
        self.hosts = {}
        hosts, figures = self.hosts, fake.FakeDriver.get_available_resource

        def report(_, tree, node, allocations=None):
            tree.update_inventory(node, hosts[node]["inventory"])
            tree.add_traits(node, *hosts[node]["traits"])
            tree.add_aggregates(node, *hosts[node]["aggregates"])
            for name, inventory in hosts[node]["children"].items():
                if not tree.exists(name):
                    tree.new_child(name, node)
                tree.update_inventory(name, inventory)

        def resources(driver, node):
            cells = objects.NUMATopology(cells=[numa_cell(hosts[node])])
            kind = hosts[node].get("type", "QEMU")
            return figures(driver, node) | {"numa_topology": cells._to_json(), "hypervisor_type": kind}

        self.useFixture(fixtures.MockPatchObject(fake.FakeDriver, "update_provider_tree", report))
        self.useFixture(fixtures.MockPatchObject(fake.FakeDriver, "get_available_resource", resources))
        self.flags(driver="nova.quota.NoopQuotaDriver", group="quota")
        super().setUp()
        # Nova's tests turn SQLAlchemy's deprecations into errors, and a refused server would then stay in BUILD.
        warnings.simplefilter("ignore")

    def _clear_attrs(self):
        """Nova's own would delete what pytest has set on the test."""

    def useFixture(self, fixture):
        if isinstance(fixture, functional_fixtures.PlacementFixture):
            self.placement_fixture = fixture
        return super().useFixture(fixture)

    def add_host(self, service, node, **host):
        self.hosts[node] = {"traits": [], "aggregates": [], "children": {}} | host
        nodes = fixtures.MockPatchObject(fake.FakeDriver, "init_host", lambda driver, host: driver._set_nodes([node]))
        with nodes:
            self.start_service("compute", host=service)

    def add_pool(self, name, gigabytes):
        """Shared storage. Returns its aggregate."""
        path, aggregate = f"/resource_providers/{(provider := str(uuid.uuid4()))}", str(uuid.uuid4())
        self.placement.post("/resource_providers", {"name": name, "uuid": provider}, version="1.20")
        parts = {
            "inventories": {"DISK_GB": {"total": gigabytes}},
            "traits": ["MISC_SHARES_VIA_AGGREGATE"],
            "aggregates": [aggregate],
        }
        for generation, (kind, value) in enumerate(parts.items()):
            body = {kind: value, "resource_provider_generation": generation}
            assert self.placement.put(f"{path}/{kind}", body, version="1.20").status == 200
        return aggregate

    def _serve(self, application):
        def as_admin(environment, respond):
            return application(environment | ADMIN, respond)

        server = make_server("127.0.0.1", 0, as_admin, handler_class=QuietHandler)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}"

    def clouds_yaml(self):
        """Serves both APIs on the loopback address, as the cloud `lab`."""
        compute = self._serve(self.api_fixture.app()) + "/v2.1"
        placement = self._serve(deploy.loadapp(self.placement_fixture.conf_fixture.conf))
        login = {"auth_type": "admin_token", "auth": {"endpoint": compute, "token": "admin"}}
        addresses = {"compute_endpoint_override": compute, "placement_endpoint_override": placement}
        # Without a catalogue, the client's plugin for Placement asks the address of the login.
        direct = login | {"auth": {"endpoint": placement, "token": "admin"}}
        return json.dumps({"clouds": {"lab": login | addresses, "placement": direct}})

    def add_flavor(self, flavor, extra_specs):
        self.api.post_flavor({"flavor": flavor})
        if extra_specs:
            self.api.post_extra_spec(flavor["id"], {"extra_specs": extra_specs})

    def boot(self, server):
        """The server once it is active, or has failed."""
        self.api.microversion = "2.74"
        number = self.api.post_server({"server": server | {"imageRef": IMAGE, "networks": "none"}})["id"]
        deadline = time.monotonic() + BOOT_SECONDS
        while (found := self.api.get_server(number))["status"] == "BUILD" and time.monotonic() < deadline:
            time.sleep(0.05)
        return found

    def remove(self, server):
        self._delete_server(server)
