"""A real etcd, kube-apiserver, scheduler and controller manager on loopback. Pods are bound, but never start."""

import json
import os
import secrets
import socket
import ssl
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

PROGRAMS = os.environ.get("NFVPLAN_TEST_KUBERNETES")  # the folder that holds them
GROUPS = dict.fromkeys(("Deployment", "StatefulSet", "DaemonSet", "ReplicaSet"), "apis/apps/v1") | {
    "Job": "apis/batch/v1",
    "RuntimeClass": "apis/node.k8s.io/v1",
    "Pod": "api/v1",
    "Node": "api/v1",
    "Namespace": "api/v1",
}
NAMESPACES = {"default": {}, "other": {"team": "core"}}
CONTROLLERS = "deployment,replicaset,daemonset,statefulset,job"
STARTING_SECONDS = 90


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def collection(kind, namespace=None):
    inside = f"namespaces/{namespace}/" if namespace else ""
    return f"/{GROUPS[kind]}/{inside}{kind.lower()}{'es' if kind.endswith('s') else 's'}"


class ControlPlane(ExitStack):
    """Beside the default scheduler it has the profile `most-allocated`, which packs."""

    def __init__(self, folder):
        super().__init__()
        self.folder = Path(folder)

    def __enter__(self):
        try:
            self._start_storage_and_api()
            self._start_scheduler_and_controllers()
        except BaseException:
            self.close()
            raise
        return self

    def _write(self, name, content):
        (self.folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        return self.folder / name

    def _run(self, program, **flags):
        log = self.enter_context((self.folder / f"{program}.log").open("w"))
        arguments = [f"--{flag.replace('_', '-')}={value}" for flag, value in flags.items()]
        process = self.enter_context(subprocess.Popen([Path(PROGRAMS, program), *arguments], stdout=log, stderr=log))
        self.callback(process.kill)

    def _start_storage_and_api(self):
        clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        self._run(
            "etcd",
            data_dir=self.folder / "etcd",
            listen_client_urls=clients,
            advertise_client_urls=clients,
            listen_peer_urls=peers,
            initial_advertise_peer_urls=peers,
            initial_cluster=f"default={peers}",
            unsafe_no_fsync="true",
        )
        pem = serialization.Encoding.PEM, serialization.PrivateFormat.TraditionalOpenSSL, serialization.NoEncryption()
        key = self._write("accounts.key", rsa.generate_private_key(65537, 2048).private_bytes(*pem).decode())
        port, token, certificate = free_port(), secrets.token_hex(), self.folder / "apiserver.crt"
        address = f"https://127.0.0.1:{port}"
        self._run(
            "kube-apiserver",
            etcd_servers=clients,
            bind_address="127.0.0.1",
            advertise_address="127.0.0.1",
            secure_port=port,
            endpoint_reconciler_type="none",
            cert_dir=self.folder,
            token_auth_file=self._write("tokens.csv", f"{token},admin,1,system:masters\n"),
            service_account_key_file=key,
            service_account_signing_key_file=key,
            service_account_issuer=address,
            service_cluster_ip_range="10.0.0.0/24",
            disable_admission_plugins="ServiceAccount,TaintNodesByCondition",
        )
        self.config = self._write(
            "kubeconfig",
            {"apiVersion": "v1", "kind": "Config", "current-context": "it"}
            | {"clusters": [{"name": "it", "cluster": {"server": address, "certificate-authority": str(certificate)}}]}
            | {"users": [{"name": "it", "user": {"token": token}}]}
            | {"contexts": [{"name": "it", "context": {"cluster": "it", "user": "it"}}]},
        )
        settings = {"headers": {"Authorization": f"Bearer {token}"}, "trust_env": False, "timeout": 120}
        for _ in range(5 * STARTING_SECONDS):
            time.sleep(0.2)
            with suppress(OSError, httpx.TransportError):
                trust = ssl.create_default_context(cafile=certificate)
                self.api = self.enter_context(httpx.Client(base_url=address, verify=trust, **settings))
                if self.api.get("/readyz").is_success and self.api.get("/api/v1/namespaces/default").is_success:
                    return
        raise TimeoutError((self.folder / "kube-apiserver.log").read_text()[-2000:])

    def _start_scheduler_and_controllers(self):
        packing = {"name": "NodeResourcesFit", "args": {"scoringStrategy": {"type": "MostAllocated"}}}
        unbalanced = {"score": {"disabled": [{"name": "NodeResourcesBalancedAllocation"}]}}
        settings = {
            "apiVersion": "kubescheduler.config.k8s.io/v1",
            "kind": "KubeSchedulerConfiguration",
            "clientConnection": {"kubeconfig": str(self.config), "qps": 5000, "burst": 5000},
            "leaderElection": {"leaderElect": False},
            "podMaxBackoffSeconds": 1,
            "profiles": [
                {"schedulerName": "default-scheduler"},
                {"schedulerName": "most-allocated", "pluginConfig": [packing], "plugins": unbalanced},
            ],
        }
        self._run("kube-scheduler", secure_port=0, config=self._write("scheduler.json", settings))
        self._run(
            "kube-controller-manager",
            kubeconfig=self.config,
            secure_port=0,
            leader_elect="false",
            controllers=CONTROLLERS,
            kube_api_qps=1000,
            kube_api_burst=1000,
        )
        for name, labels in NAMESPACES.items():
            if name != "default":
                self.create({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}})

    def create(self, *objects):
        for one in objects:
            namespaced = one["kind"] not in ("Node", "Namespace", "RuntimeClass")
            namespace = namespaced and one["metadata"].get("namespace", "default")
            answer = self.api.post(collection(one["kind"], namespace), json=one)
            assert answer.is_success, answer.text

    def kubectl(self, *arguments):
        command = [Path(PROGRAMS, "kubectl"), f"--kubeconfig={self.config}", f"--cache-dir={self.folder}/cache"]
        result = subprocess.run([*command, *arguments], capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def listed(self, kind):
        return self.api.get(collection(kind)).json()["items"]

    def settle(self, wanted, quiet_seconds):
        """The pods, once so many are bound, or once nothing has been bound for so long."""
        bound, changed = -1, time.monotonic()
        while True:
            pods = [pod for pod in self.listed("Pod") if "deletionTimestamp" not in pod["metadata"]]
            if (now := sum("nodeName" in pod["spec"] for pod in pods)) != bound:
                bound, changed = now, time.monotonic()
            if bound == len(pods) == wanted or time.monotonic() > changed + quiet_seconds:
                return pods
            time.sleep(0.05 + len(pods) / 2000)

    def clear(self):
        """No garbage collector runs, and a controller may make a pod while its owner goes."""
        kinds, clean = [kind for kind in GROUPS if kind != "Namespace"], 0
        while clean < 2:
            left = {(kind, one["metadata"].get("namespace")) for kind in kinds for one in self.listed(kind)}
            for kind, namespace in sorted(left, key=lambda entry: kinds.index(entry[0])):
                options = {"gracePeriodSeconds": 0, "propagationPolicy": "Background"}
                self.api.request("DELETE", collection(kind, namespace), json=options)
            clean = 0 if left else clean + 1
            time.sleep(0.1)
