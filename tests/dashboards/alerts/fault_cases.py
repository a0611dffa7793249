"""promtool's case for the listed faults. Each story has an instrument of its own, with a sample every five minutes."""

from processors.health.fault_list import FAULTS
from streams.notices.links import alert_name

_TIMES = ("30m", "1h10m", "1h30m", "2h30m", "3h30m", "4h30m")
_FIRING = 'count by (alertname, instrument) (ALERTS{alertstate="firing"})'
_LAST_MEASURED = "aureole_last_measurement_timestamp_seconds{WHO}"
_IN_SERVICE = {
    'aureole_instrument_info{WHO, simulated="false"}': "1x60",
    "aureole_silence_limit_seconds{WHO}": "259200x60",
    _LAST_MEASURED: "0x60",
}


def fault_case():
    series = [{"series": "aureole_database_up", "values": "1x60"}]
    expected = {time: [] for time in _TIMES}
    for story, own_series, firing in _stories():
        for selector, values in (_IN_SERVICE | own_series).items():
            series.append({"series": selector.replace("WHO", f'instrument="{story}", site="S"'), "values": values})
        for time, fault in firing.items():
            expected[time].append({"labels": f'{{alertname="{alert_name(fault)}", instrument="{story}"}}', "value": 1})
    checks = [{"eval_time": time, "expr": _FIRING, "exp_samples": samples} for time, samples in expected.items()]
    return {"interval": "5m", "input_series": series, "promql_expr_test": checks}


def _stories():
    """Each one's name, its series, and the fault that pages at each of the times. At the others none does."""
    for name, fault in FAULTS.items():
        yield (
            f"{name} pages, rests while acknowledged, comes back and clears",
            {_state(name): "0x11 1x35 0x12", _handled(name): "_x24 1x11 stale"},
            {"1h30m": name, "3h30m": name},
        )
        yield (
            f"{name} comes back though the last measurement is old",
            {_state(name): "1x23 0x36", _handled(name): "1x11 stale", _LAST_MEASURED: "-3e7x23 0x36"},
            {"1h30m": name},
        )
        for explained in fault.explains:
            yield (
                f"{name} explains {explained}, also while it is acknowledged",
                {_state(name): "1x23 0x36", _handled(name): "_x12 1x11 stale", _state(explained): "1x35 0x24"},
                {"30m": name, "2h30m": explained},
            )
        for explained in fault.explains[:1]:
            yield (
                f"{name} explains nothing once it is accepted",
                {_state(name): "1x60", _handled(name, "accepted"): "1x60", _state(explained): "1x11 0x48"},
                {"30m": explained},
            )


def _state(fault):
    return f'aureole_fault_state{{WHO, fault="{fault}"}}'


def _handled(fault, status="acknowledged"):
    return f'aureole_fault_handled{{WHO, fault="{fault}", status="{status}"}}'
