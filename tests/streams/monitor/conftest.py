from tests.support.monitoring import monitor, scratch  # noqa: F401
