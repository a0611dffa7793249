"""`aureole register` and `aureole init`."""

import getpass
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path
from subprocess import list2cmdline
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
    from aureole.deployment.service import service_unit
    from streams.errors import SettingsError
    from streams.logs import printable

    folder, into = folder.resolve(), into.resolve()
    settings_file, service_file = into / "aureole.toml", into / "aureole.service"
    if into.is_relative_to(folder):
        raise SettingsError("the database must not lie in the watched folder: name another with --into")
    for path in (settings_file, service_file):
        if path.exists() and path.stat().st_size:
            raise SettingsError(f"{path} exists: move it away, or let `aureole register` print a new draft")
    words = ["run", str(folder), "--watch", "--settings", str(settings_file)]
    on_windows = sys.platform == "win32"
    with Complaints() as complain:
        survey = _survey_files([folder], complain)
        drafted = _drafted(survey)
        texts = {settings_file: drafts.settings_toml(survey, drafted, into / "aureole.db")}
        if not on_windows:
            texts[service_file] = service_unit([sys.executable, "-m", "aureole", *words], getpass.getuser(), into)
        _write_all(into, texts)

        print(_found(survey, drafted))
        if complain.count:
            print(f"\nWrote {settings_file}. It leaves out the input that was refused above, and still needs:")
        else:
            print(f"\nWrote {settings_file}. It works as it is, and still needs:")
        print("\n".join(f"  {printable(need)}" for need in drafts.needs(survey, drafted)))
        print(f"\nStart the monitor:\n  aureole {list2cmdline(words) if on_windows else shlex.join(words)}")
        if not on_windows:
            print(f"Or keep it running:\n  sudo systemctl enable --now {shlex.quote(str(service_file))}")


def _write_all(folder: Path, texts: dict[Path, str]) -> None:
    """All of the files or none, so that `init` can be run again once the disk has room."""
    from streams.atomic import replacing
    from streams.errors import AureoleError

    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise AureoleError(f"cannot make {folder}: {error.strerror}") from None
    with ExitStack() as stack:
        for path, text in texts.items():
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8")


def _survey_files(paths: list[Path], complain: Complaints) -> "Survey":
    from streams.admission import admit
    from streams.codec import Received
    from streams.offline.survey import Survey
    from streams.settings import Settings

    survey = Survey()
    for batch in read_with_progress(paths, "Reading"):
        for item in admit(batch, Settings()):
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
