"""What the routes of workflows take, and the requests that are open on a record."""

from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from msgspec import Meta, Struct

from gateway.core.texts import Text


class Advance(Struct, forbid_unknown_fields=True):
    event: str
    input: dict[str, Any] | None = None
    #: If given, the advance fails with 409 unless the instance is still at this version.
    version: int | None = None
    #: The user's word that the steps whose outcome is unknown did not go through.
    send_again: bool = False
    #: The instance's `seen`. Without it, the record must be as it was at the start.
    seen: str | None = None


class Retry(Struct, forbid_unknown_fields=True):
    #: For a step whose outcome is unknown: if true it counts as done, and if false it is sent anew.
    went_through: bool | None = None


class Cancellation(Struct, forbid_unknown_fields=True):
    reason: Annotated[str, Meta(max_length=2000)] | None = None


class NewComment(Struct, forbid_unknown_fields=True):
    text: str


class OpenRequest(Struct, omit_defaults=True):
    #: Its title, or for those who may not see it only what kind of request it is.
    title: Text
    started_by: str
    created_at: datetime
    step_name: Text
    #: Present if the caller may see it.
    id: UUID | None = None
    stuck: bool = False


class OpenRequests(Struct):
    items: list[OpenRequest]
