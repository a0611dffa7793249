"""Many rows at once. SQLAlchemy's handling of each row's values would cost more than the database's work."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection, Date, Table

from streams.store.database import in_parts

Values = dict[str, Any]  # by column; all rows of one call have the same columns


def insert_rows(connection: Connection, table: Table, rows: Sequence[Values]) -> None:
    if rows:
        names = list(rows[0])
        terms, parameters = _bound(connection, table, names, rows)
        sql = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES ({', '.join(terms)})"
        connection.exec_driver_sql(sql, parameters)


def update_rows(connection: Connection, table: Table, rows: Sequence[Values]) -> None:
    """Each row is found by its `id`."""
    if rows:
        names = [name for name in rows[0] if name != "id"]
        (*terms, id_mark), parameters = _bound(connection, table, [*names, "id"], rows)
        changes = ", ".join(f"{name} = {term}" for name, term in zip(names, terms, strict=True))
        connection.exec_driver_sql(f"UPDATE {table.name} SET {changes} WHERE id = {id_mark}", parameters)


def read_column(connection: Connection, table: Table, name: str, ids: Sequence[int]) -> dict[int, Any]:
    """One column of these rows, by id."""
    found: dict[int, Any] = {}
    for part in in_parts(ids):
        marks = ", ".join([_mark(connection)] * len(part))
        sql = f"SELECT id, {name} FROM {table.name} WHERE id IN ({marks})"
        found |= {row[0]: row[1] for row in connection.exec_driver_sql(sql, tuple(part)).all()}
    return found


def _mark(connection: Connection) -> str:
    return "?" if connection.dialect.name == "sqlite" else "%s"


def _bound(
    connection: Connection, table: Table, names: Sequence[str], rows: Sequence[Values]
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The SQL for each column's value, and each row's parameters.

    SQLite's driver is slow to bind None and False, so a column that holds nothing else is written out.
    """
    terms: list[str] = []
    columns: list[Iterable[Any]] = []
    for name in names:
        values = list(map(itemgetter(name), rows))
        if (values[0] is None or values[0] is False) and values.count(values[0]) == len(values):
            terms.append("NULL" if values[0] is None else "FALSE")
        else:
            terms.append(_mark(connection))
            columns.append(map(_as_text, values) if isinstance(table.c[name].type, Date) else values)
    return terms, list(zip(*columns, strict=True))


@lru_cache(maxsize=1024)
def _as_text(day: date | None) -> str | None:
    return day.isoformat() if day else None
