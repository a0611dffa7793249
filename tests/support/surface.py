"""Every public name, one a line. `python -m tests.support.surface` pins the new ones; it never unpins."""

import inspect
import tempfile
from pathlib import Path

import msgspec
import typer
from fastapi.openapi.utils import get_openapi
from msgspec import inspect as types
from starlette.routing import Route

import aureole
from aureole.cli.dashboards import TOKEN_VARIABLE
from aureole.cli.main import app
from aureole.settings import ENVIRONMENT, SERVICES
from dashboards.alerts.rules import all_alerts
from dashboards.page.app import create_app
from processors.health.fault_list import FAULTS
from processors.health.quantities import QUANTITIES
from processors.kinds import REASONS
from processors.rules import Rules
from streams.kafka.topics import Topics
from streams.metrics import names
from streams.settings import Settings
from streams.store.database import Store

PINNED = Path(__file__).parents[1] / "public_surface.txt"
_VARIABLES = ("AUREOLE_SETTINGS", "AUREOLE_LOG_LEVEL", "AUREOLE_LOG_JSON", TOKEN_VARIABLE)


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def surface():
    return {
        *_api(),
        *_commands(typer.main.get_command(app), "aureole"),
        *(f"variable {name}" for name in (*ENVIRONMENT, *_VARIABLES)),
        *_fields(types.type_info(Rules), "setting "),
        *(line for name, kind in SERVICES.items() for line in _fields(types.type_info(kind), f"setting {name}")),
        *_fields(types.type_info(aureole.Message), "message "),
        *_fields(types.type_info(aureole.Result), "result "),
        *_fields(types.type_info(aureole.Episode), "episode "),
        *(f'episode fault = "{name}"' for name in FAULTS),
        *(f"code {code}" for code in REASONS),
        *(f"quantity {name}" for name in QUANTITIES),
        *(f"topic {name}" for name in Topics.of(Settings().kafka)),
        *(f"metric {metric.name} {metric.type}" for metric in names.ALL),
        *(f"metric {metric.name} label {label}" for metric in names.ALL for label in metric.labels),
        *(f"alert {alert.name}" for alert in all_alerts(Settings())),
        *_routes(),
    }


def _api():
    for name in aureole.__all__:
        yield f"api {name}"
        if inspect.isfunction(value := getattr(aureole, name)):
            for place, one in enumerate(inspect.signature(value).parameters.values(), 1):
                how = "by keyword" if one.kind is one.KEYWORD_ONLY else f"in place {place}"
                yield f"api {name} takes {one.replace(annotation=one.empty)} {how}"
    yield from _fields(types.type_info(aureole.BadInput), "api BadInput")


def _commands(command, words):
    yield f"command {words}"
    for parameter in command.params:
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"command {words} {flag if flag.startswith('-') else flag.upper()}" + " required" * parameter.required
    for name, own in getattr(command, "commands", {}).items():
        yield from _commands(own, f"{words} {name}")


def _fields(info, path):
    if isinstance(info, types.StructType):
        path += str(info.tag or "")
        for field in info.fields:
            own = f"{path}{'' if path.endswith(' ') else '.'}{field.encode_name}"
            yield own + " required" * (field.required and path.startswith("message"))
            yield from _fields(field.type, own)
    elif isinstance(info, types.LiteralType):
        yield from (f"{path} = {msgspec.json.encode(value).decode()}" for value in info.values)
    else:
        inner = (getattr(info, name, None) for name in ("type", "item_type", "value_type"))
        for one in (*getattr(info, "types", ()), *filter(None, inner)):
            yield from _fields(one, path)


def _routes():
    with tempfile.TemporaryDirectory() as folder, Store(f"{folder}/empty.db") as store:
        routes = create_app(store, Settings()).routes
    paths = {*get_openapi(title="Aureole", version="1", routes=routes)["paths"]}
    paths |= {route.path for route in routes if isinstance(route, Route)}  # the views are no part of OpenAPI
    return [f"route {path}" for path in paths if not path.startswith("/static")]


if __name__ == "__main__":
    PINNED.touch()
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | surface())), encoding="utf-8")
