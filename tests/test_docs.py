"""The manual's examples run, and what it points to exists."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from aureole.cli.main import app
from aureole.settings import load_settings
from tests.support.command import ROOT
from tools import reference

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def pages_with(*languages):
    chosen = [page for page in PAGES if any(language in languages for language, _ in BLOCK.findall(page.read_text()))]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.mark.slow
@pages_with("sh", "python", "toml")
def test_the_examples_run(page, tmp_path):
    """Each page starts in an empty folder. Its last TOML block stands there as aureole.toml."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    programs = {"sh": ["bash", "-euc"], "python": [sys.executable, "-c"]}
    for language, code in BLOCK.findall(page.read_text()):
        if language == "toml":
            (tmp_path / "aureole.toml").write_text(code)
            load_settings(tmp_path / "aureole.toml")
        elif language in programs:
            done = subprocess.run(
                [*programs[language], code], cwd=tmp_path, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, f"{code}\n{done.stderr}"
            assert "Traceback" not in done.stderr


@pages_with("console")
def test_commands_that_need_a_server_name_real_flags_and_targets(page):
    """The tests with servers run these commands; this keeps the manual's spelling of them true."""
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    blocks = "".join(code for language, code in BLOCK.findall(page.read_text()) if language == "console")
    for line in re.findall(r"^\$ (.*)", blocks.replace("\\\n", " "), re.MULTILINE):
        if target := re.search(r"\bmake (\w+)", line):
            assert target[1] in targets, line
        for call in re.findall(r"(?:^|[ /])aureole ([^|&;>]*)", line):
            command, words = typer.main.get_command(app), shlex.split(call, comments=True)
            if "pg_" in line or "createdb" in line:  # there it is a database's name
                continue
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            flags = {word.partition("=")[0] for word in words if word.startswith("--")}
            assert flags <= {flag for parameter in command.params for flag in parameter.opts}, line


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings], (
                    f"{page.name}: {anchor}"
                )


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_tables_of_reasons_and_faults_are_current():
    for path, text in reference.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `make generated`"
