"""The files that follow from the settings. `python -m dashboards.generate` rewrites those of the checkout."""

import json
from pathlib import Path

from dashboards.alerts.rules import rule_file
from dashboards.alerts.runbooks import as_markdown
from dashboards.grafana.boards import boards
from streams.atomic import replacing
from streams.settings import Settings


def generated_files(settings: Settings) -> dict[str, str]:
    """By their path in a deployment's folder."""
    files = {"prometheus/rules.yml": rule_file(settings)}
    for board in boards(settings):
        files[f"grafana/dashboards/{board['uid']}.json"] = json.dumps(board, indent=1, ensure_ascii=False) + "\n"
    return files


def checked_in_files() -> dict[Path, str]:
    root, settings = Path(__file__).parents[1], Settings()
    files = {root / "deploy" / name: text for name, text in generated_files(settings).items()}
    return files | {root / "docs/faults.md": as_markdown(settings)}


if __name__ == "__main__":
    for path, text in checked_in_files().items():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
