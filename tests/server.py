"""A real server process on loopback."""

import os
import re
import subprocess
import sys

import httpx


class Server:
    def __init__(self, scenario, database, *flags, token=None):
        command = [sys.executable, "-m", "nfvplan", "serve", scenario, "--db", database, "--port", "0", *flags]
        environment = {key: value for key, value in os.environ.items() if key != "NFVPLAN_TOKEN"}
        environment |= {"NFVPLAN_TOKEN": token} if token else {}
        self.process, self.said = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment), ""
        while not (found := re.search(r"Listening on (\S+)\n", self.said)):
            line = self.process.stderr.readline()
            assert line, self.said
            self.said += line
        self.address = found[1]
        self.client = self.connect()

    def connect(self):
        return httpx.Client(base_url=self.address, timeout=60, trust_env=False, verify=False)

    def kill(self):
        self.process.kill()
        self.said += self.process.communicate()[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.returncode is None:
            self.kill()
        assert "Traceback" not in self.said
