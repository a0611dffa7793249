"""Who may write on the page."""

import logging
import stat

import pytest
from typer.testing import CliRunner

from aureole.cli.main import app as command
from aureole.settings import load_settings
from dashboards.page.app import create_app
from dashboards.page.forms import MAX_FORM_BYTES
from streams.access.logins import FAILURE_WINDOW_S, Logins, TooManyTriesError, WrongPasswordError
from streams.access.passwords import hash_of, read_users, write_users
from streams.access.settings import AccessSettings
from streams.errors import SettingsError
from streams.logbook.entries import MAX_TEXT_LENGTH
from streams.logbook.writing import local_user
from streams.metrics.settings import AlertSettings
from streams.settings import ServerSettings, Settings
from tests.support.page import api, client_of, links_of, page_of, view
from tests.support.sunlight import reading

PASSWORD = "a long passphrase, é"
NOTE = {"instrument": "A", "action": "note", "text": "Seen."}
OPEN = ServerSettings(host="0.0.0.0")
PROXY = AccessSettings(user_header="X-Forwarded-User", trusted_proxies=("10.0.0.0/24",), hosts=("aureole.example",))


@pytest.fixture
def local():
    with page_of([reading(12)]) as client:
        yield client


@pytest.fixture(scope="module")
def hashed():
    return hash_of(PASSWORD)


@pytest.fixture
def passwords(tmp_path, hashed):
    write_users(tmp_path / "passwords.txt", {"anna": hashed})
    return tmp_path / "passwords.txt"


def remote(local, access=None, host="192.0.2.7:8080", peer="192.0.2.9", server=OPEN, **settings):
    """A client of another server on the same store."""
    app = create_app(local.monitor.store, Settings(server=server, access=access or AccessSettings(), **settings))
    return client_of(app, host, peer)


def write(client, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return client.post("/entry", data=NOTE, headers=headers, follow_redirects=False).status_code


def log_in(client, password=PASSWORD, user="anna", **options):
    return client.post("/login", data={"user": user, "password": password}, follow_redirects=False, **options)


def authors(client):
    return [entry["author"] for entry in api(client, "logbook")["items"]]


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "localhost:9000", "[::1]:8080"])
def test_on_loopback_the_local_user_writes(local, host):
    assert write(local, host=host, origin=f"http://{host}", sec_fetch_site="same-origin") == 303
    assert authors(local) == [local_user()]


@pytest.mark.parametrize(
    "headers",
    [
        {"sec_fetch_site": "cross-site"},
        {"sec_fetch_site": "same-site"},
        {"origin": "https://elsewhere.example"},
        {"origin": "http://127.0.0.1:3000"},
        {"origin": "null"},
        {"host": "elsewhere.example:8080", "origin": "http://elsewhere.example:8080", "sec_fetch_site": "same-origin"},
        {"host": "127.0.0.1.elsewhere.example"},
        {"host": "elsewhere.example@127.0.0.1"},
        {"host": "192.0.2.7"},
        {"x_forwarded_for": "127.0.0.1"},
    ],
)
@pytest.mark.slow
def test_another_site_host_or_proxy_is_not_the_local_user(local, headers):
    assert write(local, **headers) == 403
    assert authors(local) == []


def test_reading_needs_nothing_and_writes_nothing(local):
    assert local.get("/", headers={"host": "any.example", "sec-fetch-site": "cross-site"}).status_code == 200
    assert local.get("/entry", params=NOTE).status_code == 200
    assert authors(local) == []


@pytest.mark.parametrize(("host", "peer"), [("192.0.2.7", "192.0.2.9"), ("127.0.0.1", "127.0.0.1")])
def test_on_any_other_address_writing_is_off_and_the_page_says_how_to_turn_it_on(local, host, peer):
    client = remote(local, host=host, peer=peer)
    assert write(client, x_forwarded_user="anna") == 403
    assert log_in(client).status_code == 403
    assert links_of(view(client, "/instrument", instrument="A"), "^entry") == []
    assert "password_file" in view(client, "/logbook")
    assert authors(client) == []


def test_the_local_user_can_be_kept_from_writing(local):
    access = AccessSettings(local_user_may_write=False)
    assert write(remote(local, access, "127.0.0.1", "127.0.0.1", ServerSettings())) == 403


def test_only_a_trusted_proxy_names_the_user(local):
    through = remote(local, PROXY, "aureole.example", "10.0.0.5")
    around = remote(local, PROXY, "aureole.example", "192.0.2.9")
    assert write(around, x_forwarded_user="anna", x_forwarded_for="10.0.0.5") == 403
    assert write(through) == 403
    assert write(through, x_forwarded_user="anna", sec_fetch_site="cross-site") == 403
    assert write(through, x_forwarded_user="anna", host="elsewhere.example") == 403
    twice = [("x-forwarded-user", "anna"), ("x-forwarded-user", "ben")]
    assert through.post("/entry", data=NOTE, headers=twice).status_code == 403
    assert write(through, x_forwarded_user="Zoë".encode(), origin="https://aureole.example") == 303
    assert authors(local) == ["Zoë"]


def test_a_proxy_may_rewrite_the_host_for_the_page_s_own_url(local):
    access = AccessSettings(user_header="Remote-User", trusted_proxies=("127.0.0.1",))
    alerts = AlertSettings(page_url="https://sun.example/aureole")
    client = remote(local, access, "127.0.0.1:8080", "127.0.0.1", ServerSettings(), alerts=alerts)
    assert write(client) == 403  # with a proxy set up, loopback no longer suffices
    assert write(client, remote_user="anna", origin="https://elsewhere.example") == 403
    assert write(client, remote_user="anna", origin="https://sun.example") == 303


@pytest.mark.parametrize(
    ("table", "named"), [('user_header = "X-User"', "trusted_proxies"), ('trusted_proxies = ["proxy"]', "no address")]
)
def test_a_proxy_that_cannot_be_told_is_refused_in_the_settings(tmp_path, table, named):
    (tmp_path / "aureole.toml").write_text(f"[access]\n{table}\n")
    with pytest.raises(SettingsError, match=named):
        load_settings(tmp_path / "aureole.toml")


@pytest.mark.slow
def test_a_login_writes_until_the_logout_and_no_secret_is_shown_or_logged(local, passwords, caplog):
    caplog.set_level(logging.DEBUG)
    client = remote(local, AccessSettings(password_file=str(passwords)))
    assert write(client) == 403
    wrong, unknown = log_in(client, PASSWORD + "!"), log_in(client, user="nobody")
    assert (wrong.status_code, unknown.status_code) == (403, 403)
    assert wrong.text.replace("anna", "nobody") == unknown.text
    assert log_in(client, headers={"sec-fetch-site": "cross-site"}).status_code == 403

    cookie = log_in(client).headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=lax" in cookie
    token = client.cookies["aureole_login"]
    assert write(client, origin="http://elsewhere.example") == 403
    assert write(client) == 303
    client.post("/logout", data={"back": "./"})
    assert write(client, cookie=f"aureole_login={token}") == 403
    assert authors(local) == ["anna"]
    assert "passphrase" not in wrong.text + caplog.text + passwords.read_text()
    assert token not in caplog.text


@pytest.mark.slow
def test_a_note_typed_as_the_login_ran_out_is_not_lost(local, passwords):
    client = remote(local, AccessSettings(password_file=str(passwords)))
    refusal = client.post("/entry", data=NOTE | {"text": "A long story & more"})
    back = refusal.text.partition('name="back" value="')[2].partition('"')[0].replace("&amp;", "&")
    form = client.post("/login", data={"user": "anna", "password": PASSWORD, "back": back})
    assert "A long story &amp; more</textarea>" in form.text


@pytest.mark.slow
def test_failed_logins_are_limited_by_name_and_by_address_and_a_login_ends(passwords):
    now_s = [0.0]
    logins = Logins(passwords, AccessSettings(max_failed_logins=1, login_hours=1), lambda: now_s[0])
    with pytest.raises(WrongPasswordError):
        logins.log_in("anna", "guess", "192.0.2.1")
    for user, address in (("anna", "192.0.2.2"), ("ben", "192.0.2.1")):
        with pytest.raises(TooManyTriesError, match="10 min"):
            logins.log_in(user, PASSWORD, address)
    now_s[0] += FAILURE_WINDOW_S
    token = logins.log_in("anna", PASSWORD, "192.0.2.1")
    assert logins.user_of(token) == "anna"
    now_s[0] += 3600
    assert logins.user_of(token) is None


@pytest.mark.slow
def test_too_many_tries_are_told_when_to_come_back(local, passwords):
    client = remote(local, AccessSettings(password_file=str(passwords), max_failed_logins=1))
    log_in(client, "guess")
    refusal = log_in(client)
    assert refusal.status_code == 429
    assert 0 < int(refusal.headers["retry-after"]) <= FAILURE_WINDOW_S


@pytest.mark.slow
def test_the_command_adds_and_removes_a_user_with_no_restart(local, tmp_path):
    file, settings = tmp_path / "passwords.txt", tmp_path / "aureole.toml"
    settings.write_text(f'[access]\npassword_file = "{file}"\n')

    def password(*words, typed=""):
        return CliRunner().invoke(command, ["password", *words, "--settings", str(settings)], input=typed)

    with pytest.raises(SettingsError, match="aureole password"):  # there is no default password
        remote(local, load_settings(settings).access)
    assert "10 to" in str(password("anna", typed="short\n").exception)
    assert password("anna", typed=f"{PASSWORD}\n").exit_code == 0
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    client = remote(local, load_settings(settings).access)
    log_in(client)
    assert write(client) == 303
    assert password("anna", "--remove").exit_code == 0
    assert write(client) == 403


def test_a_password_typed_into_the_file_is_not_quoted(passwords):
    passwords.write_text(passwords.read_text() + "ben:my secret\n")
    with pytest.raises(SettingsError, match=r"passwords.txt:2") as refusal:
        read_users(passwords)
    assert "secret" not in str(refusal.value).rpartition(":2")[2]


def test_the_longest_note_fits_and_a_larger_form_is_refused(local):
    assert local.post("/entry", data=NOTE | {"text": "🌞" * MAX_TEXT_LENGTH}).status_code == 200
    assert local.post("/entry", data=NOTE | {"text": "x" * (MAX_TEXT_LENGTH + 1)}).status_code == 400
    assert local.post("/entry", data=NOTE | {"text": "x" * MAX_FORM_BYTES}).status_code == 413
    assert local.post("/entry", json=NOTE).status_code == 400
    assert len(authors(local)) == 1


@pytest.mark.parametrize("back", ["//elsewhere.example", "https://elsewhere.example", "/\\x", "map\r\nX: y", "../up"])
def test_a_form_leads_back_only_to_the_page(local, back):
    answer = local.post("/entry", data=NOTE | {"back": back}, follow_redirects=False)
    assert answer.headers["location"].startswith("./?recorded=")
