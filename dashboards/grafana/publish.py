"""Sends the dashboards to Grafana's HTTP API. No message of this module holds the token."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple
from urllib.parse import urlsplit

import requests
from grafana_api.grafana_api import GrafanaException
from grafana_api.grafana_face import GrafanaFace

from dashboards.grafana.boards import Board
from streams.errors import SettingsError, UnavailableError

FOLDER_UID, FOLDER_TITLE = "aureole", "Aureole"
_TIMEOUT_S = 20
_LONGEST_QUOTE = 200


class Published(NamedTuple):
    outcome: Literal["created", "updated", "unchanged"]
    url: str


def publish(boards: Sequence[Board], url: str, token: str, datasource: str | None = None) -> Iterator[Published]:
    """A dashboard that Grafana already holds as it is gets no new version."""
    grafana, url = _client(url, token), url.rstrip("/")
    with _explained(url, token):
        source = _prometheus(grafana.datasource.list_datasources(), datasource)
        if FOLDER_UID not in (folder["uid"] for folder in grafana.folder.get_all_folders()):
            _create_folder(grafana)
        for board in boards:
            yield Published(_save(grafana, _reading_from(source, board)), f"{url}/d/{board['uid']}")


def _client(url: str, token: str) -> Any:
    if not token or not all("!" <= character <= "~" for character in token):
        raise SettingsError("the Grafana token must be one word of ASCII: copy it again from the service account")
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    # The address is not quoted, as it may hold a password.
    if not usable or "@" in url or parts.query or parts.fragment:
        raise SettingsError("write Grafana's address as http[s]://HOST[:PORT][/PATH], with no user or password")
    prefix = f"{parts.path.strip('/')}/".lstrip("/")
    return GrafanaFace(token, host=parts.netloc, url_path_prefix=prefix, protocol=parts.scheme, timeout=_TIMEOUT_S)


def _prometheus(sources: Sequence[dict[str, Any]], wanted: str | None) -> dict[str, Any]:
    offered = [source for source in sources if source["type"] == "prometheus"]
    if not offered:
        raise UnavailableError("Grafana has no Prometheus data source: add one that scrapes Aureole, then try again")
    if wanted:
        chosen = [source for source in offered if wanted in (source["name"], source["uid"])]
    else:
        chosen = [source for source in offered if len(offered) == 1 or source.get("isDefault")]
    if not chosen:
        problem = f"no Prometheus data source {wanted!r}" if wanted else "several Prometheus data sources"
        choices = ", ".join(repr(source["name"]) for source in offered)
        raise SettingsError(f"Grafana has {problem}: give --datasource one of {choices}")
    return chosen[0]


def _reading_from(source: dict[str, Any], board: Board) -> Board:
    current = {"current": {"text": source["name"], "value": source["uid"]}}
    variables = [one | current if one["type"] == "datasource" else one for one in board["templating"]["list"]]
    return board | {"templating": {"list": variables}}


def _create_folder(grafana: Any) -> None:
    try:
        grafana.folder.create_folder(FOLDER_TITLE, FOLDER_UID)
    except GrafanaException as error:
        if error.status_code not in (409, 412):  # it exists, inside another folder
            raise


def _save(grafana: Any, board: Board) -> Literal["created", "updated", "unchanged"]:
    try:
        stored = grafana.dashboard.get_dashboard(board["uid"])["dashboard"]
    except GrafanaException as error:
        if error.status_code != 404:
            raise
        stored = None
    if stored and all(stored.get(key) == value for key, value in board.items()):
        return "unchanged"
    grafana.dashboard.update_dashboard({"dashboard": board, "folderUid": FOLDER_UID, "overwrite": True})
    return "updated" if stored else "created"


@contextmanager
def _explained(url: str, token: str) -> Iterator[None]:
    try:
        yield
    except GrafanaException as error:
        said = error.response.get("message", "") if isinstance(error.response, dict) else ""
        problem = {
            401: "refused the token: create a new one for a service account",
            403: "denied the request: the token's account must read data sources, and write folders and dashboards",
            404: "has no such API: check the address, with its path",
        }.get(error.status_code, f"answered {error.status_code} {str(said).replace(token, '***')[:_LONGEST_QUOTE]}")
        raise UnavailableError(f"Grafana at {url} {problem}") from None
    except requests.exceptions.SSLError:
        advice = "check that it serves HTTPS, and name a private authority in $REQUESTS_CA_BUNDLE"
        raise UnavailableError(f"cannot set up TLS with Grafana at {url}: {advice}") from None
    except (requests.JSONDecodeError, KeyError, TypeError):
        raise UnavailableError(f"{url} does not answer as Grafana does: check the address and any proxy") from None
    except requests.RequestException:
        raise UnavailableError(f"cannot reach Grafana at {url}: check the address, and that it is running") from None
