"""The manual's examples run, in the order of their page, and its links lead somewhere.

A `toml` block is a whole study; one that starts with `# name.toml` is saved under that name, as
is a block marked `csv name.csv`. `sh` blocks' `ruinlab` lines and `python` blocks are run.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from clusters import threaded_cluster
from ruinlab.demos import FOLDER
from ruinlab.study import parse_study

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(toml|csv|sh|python) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def scheduler():
    with threaded_cluster(1) as running:
        yield running.scheduler_address


@every_page
def test_examples_run(page, tmp_path, monkeypatch, cli, scheduler):
    monkeypatch.setenv("RUINLAB_SCHEDULER", scheduler)  # Or each command would start workers.
    for demo in [*FOLDER.glob("*.toml"), *FOLDER.glob("*.csv")]:
        shutil.copy(demo, tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for language, file, text in BLOCK.findall(page.read_text()):
        if language == "toml":
            parse_study(text, page.name)
            file = next(iter(re.findall(r"\A# (\S+\.toml)", text)), "")
        if file:
            Path(file).write_text(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("ruinlab "):
                    outcome = cli(*shlex.split(line, comments=True)[1:])
                    assert outcome.code == 0, f"{line}\n{outcome.err}"


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [
                    re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings
                ]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"
