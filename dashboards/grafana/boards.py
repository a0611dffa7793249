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
    encoder = JSONEncoder()
    made = [json.loads(encoder.encode(one.build())) for one in (network(settings), instrument(settings), pipeline())]
    for board in made:
        for number, panel in enumerate(board["panels"], 1):
            panel["id"] = number
    return made
