"""Queries with optional conditions. Building a statement takes longer than running it, so each is built once."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from itertools import chain
from typing import Any

from sqlalchemy import BigInteger, ColumnElement, Connection, Select, bindparam

_ROWS_AT_ONCE = 1000
_ALL = 2**62

Query = Select[*tuple[Any, ...]]


class Narrowable:
    """Each condition applies where the parameter of its name is given."""

    def __init__(self, query: Query, **conditions: ColumnElement[bool]) -> None:
        self._query = query.limit(bindparam("limit", type_=BigInteger)).offset(bindparam("skip", type_=BigInteger))
        self._conditions = conditions
        self._statement = cache(self._narrowed)

    @contextmanager
    def rows(
        self, connection: Connection, given: Mapping[str, object], limit: int | None = None, skip: int = 0
    ) -> Iterator[Iterator[Any]]:
        """A parameter that is None is not given. Many rows are read as they are consumed."""
        parameters = {name: value for name, value in given.items() if value is not None}
        are_many = limit is None or limit > _ROWS_AT_ONCE
        with connection.execute(
            self._statement(tuple(parameters)),
            parameters | {"limit": _ALL if limit is None else limit, "skip": skip},
            execution_options={"yield_per": _ROWS_AT_ONCE} if are_many else {},
        ) as rows:
            yield chain.from_iterable(rows.partitions(_ROWS_AT_ONCE))

    def _narrowed(self, names: tuple[str, ...]) -> Query:
        return self._query.where(*(self._conditions[name] for name in names))
