"""The files of a deployment: those that ship with the package, and those that follow from the settings."""

import os
import stat
from pathlib import Path

from aureole.deployment.folder import File
from aureole.deployment.wheel import repacked_wheel
from aureole.settings import load_settings
from dashboards.alerts.runbooks import as_markdown
from dashboards.generate import generated_files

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
    wheel_name, wheel = repacked_wheel({f"aureole/_deploy/{name}": content for name, content in shipped.items()})
    return files | {name: File(text.encode()) for name, text in texts.items()} | {f"wheel/{wheel_name}": File(wheel)}


def _shipped_file(name: str) -> Path:
    """In the installed package, or else in the checkout."""
    package = Path(__file__).parents[1]
    if (package / "_deploy" / name).is_file():
        return package / "_deploy" / name
    return package.parent / name if name == _CONSTRAINTS else package.parent / "deploy" / name
