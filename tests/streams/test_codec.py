import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from processors.kinds import KINDS
from processors.messages import MAX_READINGS
from streams.codec import MAX_MESSAGE_BYTES, MAX_NESTING, Received, decode_message, encode
from streams.errors import BadInput
from tests.support.messages import line

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=5,
)


def decode(text):
    return decode_message(text.encode() if isinstance(text, str) else text, "topic[0]@7")


def sweep(**changes):
    return line(sweeps=[{"gain": "sky", "azimuth_deg": [6], "radiance": [1], **changes}])


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_survives_encoding_and_ignores_unknown_fields(kind):
    message = decode(line(kind, remark={"any": ["thing"]})).message
    assert message.kind == kind
    assert decode(encode(message)).message == message


@pytest.mark.parametrize(
    ("raw", "field", "words"),
    [
        (line(schema=2), "schema", "unknown schema 2; this version reads 1"),
        (line(schema=2, kind="hybrid", time=None), "schema", "unknown schema 2"),
        (line(kind="hybrid"), "kind", "unknown kind 'hybrid'; this version reads almucantar, "),
        ('{"kind": "cross"}', "schema", "missing"),
        ('{"schema": 1}', "kind", "missing"),
        (line(site={}), "site.name", "missing"),
        (line(site={"name": "A", "latitude": 91}), "site.latitude", "<= 90"),
        (line(instrument=917), "instrument", "expected text"),
        (line(instrument="a\0b"), "instrument", "no NUL"),
        (line(time="yesterday"), "time", "expected a time like"),
        (line(time=1614845107000000), "time", "expected a time like"),  # no guessing at an epoch's unit
        (line(time="0001-01-01T00:00:00+05:00"), "time", "years 1900 to 6000"),
        (line(time="1900-01-01T00:00:00+05:00"), "time", "years 1900 to 6000"),
        (line(wavelength_nm=float("nan")), "wavelength_nm", "expected a number"),
        (sweep(radiance=["x"]), "sweeps[0].radiance[0]", "expected a number or null, got text"),
        (sweep(radiance=[]), "sweeps[0]", "`azimuth_deg` has 1, `radiance` has 0"),
        (sweep(gain="moon"), "sweeps[0].gain", "unknown value 'moon'"),
        (sweep(radiance=[1] * (MAX_READINGS + 1)), "sweeps[0].radiance", f"<= {MAX_READINGS}"),
        (line()[:-30], None, "not valid JSON: it is cut short"),
        ("[1]", None, "expected an object"),
        (b"", None, "empty"),
        (b"\xff\xfe\x00", None, "not valid JSON"),
        (line(remark="x" * MAX_MESSAGE_BYTES), None, "the limit is 1,000,000"),
        ('{"remark":' + "[" * 400_000, None, f"over {MAX_NESTING} levels"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_refusal_names_the_origin_the_field_and_the_cause(raw, field, words):
    bad = decode(raw)
    assert (bad.origin, bad.field) == ("topic[0]@7", field)
    assert words in bad.problem


@pytest.mark.parametrize("token", ["NaN", "Infinity", "-Infinity", "1e999", "-1E+400", "9" * 5000], ids=lambda t: t[:9])
def test_a_number_that_is_not_finite_is_a_missing_reading(token):
    message = decode(line(instrument='NaN "1e999" 1.0').replace("12.5", token)).message
    assert message.sweeps[0].radiance == [None, None]
    assert message.instrument == 'NaN "1e999" 1.0'


def test_the_limit_on_nesting_is_exact_and_ignores_text():
    def nested(depth):
        return line(remark="[" * 99, more=json.loads("[" * (depth - 1) + "]" * (depth - 1)))

    assert isinstance(decode(nested(MAX_NESTING)), Received)
    assert isinstance(decode(nested(MAX_NESTING + 1)), BadInput)


@pytest.mark.parametrize("time", ["2021-03-04T08:05:07", "2021-03-04T10:05:07+02:00", "2021-03-04 08:05:07Z"])
def test_times_become_utc(time):
    moment = decode(line(time=time)).message.time
    assert (moment, moment.tzinfo) == (datetime(2021, 3, 4, 8, 5, 7, tzinfo=UTC), UTC)


@pytest.mark.parametrize("raw", [line().encode("latin-1"), line().encode("utf-8-sig"), line(schema=1.0)], ids=len)
def test_other_writers_give_the_same_message(raw):
    assert decode(raw) == decode(line())


@given(st.sampled_from(list(KINDS)), st.data())
@pytest.mark.slow
def test_any_value_in_any_field_is_refused_or_survives_encoding(kind, data):
    holder = fields = json.loads(line(kind))
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else range(len(holder))))
        if not isinstance(holder[key], dict | list) or data.draw(st.booleans()):
            break
        holder = holder[key]
    holder[key] = data.draw(JSON)
    item = decode(json.dumps(fields))
    assert item.problem if isinstance(item, BadInput) else decode(encode(item.message)) == item


@given(st.sampled_from(list(KINDS)), st.integers(0, 250), st.integers(0, 5), st.binary(max_size=5))
def test_damaged_bytes_never_raise(kind, place, cut, added):
    raw = line(kind).encode()
    assert isinstance(decode(raw[:place] + added + raw[place + cut :]), Received | BadInput)
