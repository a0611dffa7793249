"""promtool's cases for each listed fault, with a sample every five minutes. Each check lists all that fires."""

from processors.health.fault_list import FAULTS
from streams.notices.links import alert_name

_WHO = 'instrument="A", site="S"'
_FIRING = 'count by (alertname) (ALERTS{alertstate="firing"})'


def fault_cases():
    for name, fault in FAULTS.items():
        yield _case(
            f"{name} pages, rests while acknowledged, comes back and clears",
            {_state(name): "0x11 1x35 0x12", _handled(name): "_x24 1x11 stale"},
            {"30m": [], "1h10m": [], "1h30m": [name], "2h30m": [], "3h30m": [name], "4h30m": []},
        )
        yield _case(
            f"{name} comes back though the last measurement is old",
            {_state(name): "1x24", _handled(name): "1x11 stale"},
            {"30m": [], "1h30m": [name]},
            last_measured="-3e7x60",
        )
        for explained in fault.explains:
            yield _case(
                f"{name} explains {explained}, also while it is acknowledged",
                {_state(name): "1x23 0x12", _handled(name): "_x12 1x11 stale", _state(explained): "1x36"},
                {"30m": [name], "1h30m": [], "2h30m": [explained]},
            )


def _state(fault):
    return f'aureole_fault_state{{{_WHO}, fault="{fault}"}}'


def _handled(fault):
    return f'aureole_fault_handled{{{_WHO}, fault="{fault}", status="acknowledged"}}'


def _case(name, series, firing, last_measured="0x60"):
    series |= {
        "aureole_database_up": "1x60",
        f'aureole_instrument_info{{{_WHO}, simulated="false"}}': "1x60",
        f"aureole_silence_limit_seconds{{{_WHO}}}": "259200x60",
        f"aureole_last_measurement_timestamp_seconds{{{_WHO}}}": last_measured,
    }
    return {
        "name": name,
        "interval": "5m",
        "input_series": [{"series": selector, "values": values} for selector, values in series.items()],
        "promql_expr_test": [
            {"eval_time": time, "expr": _FIRING, "exp_samples": [_sample(fault) for fault in faults]}
            for time, faults in firing.items()
        ],
    }


def _sample(fault):
    return {"labels": f'{{alertname="{alert_name(fault)}"}}', "value": 1}
