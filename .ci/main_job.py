"""From the installed demos to stored surfaces, capital, a report, a backup and the served page."""

import json
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import xarray as xr

from ruinlab.demos import demo_files
from ruinlab_dashboard.pages import PAGES

RUINLAB = Path(sys.executable).with_name("ruinlab")
STORE = ["--store", "store"]
ON_TWO_WORKERS = ["--workers", "2", "--json"]
study = demo_files()["fire"]
assert "site-packages" in study.parts

printed = subprocess.check_output([RUINLAB, "run", study, *ON_TWO_WORKERS, *STORE])
run = json.loads(printed)
psi = xr.load_dataset(run["path"]).psi
assert psi.dims == ("theta", "u", "time") and psi.min() < 0.005 < psi.max()

subprocess.check_call([RUINLAB, "report", run["run"], "-o", "report.html", *STORE])
assert "Bokeh" in Path("report.html").read_text(encoding="utf-8")

company = demo_files()["company"]
whole = json.loads(subprocess.check_output([RUINLAB, "run", company, *ON_TWO_WORKERS, *STORE]))
assert xr.load_dataset(whole["path"]).sizes["line"] > 1
capital = json.loads(subprocess.check_output([RUINLAB, "capital", company, *ON_TWO_WORKERS]))
assert 0 < capital["value_at_risk"]["value"] < capital["tail_value_at_risk"]["value"]

copied = subprocess.check_output([RUINLAB, "backup", "backup", "--json", *STORE])
assert json.loads(copied)["runs"] == 2

with socket.socket() as probe:
    probe.bind(("127.0.0.1", 0))
    port = probe.getsockname()[1]
local = urllib.request.build_opener(urllib.request.ProxyHandler({}))
serve, log = [RUINLAB, "serve", "--port", str(port), "--workers", "1", *STORE], Path("server.log")
with log.open("w") as logged, subprocess.Popen(serve, stderr=logged) as server:
    try:
        for _ in range(240):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.5)
        for page in map(str.lower, PAGES):
            address = f"http://127.0.0.1:{port}/?page={page}"
            assert b"ruinlab" in local.open(address, timeout=120).read()
    finally:
        server.terminate()
# A page turns a fault of its own into a notice, and only the log tells.
assert "Traceback" not in log.read_text(encoding="utf-8"), log.read_text(encoding="utf-8")
print(f"Installed: {run['claims_simulated']:,} claims run, reported and served.")
