"""The Compose file's services as plain processes on loopback, behind the example's nginx."""

import os
import re
import shlex
import signal
import socket
import ssl
import subprocess
from contextlib import ExitStack, closing
from functools import partial
from http.client import HTTPSConnection
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from clusters import SCRIPTS, Process, free_port, tool, until, write_claims, write_study
from ruinlab.store import Store
from ruinlab_dashboard.access.passwords import remove_user, set_password
from visiting import Visit

DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
PASSWORD = "made up for this test"
NGINX = """daemon off; master_process off; pid {folder}/nginx.pid; events {{}}
http {{
    access_log off; client_body_temp_path {folder}; proxy_temp_path {folder};
    fastcgi_temp_path {folder}; uwsgi_temp_path {folder}; scgi_temp_path {folder};
    {site}
}}"""


class Topology:
    """Only the containers' folders, host names and ports are replaced."""

    def __init__(self, folder):
        self.folder, self.studies, self.state = folder, folder / "studies", folder / "state"
        self.scheduler_port, self.proxy_port = free_port(), free_port()
        self.url = f"https://127.0.0.1:{self.proxy_port}/ruinlab/"
        self.processes = {}
        self._here = {
            "/run/secrets": folder / "secrets",
            "/srv/studies": self.studies,
            "/var/lib/ruinlab": self.state,
            "/etc/ssl/risk.example.com.pem": folder / "secrets/dask.pem",
            "/etc/ssl/private/risk.example.com.key": folder / "secrets/dask.pem",
            "${RUINLAB_HOST:-localhost}": f"127.0.0.1:{self.proxy_port}",
            "${RUINLAB_WEBHOOK:-}": "",
            "//scheduler": "//127.0.0.1",
            "0.0.0.0": "127.0.0.1",
            "listen 443": f"listen 127.0.0.1:{self.proxy_port}",
            "8786": self.scheduler_port,
            "5006": free_port(),
        }

    def here(self, text):
        pattern = "|".join(map(re.escape, self._here))
        return re.sub(pattern, lambda found: str(self._here[found[0]]), text)

    def start(self, stack, nginx):
        for name, service in SERVICES.items():
            command = map(self.here, shlex.split(service["command"]))
            environment = {key: self.here(text) for key, text in service["environment"].items()}
            replicas = service.get("deploy", {}).get("replicas", 1)
            for replica, words in enumerate([list(command)] * replicas):
                self._start(stack, f"{name}{replica or ''}", *words, **environment)
        site = self.here((DEPLOY / "nginx.conf").read_text())
        (self.folder / "nginx.conf").write_text(NGINX.format(folder=self.folder, site=site))
        self._start(stack, "nginx", nginx, "-e", "stderr", "-c", self.folder / "nginx.conf")

    def get(self, path, **headers):
        """The status, headers and body, through the proxy, with no cookie."""
        trust = ssl.create_default_context(cafile=self.folder / "secrets/ca.pem")
        trust.check_hostname = False
        with closing(HTTPSConnection("127.0.0.1", self.proxy_port, context=trust)) as connection:
            connection.request("GET", f"/ruinlab/{path}", headers=headers)
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()

    def _start(self, stack, name, *command, **environment):
        process = Process(self.folder / f"{name}.log", *command, **environment)
        self.processes[name] = stack.enter_context(process)


@pytest.fixture(scope="module")
def topology(tmp_path_factory):
    nginx, _ = tool("nginx"), tool("openssl")
    made = Topology(tmp_path_factory.mktemp("topology"))
    subprocess.run([DEPLOY / "make-certificates.sh", made.folder / "secrets"], check=True)
    made.studies.mkdir()
    made.state.mkdir()
    set_password(made.state / "passwords", "Ann", PASSWORD)
    write_claims(made.studies / "claims.csv", scale=0.5)
    write_study(
        made.studies / "nightly.toml",
        claims={"file": "claims.csv"},
        position={"u": 15, "theta": 0.2},
        schedule={"cron": "*/2 * * * * *"},
    )
    with ExitStack() as stack:
        made.start(stack, nginx)
        made.store = Store(made.state / "store")
        dashboard = made.processes["dashboard"]
        dashboard.until(lambda: "Cluster: 2 workers" in dashboard.log)
        made.processes["schedule"].until(made.store.runs)
        yield made


@pytest.fixture
def window(topology, chromium):
    lenient = SimpleNamespace(new_context=partial(chromium.new_context, ignore_https_errors=True))
    with closing(Visit(lenient, topology.url)) as visit:
        yield visit


def test_the_compose_files_health_check_passes(topology):
    kind, program, *arguments = map(topology.here, SERVICES["dashboard"]["healthcheck"]["test"])
    check = subprocess.run([SCRIPTS / program, *arguments], env={**os.environ, "no_proxy": "*"})
    assert (kind, check.returncode) == ("CMD", 0)
    assert topology.get("health")[2] == b'{"store": "ok", "workers": 2}'


def test_the_scheduler_speaks_only_to_those_with_a_certificate(topology):
    stranger = ssl.create_default_context(cafile=topology.folder / "secrets/ca.pem")
    stranger.check_hostname = False
    with socket.create_connection(("127.0.0.1", topology.scheduler_port), 30) as connection:
        try:
            with stranger.wrap_socket(connection) as secured:
                greeting = secured.recv(1)
        except (ssl.SSLError, ConnectionError):
            greeting = b""
    assert greeting == b""


def test_who_is_not_signed_in_gets_no_page_socket_or_file(topology):
    run = topology.store.latest()
    for path in ("", f"?run={run.id}", "autoload.js?bokeh-autoload-element=1", "metadata"):
        status, headers, body = topology.get(path)
        assert (status, body) == (302, b"") and "login" in headers["Location"]
    for path in (f"runs/{run.id}.nc", "catalogue.sqlite", "claims.csv", "static/claims.csv"):
        assert topology.get(path)[0] == 404
    handshake = {
        "Upgrade": "websocket",
        "Connection": "Upgrade",
        "Origin": topology.url.removesuffix("/ruinlab/"),
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
        "Sec-WebSocket-Version": "13",
    }
    assert topology.get("ws", **handshake)[0] == 403


def test_a_signed_in_browser_sees_a_recomputed_study_and_brushes_it(topology, window):
    [first] = topology.store.runs()
    window.page.goto(f"{topology.url}?page=runs")
    window.page.get_by_label("Name").fill("Ann")
    window.page.get_by_label("Password").fill(PASSWORD)
    window.press("Sign in")
    window.sees("Sign out")
    window.sees("nightly")

    write_claims(topology.folder / "new.csv", scale=2).replace(topology.studies / "claims.csv")
    second = window.until(lambda: (run := topology.store.latest()) != first and run)
    assert (first.verdict, second.verdict, second.author) == ("within", "breached", "schedule")
    window.sees(re.compile("nightly.*breach"))

    window.open(run=second.id)
    before = window.until(lambda: window.text(".selection-summary"))
    window.drag(".ruin-surface", (-0.02, 2), (0.22, 13))
    window.until(lambda: window.text(".selection-summary") != before)
    assert "cells" in window.text(".selection-summary")

    window.press("More paths")
    window.press("Extend")
    extended = window.until(lambda: (run := topology.store.latest()).paths > second.paths and run)
    assert extended.author == "Ann" and extended.what_if_of == second.id and not window.problems

    remove_user(topology.state / "passwords", "Ann")
    window.sees("Your sign-in has ended")


def test_each_service_stops_on_sigterm_and_leaves_no_process(topology):
    for name in ("schedule", "dashboard"):
        service = topology.processes[name]
        assert service.stop(signal.SIGTERM) == 0 and "Traceback" not in service.log, service.log
        until(lambda service=service: not service.survivors())
