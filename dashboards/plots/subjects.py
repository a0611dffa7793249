"""The two figures of `aureole plot`: one measurement, and a deployment day by day."""

from datetime import UTC, datetime, time, timedelta

from matplotlib.figure import Figure

from dashboards.plots.drawing import draw
from dashboards.plots.figures import ShownFigure, figures_of
from dashboards.plots.history import History
from processors.health.fault_list import declared_fault
from processors.health.model import Status
from processors.health.quantities import QUANTITIES, limits
from processors.kinds import KINDS, in_words
from processors.messages import Message
from processors.results import Result
from processors.rules import Rules
from streams.store import logbook, queries
from streams.store.database import Store
from streams.store.records import Deployment

_DAY = timedelta(days=1)
_LISTED_REASONS = 3


def draw_measurement(message: Message, result: Result, rules: Rules) -> Figure:
    """Its kind's curves, under its verdict and its figures."""
    kind = KINDS[result.kind]
    what = kind.title + (f" at {result.wavelength_nm:g} nm" if result.wavelength_nm else "")
    verdict = f"{result.verdict.capitalize()} by the {result.profile} profile"
    why = "; ".join(in_words(reason.code) for reason in result.reasons[:_LISTED_REASONS])
    heading = [
        f"{what}, {_who(result.instrument, result.site, result.simulated)}, {result.time:%Y-%m-%d %H:%M:%S} UTC",
        f"{verdict}: {why}" if why else verdict,
        "; ".join(map(_in_a_line, figures_of(result, limits(rules)))),
    ]
    return draw(heading, kind.curves(message, result), limits(rules))


def draw_drift(store: Store, instrument: str, deployment: Deployment, rules: Rules) -> Figure:
    """A panel for each quantity that was measured, with its faults and visits."""
    first, last = deployment.first_day, deployment.last_day
    days = list(queries.days(store, [instrument], since=first, until=last + _DAY))
    # Silence is raised after the last day, so only the next deployment bounds the episodes.
    after = next(queries.days(store, [instrument], since=last + _DAY, limit=1), None)
    since, until = datetime.combine(first, time(), UTC), after.last_measured_at if after else None
    chosen = queries.Selection(instruments=[instrument], site=deployment.site, since=since, until=until)
    status = queries.status_on(store, instrument, last, rules)
    events = status.events if status else ()
    losses = queries.calibration(store, instrument, first, last + _DAY)
    history = History(days, queries.episodes(store, chosen), logbook.visits(store, [instrument]), events, losses)
    who = _who(instrument, deployment.site, queries.instruments(store, [instrument])[0].simulated)
    heading = [f"Drift of {who}, {first} to {last}", "Each point is a day's typical value."]
    return draw(
        [*heading, *(_outlook(status) if status else ())], [*history.calibration(), *history.plots()], limits(rules)
    )


def _who(instrument: str, site: str, simulated: bool) -> str:
    return " at ".join(dict.fromkeys((instrument, site))) + (" (simulated)" if simulated else "")


def _in_a_line(figure: ShownFigure) -> str:
    limit = f" ({'BEYOND ' if figure.is_beyond else 'healthy: '}{figure.limit})" if figure.limit else ""
    return f"{figure.title} {figure.value}{limit}"


def _outlook(status: Status) -> list[str]:
    """Sentences on the end of the deployment: what creeps toward a limit, and what could not be judged."""
    sentences = []
    for name, drift in status.drift.items():
        if drift.days_to_limit is not None:
            left = f"reaches its limit in {drift.days_to_limit:g} days" if drift.days_to_limit else "is past its limit"
            sentences.append(f"{QUANTITIES[name].title} changes by {drift.trend_per_day:+.2g} a day, and {left}.")
    unknown = [
        declared_fault(fault).subject.lower()
        for fault, finding in status.findings.items()
        if finding == "not_evaluated" and fault not in status.unmeasured
    ]
    return [*sentences, f"Not evaluated at the end: {', '.join(unknown)}."] if unknown else sentences
