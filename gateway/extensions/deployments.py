"""An installation with all that it takes to run it, and those on whose behalf it is run."""

import json
import re
import secrets
from base64 import b64encode
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Protocol, Self
from urllib.parse import quote

from msgspec import Struct

from gateway.config.extensions.package import Package
from gateway.config.extensions.provided import HandlerRef
from gateway.core import json as exact_json
from gateway.extensions.storage import Installation
from gateway.identity.workspaces import Workspace
from gateway.request.context import RequestContext
from gateway.store.vault import Vault


class Config(Struct):
    """An installation's settings and signing secret, sealed together in the vault."""

    values: dict[str, Any] = {}
    secret: str = ""

    def __repr__(self) -> str:
        return "Config(...)"


def new_config() -> Config:
    return Config({}, f"whsec_{b64encode(secrets.token_bytes(32)).decode()}")


async def read_config(vault: Vault, installation: Installation) -> Config:
    stored = exact_json.decode(await vault.get(installation.vault_key))
    return Config(stored["values"], stored["secret"])


@dataclass(frozen=True, eq=False)
class Deployment:
    workspace: Workspace
    schema: str
    installation: Installation
    package: Package
    config: Config

    @cached_property
    def key(self) -> str:
        return self.installation.key

    @property
    def actor(self) -> str:
        return f"extension:{self.key}"

    @cached_property
    def edition(self) -> str:
        """Tell this installation from others, and from itself before or after a change."""
        return f"{self.installation.id}/{self.installation.revision}"

    @cached_property
    def workspace_id(self) -> str:
        return str(self.workspace.id)

    @cached_property
    def settings(self) -> MappingProxyType[str, Any]:
        values = self.config.values
        return MappingProxyType({n: values[n] for n in self.package.settings if n in values})

    def without_secrets(self, message: str) -> str:
        """Mask any stretch of a secret, since an error may quote one escaped or cut short."""
        declared = self.package.settings
        hidden = [v for name, v in self.settings.items() if declared[name].type == "secret"]
        message = message[:4000].encode(errors="replace").decode().replace("\0", " ")
        masked = list(message)
        for secret in filter(None, [self.config.secret, *hidden]):
            for form in {
                secret,
                repr(secret)[1:-1],
                json.dumps(secret)[1:-1],
                quote(secret, safe=""),
            }:
                size = min(len(form), 6)
                for stretch in {
                    form[start : start + size] for start in range(len(form) - size + 1)
                }:
                    start = -1
                    while (start := message.find(stretch, start + 1)) >= 0:
                        masked[start : start + size] = "\0" * size
        return re.sub("\0+", "***", "".join(masked))


class CallChain(Struct, frozen=True):
    """Who set a chain of calls and events going, and how long it has become."""

    actor: str
    correlation_id: str
    depth: int = 0
    #: Whether somebody up the chain holds a database connection while it waits.
    is_holding: bool = False
    #: `mcp` for an agent's call.
    via: str | None = None

    @classmethod
    def of(cls, context: RequestContext) -> Self:
        return cls(context.user.subject, context.trace.correlation_id, via=context.trace.via)


Then = Callable[[], Awaitable[None]] | None


class RunHandler(Protocol):
    """Runs a handler, and `committed` as soon as what it wrote is."""

    async def __call__(
        self,
        deployment: Deployment,
        target: HandlerRef,
        request: bytes,
        caller: CallChain,
        committed: Then = None,
    ) -> bytes: ...
