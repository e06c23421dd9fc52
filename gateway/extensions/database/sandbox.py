"""Runs SQL as an extension's own role, inside the gateway's transaction.

A `SECURITY DEFINER` function that the role owns does the running. PostgreSQL lets nothing inside
one switch role or end the transaction. What it does let through is dealt with after each call:
session state is reset, and anything that would later run with more rights is refused.

The gateway's own statements on an extension's tables come this way too, since they set off the
extension's triggers and defaults.
"""

from decimal import Decimal
from typing import Any

import asyncpg
import msgspec

from gateway.config.extensions.tables import quoted
from gateway.core import json
from gateway.extensions.errors import SqlFailure
from gateway.store.engine import translating

# Text has no type of its own, so that it can be compared with a uuid or a date.
_TYPES = {
    bool: "boolean",
    int: "bigint",
    Decimal: "numeric",
    float: "numeric",
    dict: "jsonb",
    list: "jsonb",
}
_RUNNER = """
DECLARE found_row record; seen integer := 0;
BEGIN
    IF json_array_length($2) > 0 THEN
        EXECUTE $1;
        SELECT format('EXECUTE extension(%s)', string_agg(quote_nullable(argument), ', '))
        INTO $1 FROM json_array_elements_text($2) argument;
    END IF;
    IF NOT $3 THEN EXECUTE $1; RETURN; END IF;
    FOR found_row IN EXECUTE $1 LOOP
        RETURN NEXT row_to_json(found_row)::text;
        seen := seen + 1;
        IF seen > 10000 THEN RAISE 'a query returns at most 10,000 rows'; END IF;
    END LOOP;
END
"""
_SIGNATURE = "(text, json, boolean)"

# A held cursor runs at commit, and a temporary table would shadow one of the gateway's.
_RESET = "RESET ALL; CLOSE ALL; DISCARD TEMP; UNLISTEN *; DEALLOCATE ALL"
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
UNION ALL SELECT 'a change to the function that runs it' WHERE (
    SELECT count(*) = 1 AND bool_and(prosecdef AND prosrc = $3 AND prorettype = 'text'::regtype)
    FROM pg_proc WHERE proname = $1 AND pronamespace IN (TABLE home)
) IS NOT TRUE
"""

# Unlike a request, a stored number may have any length.
_decode_row = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal).decode


def creating_runner(schema: str, role: str) -> list[str]:
    """The function has its role's name. No other extension may call it."""
    function = f"{quoted(schema)}.{quoted(role)}{_SIGNATURE}"
    return [
        f"CREATE FUNCTION {function} RETURNS SETOF text LANGUAGE plpgsql SECURITY DEFINER "
        f"SET search_path = {quoted(schema)}, pg_temp SET TimeZone = 'UTC' AS $${_RUNNER}$$",
        f"REVOKE ALL ON FUNCTION {function} FROM PUBLIC",
        f"ALTER FUNCTION {function} OWNER TO {quoted(role)}",
    ]


class Sandbox:
    """`connection` must cache no statements, since the SQL could swap a prepared one."""

    def __init__(self, connection: Any, schema: str, role: str) -> None:
        self._connection = connection
        self._schema = schema
        self._role = role

    async def execute(self, sql: str, *arguments: Any) -> None:
        await self._run(sql, arguments, returns=False)

    async def query(self, sql: str, *arguments: Any) -> list[dict[str, Any]]:
        return await self._run(sql, arguments)

    async def read(self, sql: str, *arguments: Any) -> list[dict[str, Any]]:
        """Run a query, and undo whatever it wrote."""
        return await self._run(sql, arguments, keep=False)

    async def _run(
        self, sql: str, arguments: tuple[Any, ...], *, returns: bool = True, keep: bool = True
    ) -> list[dict[str, Any]]:
        if arguments:
            types = ", ".join(_TYPES.get(type(argument), "unknown") for argument in arguments)
            sql = f"PREPARE extension({types}) AS {sql}"
        runner = f"{quoted(self._schema)}.{quoted(self._role)}"
        call = f"SELECT * FROM {runner}($1::text, $2::json, $3::boolean)"
        connection, values, failure = self._connection, json.encode(arguments).decode(), None
        with translating():
            # Not `async with`: after a timeout that would wait for SQL that may never end.
            await connection.execute("SAVEPOINT extension")
            try:
                if arguments and ";" in sql:
                    # Only parsed, which refuses a second statement: it would run before the first.
                    await connection.prepare(sql)
                rows = await connection.fetch(call, sql, values, returns)
                if keep:
                    await connection.execute(_RESET)
                    if hazard := await connection.fetchval(
                        _HAZARDS, self._role, self._schema, _RUNNER
                    ):
                        failure = SqlFailure(f"The extension's SQL may not leave behind {hazard}")
            except asyncpg.PostgresError as error:
                failure = SqlFailure(f"SQL failed: {error.args[0]}")
                failure.reported = error
            undo = f"ROLLBACK TO extension; {_RESET}; " if failure or not keep else ""
            await connection.execute(f"{undo}RELEASE extension")
        if failure:
            raise failure
        return [_decode_row(row[0]) for row in rows]
