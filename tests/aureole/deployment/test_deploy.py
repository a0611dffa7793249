import os
import shutil

import pytest

from aureole.deployment.folder import File, update
from tests.support.command import ROOT, aureole


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("deploy") / "site"
    aureole("deploy", folder)
    return folder


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_it_writes_all_that_the_checkout_holds(written):
    shipped = contents(ROOT / "deploy")
    del shipped["prometheus/rules.test.yml"]  # it holds only for the default settings
    assert contents(written).items() >= shipped.items()
    assert os.access(written / "kafka/kafka.sh", os.X_OK)


@pytest.mark.slow
def test_the_image_installs_the_tested_versions(written):
    assert (written / "constraints.txt").read_bytes() == (ROOT / "constraints.txt").read_bytes()
    assert "!constraints.txt" in (written / ".dockerignore").read_text().split()
    assert "--constraint /tmp/constraints.txt" in (written / "Dockerfile").read_text()
    needs = (written / ".program/requirements.txt").read_text()
    assert "numpy" in needs
    assert "nanodisort" not in needs


@pytest.mark.slow
def test_the_images_copy_of_the_program_works_with_no_checkout(written, tmp_path):
    program = shutil.copytree(written / ".program", tmp_path / "lib")
    with (program / "aureole/_deploy/Dockerfile").open("a") as file:
        file.write("# from the copy\n")
    aureole("deploy", "again", cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(program)})
    assert (tmp_path / "again/Dockerfile").read_text().endswith("# from the copy\n")
    assert contents(tmp_path / "again").keys() == contents(written).keys()


@pytest.mark.slow
def test_rules_follow_the_named_settings_and_then_the_folders_own(tmp_path):
    settings, folder = tmp_path / "mine.toml", tmp_path / "site"
    settings.write_text("[health]\nmax_pointing_error_deg = 0.17\n")
    settings.chmod(0o600)
    aureole("deploy", folder, "--settings", settings)
    assert (folder / "aureole.toml").stat().st_mode & 0o777 == 0o600
    assert "above 0.17°" in (folder / "runbooks.md").read_text(encoding="utf-8")

    (folder / "aureole.toml").write_text("[alerts]\nwait_min = 40\n")
    aureole("deploy", folder, "--force")
    assert "for: 40m" in (folder / "prometheus/rules.yml").read_text(encoding="utf-8")


def test_an_edited_file_is_replaced_only_when_asked(tmp_path):
    first = {"plain": File(b"1"), "edited": File(b"1"), "both": File(b"1")}
    assert set(update(tmp_path, first, force=False).values()) == {"written"}
    assert set(update(tmp_path, first, force=False).values()) == {"unchanged"}
    for name in ("edited", "both", "foreign"):
        (tmp_path / name).write_bytes(b"mine")
    second = {"plain": File(b"2"), "edited": File(b"1"), "both": File(b"2"), "foreign": File(b"2")}
    for _ in range(2):
        outcomes = update(tmp_path, second, force=False)
        assert [outcomes[name] for name in ("edited", "both", "foreign")] == ["kept", "conflict", "conflict"]
    assert [(tmp_path / name).read_bytes() for name in second] == [b"2", b"mine", b"mine", b"mine"]
    update(tmp_path, second, force=True)
    assert [(tmp_path / name).read_bytes() for name in second] == [b"2", b"1", b"2", b"2"]


@pytest.mark.slow
def test_a_conflict_or_a_file_in_the_folders_place_is_an_error(tmp_path):
    (tmp_path / "compose.yaml").write_text("mine")
    assert "--force" in aureole("deploy", tmp_path, status=1).stderr
    assert "compose.yaml" in aureole("deploy", tmp_path / "compose.yaml", status=1).stderr
    assert (tmp_path / "compose.yaml").read_text() == "mine"
