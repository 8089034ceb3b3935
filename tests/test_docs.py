"""Every example in the README, the manual and the docstrings runs as written."""

import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import matplotlib
import pytest

import fastrse
from fastrse._input.description import sphere_from_description

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if {"python", "sh"} & dict(blocks(page)).keys()],
    ids=lambda page: page.stem,
)
def test_a_pages_examples_run(page, tmp_path, cli):
    matplotlib.use("Agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    names = {}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "sh" and text.startswith("fastrse"):
            for line in text.splitlines():
                assert cli(line.removeprefix("fastrse"))[0] == 0, line
        elif language == "sh":
            done = subprocess.run(
                text, shell=True, env=os.environ | {"PATH": path}, capture_output=True, text=True
            )
            assert '"ok": true' in done.stdout, done.stderr
        elif language == "toml" and "ranges" in tomllib.loads(text):
            Path("study.toml").write_text(text)
            assert cli("scan study.toml")[0] == 0
        elif language == "toml":
            assert sphere_from_description(tomllib.loads(text)["sphere"]).radius > 0


def test_the_readmes_table_is_what_the_command_prints(cli):
    (_, command), (_, shown) = blocks(PAGES[0])[1:3]
    printed = cli(command.removeprefix("fastrse"))[1]
    without_errors = [re.sub(r" \de-1\d ", " ", table) for table in (printed, shown)]
    assert without_errors[0] == without_errors[1]


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(fastrse.__path__, "fastrse.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 20
    assert not any(result.failed for result in results)
