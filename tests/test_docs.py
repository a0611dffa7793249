"""The manual's examples run, which is the promise to users, and what it points to exists."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from aureole.cli.main import app
from aureole.settings import load_settings
from streams.errors import SettingsError
from tests.support.command import ROOT
from tests.support.release import RELEASES, unpack_release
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


def calls_in(text):
    """Each call of the command that a page shows, in a block or in a sentence."""
    blocks = "".join(code for language, code in BLOCK.findall(text) if language in ("sh", "console"))
    lines = re.findall(r"^(?:\$ )?(?:\w+=\S+ )*aureole (.*)", blocks.replace("\\\n", " "), re.MULTILINE)
    lines += re.findall(r"`aureole ([^`]*)`", BLOCK.sub("", text))
    return [re.split(r" [|&;>#]", line)[0].split() for line in lines]


def unknown_in(words):
    """The commands and flags of a call that the program does not have."""
    command, flags = typer.main.get_command(app), {"--help"}
    for word in words:
        flags |= {flag for option in command.params for flag in (*option.opts, *option.secondary_opts)}
        if word.startswith("--") and word.partition("=")[0] not in flags:
            yield word.partition("=")[0]
        elif hasattr(command, "commands") and re.fullmatch("[a-z][a-z-]*", word):
            if word not in command.commands:
                yield word
                return
            command = command.commands[word]


def test_the_manual_shows_every_command_and_only_real_commands_flags_and_targets():
    """Those that need a server are run by the tests with servers; this keeps the manual's spelling of them true."""
    calls = {page.name: calls_in(page.read_text()) for page in PAGES}
    assert [(name, word) for name, own in calls.items() for words in own for word in unknown_in(words)] == []
    shown = {words[0] for own in calls.values() for words in own if words}
    assert typer.main.get_command(app).commands.keys() - shown == set()
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    assert {name for page in PAGES for name in re.findall(r"(?:`|\$ )make (\w+)", page.read_text())} <= set(targets)


def test_what_the_released_manual_shows_still_works_or_has_an_upgrade_step(tmp_path):
    if not unpack_release(max(RELEASES), tmp_path):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the project's history lacks the last release")
    changelog, broken = (ROOT / "CHANGELOG.md").read_text(), []
    for page in (tmp_path / "released").rglob("*.md"):
        name, text = page.name, page.read_text()
        broken += [(name, word) for words in calls_in(text) for word in unknown_in(words) if word not in changelog]
        for code in (code for language, code in BLOCK.findall(text) if language == "toml"):
            (tmp_path / "aureole.toml").write_text(code)
            try:
                load_settings(tmp_path / "aureole.toml")
            except SettingsError as error:
                broken += [] if "this setting was removed" in str(error) else [(name, str(error))]
    assert broken == []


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


def test_the_page_of_reasons_is_current():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reasons_page(), "run `make generated`"
