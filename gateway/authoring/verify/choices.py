"""Do pickers offer every record under its own label, and does the global search find one?"""

from functools import partial
from typing import Any

from gateway.authoring.verify.bench import Bench
from gateway.authoring.verify.definitions import (
    Part,
    Yaml,
    patched,
    remove,
    subset,
    value_at,
)
from gateway.authoring.verify.findings import CannotCheck, Fix, reason_of
from gateway.authoring.verify.live_services import recording
from gateway.authoring.verify.paging import PAGING_KEYS
from gateway.authoring.verify.rows import is_words, spread
from gateway.authoring.verify.searches import NONSENSE
from gateway.backends.by_id import key_of
from gateway.backends.counts import counts_in
from gateway.config.compiled import Lookup
from gateway.core import json
from gateway.core.errors import Refusal
from gateway.request.context import RequestContext
from gateway.ui.descriptors.schema import Option


async def check_lookup(bench: Bench, part: Part) -> None:
    findings, written = bench.findings, part.data
    at = partial(findings.place, part, written)
    with findings.checking(f"the lookup {part.id}", at("id")):
        options, flaw = await _all_options(bench, part, written)
        if flaw:
            paging = _paging_of_its_table(bench, part) if findings.fixes else None
            other = paging and await _all_options(bench, part, written | {"pagination": paging})
            hint = "give it the `pagination` of its operation's table"
            fix = Fix.of(written, {"pagination": paging}) if other and not other[1] else hint
            findings.fault("wrong-paging", f"the lookup {part.id} {flaw}", at("id"), fix)
        if not options:
            raise CannotCheck("it offers nothing")
        context, lookup = _compiled(bench, part, written)
        if lookup.term and not await _searches(bench, context, lookup, options):
            local = {"search_field": written.get("label_field")}
            message = f"the search of the lookup {part.id} does not find its choices"
            is_local = not _compiled(bench, part, patched(written, local))[1].term
            fix = Fix.of(written, local) if is_local else "correct `search_field`"
            findings.fault("wrong-search", message, at("search_field"), fix)
        if key := next((key for key in ("by_id", "ids_param") if key in written), None):
            samples = spread(options, 2)
            found = await bench.lookups.labels(context, lookup, [o.value for o in samples], {})
            if any(found.get(key_of(option.value)) != option for option in samples):
                message = f"the lookup {part.id} does not find a choice by its value"
                findings.fault("wrong-key", message, at(key), Fix.of(written, {key: None}))
        findings.passed += 1


def _compiled(bench: Bench, part: Part, written: Yaml) -> tuple[RequestContext, Lookup]:
    bare = patched(written, dict.fromkeys(("rules", "cache", "capabilities")))
    context = bench.compile(part, lookups=[bare])
    return context, context.snapshot.lookups[part.id]


async def options_of(bench: Bench, part: Part) -> list[Option]:
    return (await bench.lookups.options(*_compiled(bench, part, part.data), {})).options


async def _all_options(bench: Bench, part: Part, written: Yaml) -> tuple[list[Option], str | None]:
    context, lookup = _compiled(bench, part, written)
    if lookup.data and any(map(_is_asked, (written.get("input") or {}).values())):
        raise CannotCheck("it needs values from a form")
    options: list[Option] = []
    query: dict[str, list[str]] = {}
    with recording() as answers:
        while len(options) < bench.limits.verify_rows:
            portion = await bench.lookups.options(context, lookup, query)
            options, query = options + portion.options, {"cursor": [portion.next_cursor or ""]}
            if portion.next_cursor is None:
                first = answers[0]
                counts = counts_in(json.decode(first.content or b"null"), first.headers)
                if (count := max((each.rows for each in counts), default=0)) > len(options):
                    return options, f"offers {len(options)} choices, and the service counts {count}"
                break
    return options, None


def _is_asked(parameters: Any) -> bool:
    return any(root in json.as_text(parameters) for root in ("input.", "route."))


def _paging_of_its_table(bench: Bench, lookup: Part) -> Yaml | None:
    for part in bench.definitions.pages_and_blocks:
        source = value_at(part.data, "table.data_source") or {}
        if source.get("operation_id") == value_at(lookup.data, "operation.operation_id"):
            return subset(source.get("pagination") or {}, (*PAGING_KEYS, "ids_path")) or None
    return None


async def _searches(
    bench: Bench, context: RequestContext, lookup: Lookup, options: list[Option]
) -> bool:
    wanted = options[len(options) // 2]
    try:
        none = await bench.lookups.options(context, lookup, {"q": [NONSENSE]})
        some = await bench.lookups.options(context, lookup, {"q": [wanted.label]})
    except Refusal:
        return False
    return not none.options and (wanted in some.options or not is_words(wanted.label))


async def check_global_search(bench: Bench, part: Part) -> None:
    findings = bench.findings
    at = findings.place(part, part.data, "query_param" if "query_param" in part.data else "id")
    with findings.checking(f"the search {part.id}", at):
        bare = patched(part.data, dict.fromkeys(("rules", "capabilities")))
        context = bench.compile(part, searches=[bare])
        search = context.snapshot.searches[part.id]

        async def hits(text: str | None) -> list[dict[str, Any]]:
            read = bench.reader.open(context, search)
            if text is not None:
                search.term.fill(read.outgoing, text)
            return await read.many()

        try:
            flaw = "finds records for a text that none has" if await hits(NONSENSE) else None
        except Refusal as refusal:
            flaw = f"fails: {reason_of(refusal)}"
        if flaw is None:
            if not (known := spread(await hits(None), 1)):
                raise CannotCheck("there is no record to search for")
            if not await hits(json.as_text(known[0].get("title"))):
                raise CannotCheck(
                    "it does not find a record by its title, and may search other fields"
                )
            findings.passed += 1
        else:
            fix = Fix("remove the search", partial(remove, part.domain, "searches", part.data))
            findings.fault("wrong-search", f"the search {part.id} {flaw}", at, fix)
