"""What the views show of a network's days, sites and faults. Each test starts from messages."""

import io
import re
from datetime import UTC, date, datetime, timedelta
from html import unescape

import pytest
from msgspec.structs import replace
from PIL import Image

from dashboards.page.app import create_app
from processors.health.settings import HealthSettings
from processors.messages import Site
from processors.rules import RuleBook, Rules
from streams.errors import BadInput
from streams.monitor.monitor import Monitor
from streams.monitor.stored_rules import make_current
from streams.settings import Settings
from streams.simulator.network import Station, simulate
from streams.store.database import Store
from tests.support.monitoring import batch
from tests.support.page import ROBOT, api, client_of, crosses, figure_of, links_of, page_of, view, words_of
from tests.support.skies import almucantar, patched
from tests.support.sunlight import CONSTANTS, counts, reading

ONE = {"instrument": ROBOT.instrument}
APRIL = {"from": "2025-04-01", "to": "2025-04-30"}
SAO_PAULO = Site("Sao_Paulo", -23.56, -46.73, 786.0)
FIJI = Site("Fiji", -17.8, 178.0, 100.0)


@pytest.fixture(scope="module")
def moved():
    """An instrument that had a fault at one site in April, and is sound at another in October."""
    later = crosses(Station(ROBOT.instrument, SAO_PAULO), 4, date(2025, 10, 1))
    with page_of([*crosses(), *later]) as client:
        yield client


@pytest.mark.slow
def test_a_site_that_was_left_is_offered_and_shows_its_days(moved):
    for address in ("/", "/faults", "/calendar", "/logbook", "/map"):
        assert '<option value="Outback">' in view(moved, address)
    (stay,) = links_of(view(moved, "/", site="Outback"), "^instrument")
    page = view(moved, stay)
    assert "Nothing was measured" not in page
    assert "Play in the robot" in words_of(page, "past-faults")


def test_every_site_is_listed_on_both_databases(database):
    with Store(database) as store:
        messages = [reading(12 + 24 * day, site=Site(name)) for day, name in enumerate(["b", "Ü", "a", "b", "C"])]
        Monitor(store, Settings()).digest([batch(messages)], print)
        client = client_of(create_app(store, Settings()))
        assert re.findall(r'<option value="(.+?)"', view(client, "/")) == ["C", "a", "b", "Ü"]
        for address in ("/?site=b", "/calendar", "/calendar?instrument=A", "/day?instrument=A", "/logbook?site=a"):
            assert "2025-04" in view(client, address) or "logbook" in address


def test_a_dated_view_holds_nothing_from_outside_its_days(moved):
    (april,) = api(moved, "instruments", **APRIL)["items"]
    assert (april["site"]["name"], april["last_measured_at"][:7]) == ("Outback", "2025-04")
    (both,) = api(moved, "instruments", **APRIL | {"to": "2025-10-31"})["items"]
    assert both["site"]["name"] == "Outback"
    assert "Play in the robot at Outback" in words_of(view(moved, "/", **APRIL | {"to": "2025-10-31"}))
    page = view(moved, "/instrument", **ONE, **APRIL)
    assert "These are past days, at Outback" in words_of(page)
    assert "2025-10" not in words_of(page.partition('id="past-faults"')[0]) + words_of(page, "latest")


def test_an_instrument_that_was_silent_throughout_has_no_last_measurement_in_the_range():
    steady = [
        reading(12 + 24 * day, aod=0.1 + day / 200, instrument="B", site=Site("East", 35.0, 5.0)) for day in range(40)
    ]
    with page_of([reading(12), *steady]) as client:
        silent = api(client, "instruments", **{"from": "2025-05-05"})["items"][0]
        assert (silent["faults"][0]["fault"], silent["last_measured_at"]) == ("silent", None)
        assert "Gone silent" in view(client, "/", **{"from": "2025-05-05"})


def test_only_a_recovery_is_called_cleared(moved):
    words = words_of(view(moved, "/faults"))
    assert "ended by a move" in words
    assert "cleared" not in words


def test_the_filters_go_along_to_the_other_views(moved):
    for address, views in (("/", ("map", "calendar", "faults", "logbook", "instrument")), ("/instrument", ("day",))):
        page = view(moved, address, **(ONE if address != "/" else {}), site="Outback", **APRIL)
        for name in views:
            assert "site=Outback&from=2025-04-01&to=2025-04-30" in links_of(page, rf"^{name}\?")[0], name


@pytest.mark.slow
def test_the_sky_map_is_that_of_the_days_shown():
    station = Station("O", ROBOT.site, "obstruction", begins_day=3)
    with page_of(simulate([station], date(2025, 4, 1), 8, seed=1, kinds=["almucantar"])) as client:
        before, after = (view(client, "/instrument", instrument="O", to=day) for day in ("2025-04-03", "2025-04-08"))
    assert "Obstruction" in [trace["name"] for trace in figure_of(after, "sky")["data"]]
    assert "Obstruction" not in [trace["name"] for trace in figure_of(before, "sky")["data"]]


def test_each_route_says_what_its_days_are_and_the_page_keeps_to_solar_days():
    morning, afternoon = reading(21, site=FIJI), reading(27, site=FIJI)  # either side of midnight UTC
    second = {"instrument": "A", "from": "2025-04-02", "to": "2025-04-02"}
    with page_of([morning, afternoon]) as client:
        answers = [api(client, "results", **second), api(client, "results", **second, days="solar")]
        assert [(one["days"], len(one["items"])) for one in answers] == [("utc", 1), ("solar", 2)]
        assert api(client, "days", **second)["days"] == "solar"
        for page in (view(client, "/measurements", **second), view(client, "/day", instrument="A", day="2025-04-02")):
            assert "21:00:00" in page
            assert "03:00:00" in page


def test_the_evidence_of_a_pointing_fault_gives_each_figure_against_the_limit():
    with page_of(crosses(replace(ROBOT, story="quadrant"), 10)) as client:
        (evidence,) = links_of(view(client, "/instrument", **ONE), "^measurements.*fault=quadrant")
        limit_deg = api(client, "instrument", **ONE)["limits"]["total_error_deg"][1]
        listed = view(client, evidence)
        assert re.search(rf"Total error 0\.[23]\d*° \(healthy: up to {limit_deg}°\)", words_of(listed))
        address = links_of(listed, r"^measurement\?")[0]
        words = words_of(view(client, address), "verdict")
        assert "Touched by a fault: Pointing off the Sun" in words
        assert "outside its healthy range" in words
        assert "found anything wrong" not in words

        marks = [result["faults"] for result in api(client, "results", **ONE)["items"]]
        assert (marks[0], marks[-1]) == ([], ["quadrant"])
        assert client.get(f"/api/v1/{address}").json()["episodes"][0]["began_at"]


def test_a_card_has_its_runbook_and_a_reason_its_unit():
    scan = almucantar()
    aureole = [
        replace(sweep, radiance=[1.2 * r for r in sweep.radiance]) for sweep in scan.sweeps if sweep.gain != "sky"
    ]
    scan = replace(scan, sweeps=[aureole[0], scan.sweeps[1], aureole[1]])
    with page_of([*crosses(), scan]) as client:
        (runbook,) = links_of(view(client, "/").partition('id="attention"')[2], "^runbooks#")[:1]
        assert f'id="{runbook.partition("#")[2]}"' in view(client, "/runbooks")
        (address,) = links_of(view(client, "/measurements", instrument=scan.instrument), r"^measurement\?")
        words = words_of(view(client, address), "verdict")
        assert re.search(r"gains disagree\. [A-Z][^:]+: [\d.]+%?, against a limit of", words), words
        assert "Found:" not in words


def test_a_good_scan_names_the_flag_that_retrieves_and_lists_its_masked_readings():
    scan = patched(almucantar(), 30, 40, 0.3)
    with page_of([scan]) as client:
        (address,) = links_of(view(client, "/measurements", instrument=scan.instrument), r"^measurement\?")
        page = view(client, address)
    assert "--retrieve" in page
    assert re.search(r"Darker than the sky.* 30°, 35°, 40°", words_of(page, "masked"))


def test_a_scan_leads_to_those_before_and_after_it_in_its_own_channel():
    scan = almucantar()
    scans = [
        replace(scan, wavelength_nm=nm, time=scan.time + timedelta(hours=hours, seconds=nm / 10))
        for hours in range(-2, 3)
        for nm in (440, 675, 870)
    ]
    with page_of(scans) as client:
        listed = links_of(view(client, "/measurements", instrument=scan.instrument), r"^measurement\?.*=675")
        newest, later, middle, earlier, _ = listed
        steps = [re.findall(r'rel="(prev|next)" href="([^"]+)', unescape(view(client, at))) for at in (middle, newest)]
    assert steps == [[("prev", earlier), ("next", later)], [("prev", later)]]


def test_paging_repeats_no_row_while_measurements_arrive():
    scans = [replace(almucantar(), wavelength_nm=nm) for nm in (440, 500, 675, 870, 1020)]
    scans += [replace(scan, time=scan.time - timedelta(minutes=30)) for scan in scans]
    with page_of(scans) as client:
        rows, following = [], [f"measurements?instrument={scans[0].instrument}&limit=2"]
        while following:
            page = view(client, following[0])
            rows, following = rows + links_of(page, r"^measurement\?"), links_of(page, "^measurements.*before=")
            client.read([replace(scans[0], time=scans[0].time + timedelta(minutes=len(rows)))])
    assert len(rows) == len(set(rows)) == len(scans)


def test_dead_letters_are_paged_in_the_order_of_their_lines_while_more_arrive():
    with page_of([]) as client:
        client.monitor.digest([[BadInput(f"a.jsonl:{line}", "no JSON") for line in range(8, 13)]], lambda _: None)
        origins, address = [], "/api/v1/dead-letters?limit=2"
        while address:
            page = client.get(address).json()
            origins, address = origins + [letter["origin"] for letter in page["items"]], page["next"]
            client.monitor.digest([[BadInput(f"b{len(origins)}.jsonl:1", "no JSON")]], lambda _: None)
    assert origins == [f"a.jsonl:{line}" for line in range(8, 13)]


def test_conflicting_repeats_are_counted_and_listed():
    with page_of([reading(11), reading(12)]) as client:
        client.read([reading(11), reading(12, aod=0.3)])
        assert "1 conflicting repeat" in view(client, "/")
        (listed,) = links_of(view(client, "/dead-letters"), "copies=")
        (row,) = links_of(view(client, listed), r"^measurement\?")
        assert "T12:00" in row


def test_the_day_shows_each_channel_with_its_flags():
    clouded = reading(12.5, aod=0.9, angstrom=0.1, triplet=0.2)
    with page_of([*(reading(hour) for hour in range(8, 17)), clouded, reading(36)]) as client:
        page = view(client, "/day", instrument="A", day="2025-04-01")
        *channels, flagged = figure_of(page, "direct_sun-depth")["data"]
        assert {trace["name"]: len(trace["y"]) for trace in channels} == {f"{nm:g} nm": 9 for nm in CONSTANTS}
        corrected = figure_of(page, "direct_sun-corrected")["data"][0]["y"]
        results = api(client, "results", instrument="A", to="2025-04-01")["items"]
        assert corrected == [value for one in results if (value := one["channels"][0]["aod_corrected"]) is not None]
        assert set(flagged["x"]) == {"2025-04-01T12:30:00Z"}
        assert "Rejected" in words_of(view(client, flagged["customdata"][0]), "head")
        assert links_of(page, "day=2025-04-02")
        assert "Nothing was measured on this day" in view(client, "/day", instrument="A", day="2025-03-01")


def test_a_day_without_a_calibration_shows_its_counts():
    with page_of(counts(range(8, 17))) as client:
        assert len(figure_of(view(client, "/day", instrument="A"), "direct_sun-counts")["data"]) == len(CONSTANTS)


def test_the_calendar_tells_good_days_from_clouded_and_empty_ones():
    clouded = [reading(hour, aod=0.9, angstrom=0.1, triplet=0.2) for hour in range(56, 65)]
    with page_of([*(reading(hour) for hour in range(8, 17)), *clouded]) as client:
        for page in (
            view(client, "/calendar", to="2025-04-03"),
            view(client, "/calendar", instrument="A", to="2025-04-03"),
        ):
            cells = {day: kept for kept, day in re.findall(r'class="cell (\w+)"[^>]* title="(2025-04-\d\d)', page)}
            assert cells == {"2025-04-01": "most", "2025-04-02": "none", "2025-04-03": "little"}


@pytest.fixture(scope="module")
def spread():
    sites = [SAO_PAULO, Site("SP-EACH", -23.1, -46.1, 754.0), FIJI, Site("Nowhere")]
    with page_of([reading(12, instrument=f"N{number}", site=site) for number, site in enumerate(sites)]) as client:
        yield client


@pytest.mark.parametrize(
    ("search", "found"), [("são paulo", ["N0"]), ("n2", ["N2"]), (" each N1 ", ["N1"]), ("fiji N1", []), ("%", [])]
)
def test_the_search_needs_every_word_and_minds_no_accent(spread, search, found):
    assert [one["instrument"] for one in api(spread, "instruments", q=search)["items"]] == found


def test_the_map_places_the_sites_and_a_shared_pin_zooms_in(spread):
    def pins(page):
        return re.findall(r'class="pin [^"]*" href="([^"]*)" style="--left: ([\d.]+)%; --top: ([\d.]+)%', page)

    world = view(spread, "/map")
    assert "for want of coordinates: 1 instrument" in words_of(world)
    (_, left, top), _ = sorted(pins(world))
    assert (float(left), float(top)) == pytest.approx((100 * (178 + 180) / 360, 100 * (90 + 17.8) / 180), abs=0.01)
    zoomed = view(spread, links_of(world, "^map.*latitude=")[0])
    assert sorted(address for address, _, _ in pins(zoomed)) == [f"instrument?instrument=N{k}" for k in (0, 1)]
    assert spread.get("/map?latitude=0&longitude=0&height_deg=0").status_code == 400


def test_the_land_is_where_the_land_is(spread):
    land = Image.open(io.BytesIO(spread.get("/static/land.png").content))

    def opacity(latitude, longitude):
        x, y = (longitude + 180) / 360 * land.width, (90 - latitude) / 180 * land.height
        return land.crop((x, y, x + 1, y + 1)).convert("RGBA").getpixel((0, 0))[3]

    atlantic, amazon, tibet = opacity(30, -40), opacity(-4, -62), opacity(33, 88)
    assert 0 == atlantic < amazon < tibet


def test_a_fault_counts_from_its_onset_and_a_past_day_has_the_evidence_of_its_time():
    with page_of(crosses(replace(ROBOT, story="quadrant"), 10)) as client:
        (latest,) = api(client, "faults")["items"]
        with page_of(
            one for one in crosses(replace(ROBOT, story="quadrant"), 10) if str(one.solar_day) <= "2025-04-06"
        ) as then:
            (earlier,) = api(then, "faults")["items"]
        assert earlier["summary"] != latest["summary"]
        assert earlier["summary"] in words_of(view(client, "/day", **ONE, day="2025-04-06"))
        assert [one["summary"] for one in api(client, "faults", to="2025-04-06")["items"]] == [earlier["summary"]]
    with page_of(
        simulate(
            [Station("O", ROBOT.site, "obstruction", begins_day=3)], date(2025, 4, 1), 8, seed=1, kinds=["almucantar"]
        )
    ) as client:
        (fault,) = api(client, "faults")["items"]
        assert fault["began_at"][:10] < fault["raised_at"][:10]
        assert "1 of 1 instrument had a fault" in view(client, "/", to=fault["began_at"][:10])


def test_the_calendar_keeps_an_instrument_that_sent_nothing_ends_today_and_says_where_it_cuts():
    with page_of([reading(12), reading(12 + 24 * 100)]) as client:
        page = view(client, "/calendar", **{"from": "2025-04-10", "to": "2025-06-30"})
        assert 'title="2025-04-10: no data' in page
        (rest,) = links_of(page.partition('id="cut"')[2].partition("</p>")[0])
        assert "from=2025-06-11&to=2025-06-30" in rest
        assert [one["state"] for one in api(client, "instruments", **APRIL | {"from": "2025-04-10"})["items"]] == [
            "no_data"
        ]
        page = view(client, "/calendar")
        assert f"to {datetime.now(UTC).date()}</h1>" in page
        assert "The last data are of 2025-07-10" in page


def test_a_count_opens_a_list_of_as_many_and_its_json_has_the_rows_of_its_page():
    with page_of(simulate([ROBOT], date(2025, 4, 1), 1, seed=1, kinds=["cross", "status"])) as client:
        day = view(client, "/day", **ONE)
        address, count = re.search(r'href="([^"]+)"><span class="state clear">(\d+) clear', day).groups()
        assert f"{count} measurements" in words_of(view(client, unescape(address)), "pager")
        (older,) = links_of(view(client, "/measurements", **ONE, limit=3), "^measurements.*before=")
        page = view(client, older)
        assert links_of(page, "^measurements.*page=1")
        listed = [row["time"] for row in client.get(links_of(page, "^api/")[0]).json()["items"]]
        assert listed == re.findall(r"time=([^&]+)", "&".join(links_of(page, r"^measurement\?")))


def test_the_search_the_state_and_the_dates_keep_each_other_and_a_wrong_date_keeps_the_form(moved):
    asked = {"q": "robot", "state": "faulty", **APRIL}
    page = view(moved, "/", **asked)
    for form in ("search", "filters"):
        fields = page.partition(f'id="{form}"')[2].partition("</form>")[0]
        assert dict(re.findall(r'name="(\w+)" value="([^"]+)"', fields)) == asked
    refusal = moved.get("/", params=asked | {"to": "2025-03-01"})
    assert refusal.status_code == 400
    fields = refusal.text.partition('id="filters"')[2]
    assert dict(re.findall(r'name="(\w+)" value="([^"]+)"', fields)) == asked | {"to": "2025-03-01"}


def test_a_sites_logbook_holds_only_what_was_written_of_that_site(moved):
    for text, time in (("In the outback", "2025-04-03T12:00"), ("In the city", "2025-10-02T12:00")):
        moved.post("/entry", data=ONE | {"text": text, "time": time})
    for site, texts in (("Outback", ["In the outback"]), ("Sao_Paulo", ["In the city"])):
        assert [entry["text"] for entry in api(moved, "logbook", site=site)["items"]] == texts


def test_every_view_the_report_and_the_routes_say_how_far_the_catching_up_is():
    with page_of(crosses()) as client:
        assert "Catching up" not in view(client, "/")
        stricter = Settings(rules=RuleBook(Rules(health=HealthSettings(max_branch_gap_deg=0.04))))
        monitor = Monitor(client.monitor.store, stricter)
        make_current(monitor.store, stricter.rules)
        for address in ("/", "/map", "/calendar", "/instrument", "/day", "/measurements", "/faults", "/report"):
            assert re.search(r"Catching up: 0 of \d+ days", view(client, address, **ONE)), address
        assert api(client, "faults")["catching_up"]["days_left"] > 0
        monitor.finish()
        assert api(client, "instrument", **ONE)["catching_up"] is None


def test_a_channels_history_heads_its_instrument_and_says_who_is_due_for_the_laboratory():
    stations = [Station("drifting", ROBOT.site, "channel", 4), Station("steady", SAO_PAULO)]
    with page_of(simulate(stations, date(2025, 4, 1), 14, seed=1, kinds=["direct_sun"])) as client:
        ((wavelength_nm,),) = [one["wavelengths_nm"] for one in api(client, "faults")["items"]]
        page = view(client, "/instrument", instrument="drifting")
        band, line = figure_of(page, f"calibration-{wavelength_nm}")["data"]
        assert abs(line["y"][0]) < 0.02 < 0.03 < abs(line["y"][-1])
        assert band["y"][-1] < line["y"][0] < band["y"][0]
        assert "Due for the laboratory" in words_of(page, "calibration")
        assert "Calibration holds" in words_of(view(client, "/instrument", instrument="steady"), "calibration")
        assert links_of(view(client, "/").partition('id="laboratory"')[2].partition("</section>")[0]) == [
            "instrument?instrument=drifting"
        ]
        report = view(client, "/report").partition('id="calibration"')[2].partition("</section>")[0]
        assert re.search(r"drifting .*due for the laboratory.* steady .*calibration holds", words_of(report))
        assert report.count("<svg") == 2


def test_see_a_day_opens_the_solar_day_at_a_western_site():
    station = replace(ROBOT, site=Site("Hawaii", 19.5, -155.6, 3400.0))
    with page_of(crosses(station)) as client:
        assert api(client, "faults")["items"][0]["last_seen_at"][11:13] < "06"  # the next day, in UTC
        (day,) = links_of(view(client, "/instrument", **ONE).partition("See a day")[0], "^day.*day=")[-1:]
        assert "Nothing was measured" not in view(client, day)
