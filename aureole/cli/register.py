"""`aureole register` and `aureole init`."""

import getpass
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aureole.cli import options
from aureole.cli.terminal import Complaints, read_with_progress, say, table

if TYPE_CHECKING:
    from processors.register import Register
    from streams.offline.survey import Survey


def register(files: options.OptionalFiles = None, database: options.Database = None) -> None:
    """Draft the register of sites and deployments from files or a --database, to paste into the settings."""
    from aureole import drafts

    if bool(files) == bool(database):
        raise typer.BadParameter("give either files or a database", param_hint="--database")
    with Complaints() as complain:
        survey = _survey_database(database) if database else _survey_files(files or [], complain)
        drafted = _drafted(survey)
        print(drafts.register_toml(survey, drafted), end="")
        for need in drafts.needs(survey, drafted):
            say(f"Still needed: {need}")


def init(
    folder: Annotated[
        Path, typer.Argument(exists=True, file_okay=False, help="The folder that the instruments' files arrive in.")
    ],
    into: Annotated[
        Path, typer.Option(metavar="FOLDER", file_okay=False, help="Where the settings and the database go.")
    ] = Path(),
) -> None:
    """Start a site or a network from a folder: draft its settings and register, and write a service file."""
    from aureole import drafts
    from streams.errors import SettingsError
    from streams.logs import printable

    folder, into = folder.resolve(), into.resolve()
    settings_file, service_file = into / "aureole.toml", into / "aureole.service"
    if into.is_relative_to(folder):
        raise SettingsError("the database must not lie in the watched folder: name another with --into")
    for path in (settings_file, service_file):
        if path.exists():
            raise SettingsError(f"{path} exists: move it away, or let `aureole register` print a new draft")
    words = ["run", str(folder), "--watch", "--settings", str(settings_file)]
    with Complaints() as complain:
        survey = _survey_files([folder], complain)
        drafted = _drafted(survey)
        into.mkdir(parents=True, exist_ok=True)
        settings = drafts.settings_toml(drafts.register_toml(survey, drafted), into / "aureole.db")
        settings_file.write_text(settings, encoding="utf-8")
        unit = drafts.service_unit([sys.executable, "-m", "aureole", *words], getpass.getuser())
        service_file.write_text(unit, encoding="utf-8")

        print(_found(survey, drafted))
        print(f"\nWrote {settings_file}. It works as it is, and still needs:")
        print("\n".join(f"  {printable(need)}" for need in drafts.needs(survey, drafted)))
        print(f"\nStart the monitor:\n  aureole {shlex.join(words)}")
        print(f"Or keep it running:\n  sudo systemctl enable --now {shlex.quote(str(service_file))}")


def _survey_files(paths: list[Path], complain: Complaints) -> "Survey":
    from datetime import UTC, datetime

    from streams.codec import Received
    from streams.intake.admission import admit
    from streams.offline.survey import Survey
    from streams.settings import Settings

    survey = Survey()
    for batch in read_with_progress(paths, "Reading"):
        for item in admit(batch, Settings(), datetime.now(UTC)):
            if isinstance(item, Received):
                survey.add(item.message)
            else:
                complain(item)
    return survey


def _survey_database(database: str) -> "Survey":
    from streams.offline.survey import Survey
    from streams.store.database import Store
    from streams.store.register import sightings

    survey = Survey()
    with Store(database, create=False) as store:
        for instrument, day, site in sightings(store):
            survey.saw(instrument, day, site)
    return survey


def _drafted(survey: "Survey") -> "Register":
    from streams.errors import AureoleError

    drafted = survey.register()
    if not drafted.sites:
        raise AureoleError("found no measurement to draft a register from")
    return drafted


def _found(survey: "Survey", drafted: "Register") -> str:
    kinds = ", ".join(f"{kind} {count:,}" for kind, count in survey.kinds.most_common())
    rows: list[list[object]] = [["instrument", "site", "latitude", "longitude", "first day", "last day", "days"]]
    for stay in drafted.deployments:
        site = drafted.site_named(stay.site)
        assert site is not None
        place = ["" if angle_deg is None else f"{angle_deg:.3f}" for angle_deg in (site.latitude, site.longitude)]
        days = [day for day in survey.days_of(stay.instrument) if stay.covers(day)]
        rows.append([stay.instrument, stay.site, *place, days[0], days[-1], len(days)])
    return f"Records read, repeats included: {kinds}.\n\n{table(rows, numeric=(2, 3, 6))}"
