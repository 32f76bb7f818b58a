"""From the installed demo's claims file to a stored surface, its report and the served page."""

import json
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import xarray as xr

from ruinlab.demos import demo_files

RUINLAB = Path(sys.executable).with_name("ruinlab")
STORE = ["--store", "store"]
study = demo_files()["fire"]
assert "site-packages" in study.parts

printed = subprocess.check_output([RUINLAB, "run", study, "--workers", "2", "--json", *STORE])
run = json.loads(printed)
psi = xr.load_dataset(run["path"]).psi
assert psi.dims == ("theta", "u", "time") and psi.min() < 0.005 < psi.max()

subprocess.check_call([RUINLAB, "report", run["run"], "-o", "report.html", *STORE])
assert "Bokeh" in Path("report.html").read_text(encoding="utf-8")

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
        for page in ("surface", "claims", "losses", "reinsurance", "growth", "reserves", "runs"):
            address = f"http://127.0.0.1:{port}/?page={page}"
            assert b"ruinlab" in local.open(address, timeout=120).read()
    finally:
        server.terminate()
# A page turns a fault of its own into a notice, and only the log tells.
assert "Traceback" not in log.read_text(encoding="utf-8"), log.read_text(encoding="utf-8")
print(f"Installed from a wheel: {run['claims_simulated']:,} claims run, reported and served.")
