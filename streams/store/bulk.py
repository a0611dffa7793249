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
        marks = ", ".join(_mark(connection) for _ in names)
        sql = f"INSERT INTO {table.name} ({', '.join(names)}) VALUES ({marks})"
        connection.exec_driver_sql(sql, _as_tuples(table, names, rows))


def update_rows(connection: Connection, table: Table, rows: Sequence[Values]) -> None:
    """Each row is found by its `id`."""
    if rows:
        names, mark = [name for name in rows[0] if name != "id"], _mark(connection)
        changes = ", ".join(f"{name} = {mark}" for name in names)
        sql = f"UPDATE {table.name} SET {changes} WHERE id = {mark}"
        connection.exec_driver_sql(sql, _as_tuples(table, [*names, "id"], rows))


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


def _as_tuples(table: Table, names: Sequence[str], rows: Sequence[Values]) -> list[tuple[Any, ...]]:
    columns: list[Iterable[Any]] = []
    for name in names:
        values = map(itemgetter(name), rows)
        columns.append(map(_as_text, values) if isinstance(table.c[name].type, Date) else values)
    return list(zip(*columns, strict=True))


@lru_cache(maxsize=1024)
def _as_text(day: date | None) -> str | None:
    return day.isoformat() if day else None
