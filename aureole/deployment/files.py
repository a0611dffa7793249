"""The files of a deployment: those that ship with the package, and those that follow from the settings."""

import os
import shutil
import stat
from importlib.metadata import distribution
from pathlib import Path

from aureole.deployment.folder import File
from aureole.settings import load_settings
from dashboards.alerts.runbooks import as_markdown
from dashboards.generate import generated_files
from streams.settings import Settings

_PACKAGES = ("aureole", "dashboards", "processors", "streams")
_PROGRAM = ".program"
_CHATS_GO_HERE = "    # `aureole deploy` adds the `url_variable` of each chat here.\n"
_SETTINGS = "aureole.toml"
_CONSTRAINTS = "constraints.txt"
_SHIPPED = (
    *(_SETTINGS, "compose.yaml", "Dockerfile", ".dockerignore", "install-servers.sh", "stack.sh"),
    *("kafka/kafka.sh", "kafka/pom.xml", "prometheus/prometheus.yml", "alertmanager/alertmanager.yml"),
    *("grafana/datasource.yml", "grafana/provider.yml", _CONSTRAINTS),
)


def deployment_files(folder: Path, settings_file: Path | None) -> dict[str, File]:
    """With no settings named, those already in `folder` hold."""
    shipped = {name: _shipped_file(name).read_bytes() for name in _SHIPPED}
    files = {name: File(content, 0o755 if name.endswith(".sh") else 0o644) for name, content in shipped.items()}
    own = folder / _SETTINGS
    path = settings_file or os.environ.get("AUREOLE_SETTINGS") or (own if own.is_file() else None)
    settings = load_settings(path)
    if path and own.exists() and own.samefile(path):
        del files[_SETTINGS]
    elif path:  # it may hold a password, so no more people may read the copy
        files[_SETTINGS] = File(Path(path).read_bytes(), stat.S_IMODE(Path(path).stat().st_mode))
    texts = generated_files(settings) | {"runbooks.md": as_markdown(settings)}
    texts["compose.yaml"] = shipped["compose.yaml"].decode().replace(_CHATS_GO_HERE, _chat_variables(settings))
    return files | {name: File(text.encode()) for name, text in texts.items()}


def copy_program(folder: Path) -> None:
    """The running Aureole and a list of what it needs, for the image. No registry carries this very version."""
    installed, program = distribution("aureole"), folder / _PROGRAM
    if program.exists():
        shutil.rmtree(program)
    for package in _PACKAGES:
        shutil.copytree(
            Path(__file__).parents[2] / package, program / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in _SHIPPED:
        copy = program / "aureole/_deploy" / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(_shipped_file(name), copy)
    about = program / f"aureole-{installed.version}.dist-info"  # where the version is read
    about.mkdir()
    (about / "METADATA").write_text(installed.read_text("METADATA") or "", encoding="utf-8")
    needs = [need for need in installed.requires or [] if "extra ==" not in need]
    (program / "requirements.txt").write_text("\n".join([*needs, ""]), encoding="utf-8")


def _chat_variables(settings: Settings) -> str:
    names = dict.fromkeys(chat.url_variable for chat in settings.notices.chats if chat.url_variable.isidentifier())
    return _CHATS_GO_HERE + "".join(f"    {name}: ${{{name}:-}}\n" for name in names)


def _shipped_file(name: str) -> Path:
    """In the installed package, or else in the checkout."""
    package = Path(__file__).parents[1]
    if (package / "_deploy" / name).is_file():
        return package / "_deploy" / name
    return package.parent / name if name == _CONSTRAINTS else package.parent / "deploy" / name
