"""The dashboards as the JSON that Grafana stores."""

import json
from typing import Any

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from dashboards.grafana.instrument import instrument
from dashboards.grafana.network import network
from dashboards.grafana.pipeline import pipeline
from streams.settings import Settings

Board = dict[str, Any]


def boards(settings: Settings) -> list[Board]:
    built = (one.build() for one in (network(), instrument(settings), pipeline()))
    return [_finished(json.loads(JSONEncoder().encode(one))) for one in built]


def _finished(board: Board) -> Board:
    """Numbers the panels, and takes out those of the SDK's defaults that its builders cannot unset."""
    for number, panel in enumerate(board["panels"], 1):
        panel["id"] = number
        panel.get("options", {}).pop("footer", None)  # Grafana's tables no longer have it
    for variable in board["templating"]["list"]:
        del variable["auto"], variable["auto_min"], variable["auto_count"]  # only an interval has them
    for control in [*board["links"], *board["annotations"].get("list", [])]:
        del control["placement"]  # it would hide them in a menu
    return board
