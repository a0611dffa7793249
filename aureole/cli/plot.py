"""`aureole plot`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import BadParameter, Option

from aureole.cli import options
from aureole.cli.terminal import Complaints, given_or_piped, moment, read_with_progress, say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dashboards.plots.choice import Choice
    from processors.messages import Message
    from processors.results import Result
    from processors.rules import RuleBook
    from streams.codec import Batch
    from streams.settings import Settings
    from streams.store.database import Store


def plot(
    output: Annotated[Path, Option(metavar="FILE", readable=False, help="A .png or .svg file.")],
    files: options.OptionalFiles = None,
    instrument: Annotated[str | None, Option(metavar="NAME", help="Only this instrument.")] = None,
    kind: Annotated[
        str | None, Option(metavar="NAME", help="Only this kind, such as almucantar or direct_sun.")
    ] = None,
    wavelength: Annotated[float | None, Option(metavar="NM", help="Only this channel.")] = None,
    verdict: Annotated[Literal["clear", "partial", "rejected"] | None, Option(help="Only this verdict.")] = None,
    time: Annotated[
        str | None, Option("--time", metavar="TIME", help="The nearest to this time (UTC); else the latest.")
    ] = None,
    drift: Annotated[bool, Option("--drift", help="Draw the drift of the instrument's deployment.")] = False,
    database: options.Database = None,
    profile: options.Profile = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Draw one measurement, or a deployment's drift: from files, or from a monitor's --database."""
    if output.suffix.lower() not in (".png", ".svg"):
        raise BadParameter("the name must end in .png or .svg", param_hint="--output")
    if database and files:
        raise BadParameter("give files or a database, not both", param_hint="--database")
    if database and profile:
        raise BadParameter("stored results are drawn as they are", param_hint="--profile")
    if drift and (kind or verdict or wavelength is not None):
        raise BadParameter("it takes no --kind, --verdict or --wavelength", param_hint="--drift")
    when = moment(time, "--time")

    from aureole.settings import load_settings, rule_flags
    from dashboards.plots.choice import Choice
    from dashboards.plots.figure import save
    from processors.kinds import KINDS

    if kind is not None and kind not in KINDS:
        raise BadParameter(f"choose among {', '.join(KINDS)}", param_hint="--kind")
    choice = Choice(instrument=instrument, kind=kind, verdict=verdict, wavelength_nm=wavelength, time=when)
    settings = load_settings(settings_file, **rule_flags(profile))
    with Complaints() as complain:
        if database:
            figure = _from_database(database, choice, settings, drift=drift)
        elif drift:
            figure = _drift_in_files(given_or_piped(files), choice, settings, complain)
        else:
            figure = _measurement_in_files(given_or_piped(files), choice, settings, complain)
        save(figure, output)
        say(f"{output}: {figure.get_suptitle().splitlines()[0]}")


def _from_database(database: str, choice: "Choice", settings: "Settings", *, drift: bool) -> "Figure":
    from dashboards.plots.choice import nearest, stored_candidates
    from streams.monitor.stored_rules import with_stored_rules
    from streams.store.database import Store

    with Store(database, create=False) as store:
        book = with_stored_rules(settings, store).rules
        if drift:
            return _drift(store, choice, book)
        return _measurement(*nearest(stored_candidates(store, choice), choice), book)


def _drift_in_files(paths: list[Path], choice: "Choice", settings: "Settings", complain: Complaints) -> "Figure":
    from streams.monitor.monitor import scratch_monitor

    with scratch_monitor(settings) as monitor:
        monitor.digest(_read(paths, choice.instrument), complain)
        return _drift(monitor.store, choice, settings.rules)


def _measurement_in_files(paths: list[Path], choice: "Choice", settings: "Settings", complain: Complaints) -> "Figure":
    from dashboards.plots.choice import nearest
    from streams.offline.evaluation import evaluated_days

    days = evaluated_days(_read(paths, choice.instrument), settings, complain)
    judged = (pair for day in days for pair in zip(day.messages, day.results, strict=True))
    return _measurement(*nearest(judged, choice), settings.rules)


def _read(paths: list[Path], instrument: str | None) -> Iterator["Batch"]:
    """The other instruments are left out, to save judging them."""
    from streams.errors import BadInput

    for batch in read_with_progress(paths, "Judging"):
        yield [item for item in batch if isinstance(item, BadInput) or instrument in (None, item.message.instrument)]


def _measurement(message: "Message", result: "Result", book: "RuleBook") -> "Figure":
    from dashboards.plots.subjects import draw_measurement

    return draw_measurement(message, result, book.of(message.instrument))


def _drift(store: "Store", choice: "Choice", book: "RuleBook") -> "Figure":
    from dashboards.plots.choice import deployment
    from dashboards.plots.subjects import draw_drift

    instrument, stay = deployment(store, choice)
    return draw_drift(store, instrument, stay, book.of(instrument))
