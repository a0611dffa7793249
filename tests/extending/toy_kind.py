"""A rain gauge beside the photometer: a whole kind in one module."""

from collections.abc import Iterator, Sequence

from processors.correction import Correction
from processors.curves import Axis, Curve, Figure, Plot, points_of
from processors.kind import Kind
from processors.messages import Message
from processors.observations import Observation
from processors.reasons import ReasonCode
from processors.results import Reason, Result, header
from processors.rules import Rules

MOST_RAIN_MM = 500.0
OVERFLOW = ReasonCode("gauge_overflow", "the gauge reads more than can fall", "instrument", "rejects", "mm", "rain")


class Rain(Message, kw_only=True, tag="rain"):
    hourly_mm: list[float]


class RainResult(Result, kw_only=True, tag="rain"):
    total_mm: float


class Rainfall(Observation, frozen=True):
    total_mm: float


def judge(messages: Sequence[Rain], rules: Rules, correction: Correction) -> list[RainResult]:
    results = []
    for message in messages:
        total_mm = sum(message.hourly_mm)
        reasons = [Reason(OVERFLOW.code, total_mm, MOST_RAIN_MM)] if total_mm > MOST_RAIN_MM else []
        verdict = "rejected" if reasons else "clear"
        common = {"verdict": verdict, "reasons": reasons, "not_evaluated": [], "profile": "default"}
        results.append(RainResult(**header(message), **common, total_mm=total_mm))
    return results


def observations(day: Sequence[RainResult], rules: Rules) -> Iterator[Observation]:
    return (Rainfall(result.time, result.total_mm) for result in day if result.verdict != "rejected")


def curves(message: Rain, result: RainResult) -> list[Plot]:
    readings = Curve("Rain", points_of(range(len(message.hourly_mm)), message.hourly_mm))
    return [Plot(key="rain", title="Rain by the hour", x=Axis("Hour"), y=Axis("Rain", " mm"), curves=[readings])]


RAIN = Kind(
    title="Rain gauge",
    message=Rain,
    result=RainResult,
    topic="housekeeping",
    reasons=[OVERFLOW],
    judge=judge,
    observations=observations,
    curves=curves,
    figures=[Figure("total_mm", "Rain in all", " mm")],
)
