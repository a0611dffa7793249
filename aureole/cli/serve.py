"""`aureole serve`: the page and the metrics, for a store that workers fill."""

from functools import partial

from aureole.cli import options
from aureole.cli.signals import stop_on_signals
from aureole.cli.terminal import say


def serve(
    database: options.Database = None,
    brokers: options.Brokers = None,
    host: options.Host = None,
    port: options.Port = None,
    settings_file: options.SettingsFile = None,
) -> None:
    """Serve the page, the JSON routes and /metrics from the workers' database, and send the notices."""
    from aureole.settings import load_settings
    from dashboards.page.app import create_app
    from dashboards.page.server import listen, serving, url_of
    from streams.kafka.lag import consumer_lag
    from streams.notices.notifier import notifying
    from streams.store.database import Store

    settings = load_settings(
        settings_file, store={"database": database}, kafka={"brokers": brokers}, server={"host": host, "port": port}
    )
    lag = partial(consumer_lag, settings.kafka)
    with listen(settings.server) as listener, Store(settings.store.database) as store:
        stop = stop_on_signals()
        with serving(create_app(store, settings, lag), listener), notifying(store, settings):
            say(f"Serving {store.name} at {url_of(listener)}")
            stop.wait()
