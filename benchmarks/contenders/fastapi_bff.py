"""The orders page as a FastAPI application usually has it."""

import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated, Any

import httpx
import jwt
from fastapi import Depends, FastAPI, HTTPException
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel
from pydantic.alias_generators import to_camel

keys = jwt.PyJWKClient(os.environ["GATEWAY_JWKS_URL"], cache_keys=True)
client = httpx.AsyncClient(base_url=os.environ["ORDERS_URL"], trust_env=False)
Bearer = Annotated[HTTPAuthorizationCredentials, Depends(HTTPBearer())]


class Order(BaseModel):
    id: str
    order_number: str
    customer_name: str
    status: str
    total_amount: float
    created_at: str
    currency: str


class Pagination(BaseModel):
    page: int
    page_size: int
    total_items: int
    total_pages: int


class Orders(BaseModel):
    items: list[Order]
    pagination: Pagination


@asynccontextmanager
async def lifespan(_: FastAPI) -> AsyncIterator[None]:
    async with client:
        yield


async def current_user(bearer: Bearer) -> dict[str, Any]:
    try:
        claims = jwt.decode(
            bearer.credentials,
            keys.get_signing_key_from_jwt(bearer.credentials),
            ["RS256"],
            audience=os.environ["GATEWAY_OIDC_AUDIENCE"],
            issuer=os.environ["GATEWAY_OIDC_ISSUER"],
        )
    except jwt.PyJWTError:
        raise HTTPException(401) from None
    if "order_manager" not in claims["roles"]:
        raise HTTPException(403)
    return claims


app = FastAPI(lifespan=lifespan)


@app.get("/ui/pages/{id}/data")
async def list_orders(
    user: Annotated[dict[str, Any], Depends(current_user)],
    bearer: Bearer,
    page: int = 1,
    page_size: int = 25,
    sort: str = "created_at",
    sort_dir: str = "desc",
    status: str | None = None,
) -> Orders:
    response = await client.get(
        "/api/v1/orders",
        params={
            "sort_by": to_camel(sort),
            "order": sort_dir,
            **({"status": status} if status else {}),
            "limit": page_size,
            "offset": (page - 1) * page_size,
        },
        headers={
            "authorization": f"Bearer {bearer.credentials}",
            "x-tenant-id": user["tenant_id"],
            "x-subject-id": user["sub"],
        },
    )
    answer = response.raise_for_status().json()
    items = [
        Order(
            id=row["id"],
            order_number=row["orderNumber"],
            customer_name=row["customerName"],
            status=row["status"],
            total_amount=row["totalAmount"],
            created_at=row["createdAt"],
            currency=row["currency"],
        )
        for row in answer["data"]["orders"]
    ]
    total = answer["meta"]["total"]
    pagination = Pagination(
        page=page, page_size=page_size, total_items=total, total_pages=-(-total // page_size)
    )
    return Orders(items=items, pagination=pagination)
