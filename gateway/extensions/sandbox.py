"""Runs an extension's SQL as its own role, inside the gateway's transaction.

A `SECURITY DEFINER` function that the role owns does the running. PostgreSQL lets nothing inside
one switch role or end the transaction. What it does let through is dealt with after each call:
session state is reset, and anything that would later run with more rights is refused.
"""

import secrets
from decimal import Decimal
from typing import Any

import asyncpg

from gateway import wire
from gateway.config.extensions.tables import quoted
from gateway.extensions.errors import SqlFailure

_CASTS = {
    bool: "boolean",
    int: "bigint",
    Decimal: "numeric",
    float: "numeric",
    dict: "jsonb",
    list: "jsonb",
}
_QUERY = """
FOR found_row IN EXECUTE $1 {using} LOOP
    RETURN NEXT pg_catalog.row_to_json(found_row)::text;
    seen := seen + 1;
    IF seen > 10000 THEN RAISE 'a query returns at most 10,000 rows'; END IF;
END LOOP;
"""

# A held cursor runs at commit, and a temporary table would shadow one of the gateway's.
_RESET = "RESET ALL; CLOSE ALL; DISCARD TEMP; UNLISTEN *"
_HAZARDS = """
WITH own AS (SELECT oid FROM pg_roles WHERE rolname = $1),
     home AS (SELECT oid FROM pg_namespace WHERE nspname = $2)
SELECT 'a deferrable constraint or trigger, which would run at commit'
FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
WHERE tgdeferrable AND relowner IN (TABLE own)
UNION ALL SELECT 'an operator, which could capture the queries of others'
FROM pg_operator WHERE oprowner IN (TABLE own)
UNION ALL SELECT 'a function ' || proname || ', whose name or schema is not its own'
FROM pg_proc mine WHERE proowner IN (TABLE own) AND (
    pronamespace NOT IN (TABLE home) OR EXISTS (
        SELECT FROM pg_proc other WHERE other.proname = mine.proname
        AND other.proowner <> mine.proowner
        AND other.pronamespace IN (mine.pronamespace, 'pg_catalog'::regnamespace)
    )
)
UNION ALL SELECT 'a relation outside its schema' FROM pg_class
WHERE relowner IN (TABLE own) AND relnamespace NOT IN (TABLE home)
AND relnamespace <> 'pg_toast'::regnamespace
"""


class Sandbox:
    """`connection` must cache no statements, since the SQL could swap a prepared one."""

    def __init__(self, connection: Any, schema: str, role: str) -> None:
        self._connection = connection
        self._schema = schema
        self._role = role

    async def execute(self, sql: str, *arguments: Any) -> None:
        await self._run("EXECUTE $1 {using};", sql, arguments)

    async def query(self, sql: str, *arguments: Any) -> list[dict[str, Any]]:
        return [wire.decode(row[0]) for row in await self._run(_QUERY, sql, arguments)]

    async def read(self, sql: str, *arguments: Any) -> list[dict[str, Any]]:
        """Like `query`, with whatever it wrote undone."""
        return [wire.decode(row[0]) for row in await self._run(_QUERY, sql, arguments, keep=False)]

    async def _run(
        self, body: str, sql: str, arguments: tuple[Any, ...], *, keep: bool = True
    ) -> list[Any]:
        casts = [f"($2->>{i})::{_CASTS.get(type(a), 'text')}" for i, a in enumerate(arguments)]
        using = f"USING {', '.join(casts)}" if casts else ""
        # Made anew each time, because its owner could alter it to run as its caller.
        function = f"{quoted(self._schema)}.run_{secrets.token_hex(8)}"
        create = f"""
            CREATE FUNCTION {function}(text, json) RETURNS SETOF text LANGUAGE plpgsql
            SECURITY DEFINER SET search_path = {quoted(self._schema)}, pg_temp AS $$
            DECLARE found_row record; seen integer := 0;
            BEGIN {body.format(using=using)} END $$;
            ALTER FUNCTION {function} OWNER TO {quoted(self._role)}
        """
        connection, values = self._connection, wire.encode(arguments).decode()
        # Not `async with`: after a timeout that would wait for SQL that may never end.
        await connection.execute("SAVEPOINT extension")
        try:
            await connection.execute(create)
            rows = await connection.fetch(f"SELECT * FROM {function}($1, $2)", sql, values)
            await connection.execute(_RESET)
            await connection.execute(f"DROP FUNCTION {function}")
            hazard = await connection.fetchval(_HAZARDS, self._role, self._schema)
            problem = hazard and f"The extension's SQL may not leave behind {hazard}"
        except asyncpg.PostgresError as error:
            problem = f"SQL failed: {error.args[0]}"
        undo = "ROLLBACK TO extension; " if problem or not keep else ""
        await connection.execute(f"{undo}RELEASE extension")
        if problem:
            raise SqlFailure(problem)
        return list(rows)
