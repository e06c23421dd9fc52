from dataclasses import dataclass
from typing import Any

from gateway.sdk import (
    ActionRequest,
    Event,
    ExtensionContext,
    Failure,
    HookContext,
    action,
    capability,
    capability_group,
    hook,
    on_event,
)

Row = dict[str, Any]

SEARCH = """
SELECT deals.id, title, amount, stage, companies.name AS company
FROM deals LEFT JOIN companies ON companies.id = company_id
WHERE strpos(lower(title), lower($1)) > 0 AND stage = coalesce($2, stage) ORDER BY title LIMIT 200
"""
PIPELINE = """
SELECT stage, count(*) AS deals, coalesce(sum(amount), 0) AS amount FROM deals GROUP BY 1 ORDER BY 1
"""
CLOSE = "UPDATE deals SET stage = 'won' WHERE id = $1 AND stage = 'open' RETURNING *"


@dataclass
class Search:
    q: str = ""
    stage: str | None = None


@hook("Install")
async def add_first_company(context: HookContext) -> None:
    name = context.settings["first_company"]
    await context.db.execute("INSERT INTO companies (name) VALUES ($1)", name)


@capability_group("crm.deal")
class Deals:
    @capability("search")
    async def search(self, search: Search, context: ExtensionContext) -> list[Row]:
        return await context.db.query(SEARCH, search.q, search.stage)

    @capability("pipeline")
    async def pipeline(self, _: Row, context: ExtensionContext) -> Row:
        return {
            "currency": context.settings["currency"],
            "stages": await context.db.query(PIPELINE),
        }


@action("close")
async def close(request: ActionRequest, context: ExtensionContext) -> Row:
    if not (closed := await context.db.query(CLOSE, request.id)):
        raise Failure("NOT_OPEN", "Only an open deal can be closed.")
    await announce(closed[0], context)
    return closed[0]


@on_event("crm.deal.updated")
async def announce_edit(event: Event, context: ExtensionContext) -> None:
    await announce(event.payload["record"], context)


async def announce(deal: Row, context: ExtensionContext) -> None:
    worth = f" ({deal['amount']:,} {context.settings['currency']})" if deal["amount"] else ""
    message = f"Deal closed: {deal['title']}{worth}"
    await context.emit(
        "platform.notification", {"channel": "deals", "message": message, "sender": "CRM"}
    )
