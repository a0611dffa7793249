import logging
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
from aiosmtpd.smtp import AuthResult
from msgspec.structs import replace

from aureole.settings import load_settings
from processors.messages import Site
from streams.errors import SettingsError
from streams.logs import printable
from streams.notices import check
from streams.notices.digest import last_due_at
from streams.notices.notifier import Notifier
from streams.notices.settings import NoticeSettings
from streams.store import mail
from streams.store.database import Store
from tests.streams.logbook.story import (
    BREAKS_DAY,
    DAYS,
    OFF_THE_SUN,
    REPAIRED_DAY,
    SOUND,
    Story,
    crosses,
    midnight,
)
from tests.support.command import AUREOLE, aureole
from tests.support.mail import MailServer, chat_server
from tests.support.monitoring import START, batch, restarted, write_jsonl
from tests.support.processes import eventually, free_port, program, running

pytestmark = pytest.mark.servers

MANAGER, KEEPER, OTHER_KEEPER = "manager@example.org", "harbour@example.org", "field@example.org"
REGISTER = f"""
[register]
contacts = ["{MANAGER}"]
sites = [{{ name = "Harbour", contacts = ["{KEEPER}"] }}, {{ name = "Field", contacts = ["{OTHER_KEEPER}"] }}]
"""
NO_DIGEST = 'digest = "never"\n'
RAISED = "[Aureole] 101 at Harbour (simulated): Pointing off the Sun"


def settings_from(folder, text):
    (folder / "aureole.toml").write_text(text)
    return load_settings(folder / "aureole.toml")


def look(story, later_min=0):
    """By a notifier that has just started, as after a restart."""
    story.now += timedelta(minutes=later_min)
    Notifier(story.store, story.settings, lambda: story.now).look()


@pytest.fixture
def smtp():
    with MailServer() as server:
        yield server


@pytest.fixture
def store(tmp_path):
    with Store(str(tmp_path / "aureole.db"), durable=False) as store:
        yield store


@pytest.fixture
def story(store, smtp, tmp_path):
    return Story(store, settings_from(tmp_path, smtp.toml() + NO_DIGEST + REGISTER))


def test_the_sites_contacts_hear_once_of_a_fault_and_once_of_its_clearing(story, smtp):
    story.live_through(REPAIRED_DAY, OFF_THE_SUN, SOUND)
    look(story)
    look(story)
    assert sorted(smtp.recipients) == [[KEEPER], [MANAGER]]
    assert smtp.subjects(KEEPER) == [RAISED]
    (episode,), body = story.state().faults, smtp.mails[0].get_content()
    assert episode.summary in body
    assert episode.remedy in body
    assert "http://127.0.0.1:8080/instrument?instrument=101" in body
    assert "http://127.0.0.1:8080/runbooks#aureolequadrant" in body

    story.live_through(DAYS, OFF_THE_SUN, SOUND)
    look(story)
    look(story)
    assert smtp.subjects(KEEPER) == [RAISED, f"{RAISED}, cleared"]
    assert smtp.subjects(OTHER_KEEPER) == []


def test_notices_wait_out_an_outage_and_a_restart_in_order(story, smtp, caplog):
    smtp.stop()
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    look(story)
    story.live_through(DAYS, OFF_THE_SUN)
    look(story)
    assert mail.waiting_letters(story.store) == 4
    assert "cannot use the mail server" in caplog.text
    smtp.start()
    look(story, later_min=11)
    assert smtp.subjects(KEEPER) == smtp.subjects(MANAGER) == [RAISED, f"{RAISED}, cleared"]
    assert mail.waiting_letters(story.store) == 0


def test_a_refused_contact_or_letter_holds_up_no_other(story, smtp):
    smtp.refusals = {KEEPER: "550 No such user"}
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    look(story)
    assert smtp.recipients == [[MANAGER]]
    smtp.refusals = {"Runbook": "554 Looks like spam"}
    story.live_through(DAYS, OFF_THE_SUN)
    look(story)
    look(story)
    assert smtp.subjects(KEEPER) == [f"{RAISED}, cleared"]


def test_a_contact_who_has_left_the_register_gets_nothing_that_waited(story, smtp, tmp_path):
    smtp.stop()
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    look(story)
    smtp.start()
    story.settings = settings_from(tmp_path, smtp.toml() + NO_DIGEST + REGISTER.replace(f'"{KEEPER}"', ""))
    look(story, later_min=11)
    assert (smtp.recipients, mail.waiting_letters(story.store)) == ([[MANAGER]], 0)


def test_several_processes_send_one_mail(database, smtp, tmp_path):
    settings = settings_from(tmp_path, smtp.toml() + 'digest = "daily"\ndigest_hour = 0\n' + REGISTER)
    stores = [Store(database) for _ in range(4)]
    story = Story(stores[0], settings)
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    notifiers = [Notifier(store, settings, lambda: story.now) for store in stores]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(Notifier.look, notifiers * 3))
    for store in stores:
        store.close()
    assert sorted(smtp.subjects(KEEPER)) == [RAISED, "[Aureole] Digest of 2025-03-09: 1 of 1 faulty"]


def test_an_archive_mails_nobody_and_has_no_digest(store, smtp, tmp_path):
    story = Story(store, settings_from(tmp_path, smtp.toml() + 'digest = "daily"\n' + REGISTER))
    for first_day, end_day in ((0, REPAIRED_DAY), (REPAIRED_DAY, DAYS)):
        story.feed(crosses(OFF_THE_SUN, first_day, end_day))
        story.now = midnight(400 + end_day)
        look(story)
    assert smtp.mails == []


def test_a_replay_mails_nobody_and_what_is_measured_after_it_does(story, smtp):
    story.monitor.ingest(batch(crosses(OFF_THE_SUN, 0, REPAIRED_DAY)), replay="a replay")
    story.now = midnight(REPAIRED_DAY)
    story.monitor.release("a replay")
    story.monitor.finish()
    look(story)
    assert (story.state().state, smtp.mails) == ("faulty", [])
    story.live_through(DAYS, OFF_THE_SUN)
    look(story)
    assert smtp.subjects(KEEPER) == [f"{RAISED}, cleared"]


def test_a_live_instruments_fault_is_told_however_late_its_files_come(story, smtp):
    story.live_through(BREAKS_DAY, OFF_THE_SUN)
    story.watch_clock()
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    story.now = midnight(40)
    look(story)
    assert smtp.subjects(KEEPER) == [RAISED]


def test_nothing_is_sent_or_kept_until_it_is_configured(store, tmp_path):
    story = Story(store, settings_from(tmp_path, REGISTER))
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    look(story)
    assert (mail.waiting_letters(store), mail.told(store)) == (0, {})


def test_a_muted_fault_is_told_only_when_it_comes_back(story, smtp):
    story.live_through(BREAKS_DAY, OFF_THE_SUN)
    story.write("mute", until=midnight(REPAIRED_DAY) + timedelta(hours=1))
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    look(story)
    assert smtp.mails == []
    look(story, later_min=61)
    assert smtp.subjects(KEEPER) == [f"{RAISED}, back again"]
    assert "that date has passed" in smtp.mails[0].get_content()


def test_a_removal_is_not_called_a_clearing(story, smtp):
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    look(story)
    story.write("send_away")
    look(story)
    assert smtp.subjects(KEEPER) == [RAISED, f"{RAISED}, ended by a removal"]


def test_a_lone_instruments_silence_is_told_once_no_backlog_explains_it(story, smtp):
    story.live_through(2, SOUND)
    story.watch_clock()
    story.now = midnight(12)
    notifier = Notifier(story.store, story.settings, lambda: story.now)
    notifier.look()
    assert smtp.mails == []
    story.now += timedelta(minutes=story.settings.alerts.wait_min)
    notifier.look()
    silent = "[Aureole] 102 at Field (simulated): Gone silent"
    assert smtp.subjects(OTHER_KEEPER) == [silent]
    story.live_through(13, SOUND)
    notifier.look()
    assert smtp.subjects(OTHER_KEEPER) == [silent, f"{silent}, cleared"]


def test_an_overdue_instrument_that_was_never_seen_live_is_told_and_in_the_digest(store, smtp, tmp_path):
    story = Story(store, settings_from(tmp_path, smtp.toml() + 'digest = "daily"\ndigest_hour = 0\n' + REGISTER))
    story.live_through(2, SOUND)
    story.now = midnight(10)
    notifier = Notifier(story.store, story.settings, lambda: story.now)
    notifier.look()
    story.now += timedelta(minutes=story.settings.alerts.wait_min)
    notifier.look()
    told = ["[Aureole] 102 at Field (simulated): Gone silent", "[Aureole] Digest of 2025-03-11: 1 of 1 faulty"]
    assert smtp.subjects(OTHER_KEEPER) == told


def test_one_that_is_not_back_is_told_with_the_advice_that_fits_and_then_with_its_new_date(story, smtp):
    story.live_through(2, SOUND)
    story.write("send_away", "102", until=midnight(20))
    story.now = midnight(21)
    story.watch_clock()
    look(story)
    story.write("send_away", "102", until=midnight(40))
    look(story)
    overdue, extended = (one.get_content() for one in smtp.mails if one["To"] == OTHER_KEEPER)
    assert "Send it away again with a new date" in overdue
    assert "rain sensor" not in overdue + extended
    assert "is due back on 2025-04-10" in extended


def test_old_faults_that_new_settings_find_or_withdraw_mail_nobody(store, smtp, tmp_path):
    lenient = "[health]\nmax_pointing_error_deg = 2.0\n"
    story = Story(store, settings_from(tmp_path, smtp.toml() + NO_DIGEST + REGISTER + lenient))
    story.live_through(REPAIRED_DAY, OFF_THE_SUN)
    for limits, state in (("", "faulty"), (lenient, "watch")):
        look(story)
        story.settings = settings_from(tmp_path, smtp.toml() + NO_DIGEST + REGISTER + limits)
        story.monitor = restarted(story.monitor, story.settings)
        look(story)
        assert (story.state().state, smtp.mails) == (state, [])


@pytest.mark.parametrize(
    "name", ["Tür\r\nBcc: eve@example.org\r\n\r\n.\r\n", "=?utf-8?q?x=0D=0ABcc:_eve@example.org?=", "eve@example.org"]
)
def test_names_from_files_stay_text_and_are_never_addresses(story, smtp, name):
    story.feed(replace(one, instrument=name, site=Site(name, 10.0, 0.0)) for one in crosses(OFF_THE_SUN, 0, 8))
    story.now = midnight(8)
    story.write("assign", instrument=name, assignee="eve@example.org")
    look(story)
    (letter,) = smtp.mails
    assert (smtp.recipients, letter["Bcc"], letter.get_content_type()) == ([[MANAGER]], None, "text/plain")
    assert letter["Subject"] == f"[Aureole] {printable(name)} (simulated): Pointing off the Sun"


def test_the_digest_goes_out_once_a_week_with_what_to_do(store, smtp, tmp_path):
    story = Story(store, settings_from(tmp_path, smtp.toml() + REGISTER))
    story.live_through(REPAIRED_DAY, OFF_THE_SUN, SOUND)  # a Sunday
    look(story)
    look(story, later_min=29 * 60)
    assert smtp.subjects(MANAGER) == [RAISED]
    look(story, later_min=5 * 60)
    look(story, later_min=60)
    assert smtp.subjects(MANAGER)[1:] == ["[Aureole] Digest of 2025-03-10: 1 of 2 faulty"]
    assert smtp.subjects(OTHER_KEEPER) == ["[Aureole] Digest of 2025-03-10: 0 of 1 faulty"]
    body = smtp.mails[smtp.recipients.index([KEEPER], 2)].get_content()
    assert story.state().faults[0].remedy in body
    assert "instrument=102" not in body

    story.now = midnight(REPAIRED_DAY)
    story.live_through(DAYS, OFF_THE_SUN, SOUND)
    look(story, later_min=7 * 60)
    assert "CLEARED SINCE THE LAST DIGEST" in smtp.mails[-1].get_content()


@pytest.mark.parametrize(
    ("digest", "now", "due"),
    [("weekly", "03-10T06:00", "03-10"), ("weekly", "03-10T05:59", "03-03"), ("daily", "03-12T05:00", "03-11")],
)
def test_when_a_digest_is_due(digest, now, due):
    found = last_due_at(NoticeSettings(digest=digest), datetime.fromisoformat(f"2025-{now}Z"))
    assert found == datetime.fromisoformat(f"2025-{due}T06:00Z")


def test_a_chat_is_told_after_its_outage_and_its_url_reaches_no_log(store, tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG, "streams")
    text = '[notices]\nchats = [{ name = "ops", url_variable = "OPS_URL" }]\n[register]\ncontacts = ["ops"]'
    story = Story(store, settings_from(tmp_path, text))
    assert check.problems(story.settings) == ["$OPS_URL holds no URL that Apprise knows, for the chat ops"]
    with chat_server() as chat:
        monkeypatch.setenv("OPS_URL", chat.url)
        assert check.problems(story.settings) == []
        chat.status = 503
        story.live_through(REPAIRED_DAY, OFF_THE_SUN)
        look(story)
        chat.status = 200
        look(story, later_min=1)
    assert [message["title"] for message in chat.messages] == [RAISED]
    assert "Remedy: " in chat.messages[0]["message"]
    assert "cannot send to the chat ops" in caplog.text
    assert "made-up-token" not in caplog.text


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "server.pem"
    words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", path.with_suffix(".key"), "-out", path]
    subprocess.run([program("openssl"), *words.split(), *names], check=True, capture_output=True)
    return path


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_the_trial_logs_in_over_tls_and_names_what_is_wrong(certificate, tmp_path, monkeypatch, security):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    options = (
        {"tls_context": context} if security == "starttls" else {"ssl_context": context, "auth_require_tls": False}
    )

    def logs_in(_server, _session, _envelope, _mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"sun", b"made-up-secret"), handled=False)

    with MailServer(authenticator=logs_in, auth_required=True, **options) as smtp:
        untrusting = smtp.toml().replace('"none"', f'"{security}"') + 'mail_username = "sun"\n'
        monkeypatch.setenv("AUREOLE_MAIL_PASSWORD", "made-up-mistake")
        assert "certificate verify failed" in check.problems(settings_from(tmp_path, untrusting + REGISTER))[0]
        settings = settings_from(tmp_path, f'{untrusting}mail_ca_file = "{certificate}"\n{REGISTER}')
        (problem,) = check.problems(settings)
        assert "refuses the login" in problem
        assert "made-up-mistake" not in problem + repr(settings)
        monkeypatch.setenv("AUREOLE_MAIL_PASSWORD", "made-up-secret")
        aureole("notify", "trial", "--to", KEEPER, "--settings", tmp_path / "aureole.toml")
    assert (smtp.recipients, smtp.subjects()) == ([[KEEPER]], ["[Aureole] Trial message"])


def test_a_trial_tries_every_contact_and_no_stranger(smtp, tmp_path):
    settings_from(tmp_path, smtp.toml() + REGISTER.replace(KEEPER, "Anna Weber"))
    call = ["notify", "trial", "--settings", tmp_path / "aureole.toml"]
    assert "not among the register's contacts" in aureole(*call, "--to", "eve@example.org", status=2).stderr
    assert "'Anna Weber' is neither" in aureole(*call, status=1).stderr
    assert smtp.recipients == [[MANAGER], [OTHER_KEEPER]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('mail_server = "127.0.0.1"', "needs `mail_from`"),
        ('mail_server = "127.0.0.1:25"\nmail_from = "a@example.org"', "bare host name"),
        ('chats = [{ name = "ops" }]', "either `url_variable` or `url_file`"),
        ('chats = [{ name = "ops", url_file = "json://127.0.0.1/token" }]', "and not the URL"),
    ],
)
def test_wrong_settings(tmp_path, text, words):
    with pytest.raises(SettingsError, match=words):
        settings_from(tmp_path, f"[notices]\n{text}")


def test_run_mails_a_fault_with_a_link_to_its_own_page(smtp, tmp_path):
    settings_from(tmp_path, smtp.toml() + NO_DIGEST + REGISTER)
    later_by_days = (datetime.now(UTC).date() - START).days - REPAIRED_DAY
    write_jsonl(tmp_path / "days.jsonl", crosses(OFF_THE_SUN, 0, REPAIRED_DAY, later_by_days))
    port, stored = str(free_port()), ["--settings", tmp_path / "aureole.toml", "--database", tmp_path / "aureole.db"]
    with running([*AUREOLE, "run", tmp_path / "days.jsonl", "--port", port, *stored], tmp_path / "run.log"):
        eventually(lambda: len(smtp.mails) == 2, "the mails")
    assert smtp.subjects(KEEPER) == [RAISED]
    assert f"http://127.0.0.1:{port}/instrument" in smtp.mails[0].get_content()
    assert f"To: {KEEPER}\nSubject: [Aureole] Digest" in aureole("notify", "digest", "--dry-run", *stored).stdout
    assert len(smtp.mails) == 2


def test_a_send_away_that_lapses_is_told_once(story, smtp):
    story.live_through(2, SOUND)
    story.write("send_away", "102")
    look(story)
    for day in (5, 6):
        story.live_through(day, SOUND)
        look(story)
    assert smtp.subjects(OTHER_KEEPER) == ["[Aureole] 102 at Field (simulated): Sent away, but still measuring"]
