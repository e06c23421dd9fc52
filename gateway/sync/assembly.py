"""Opens the source of the configuration."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import NamedTuple

from gateway.config.compile import Compiler, Environment
from gateway.config.reading.tree import Tree
from gateway.core.background import repeating
from gateway.core.errors import SetupError
from gateway.core.variables import WithFiles
from gateway.settings import Settings
from gateway.store.assembly import Store
from gateway.sync.directory import follow_directory
from gateway.sync.git import GitSource, follow_git
from gateway.sync.live import Live


class FixedSource(NamedTuple):
    """Files that never change, and the compiler that may have seen them already."""

    tree: Tree
    compiler: Compiler


class FollowedConfig(NamedTuple):
    live: Live
    #: None unless git is served.
    git: GitSource | None = None


@asynccontextmanager
async def open_source(
    settings: Settings, store: Store, environment: Environment, fixed: FixedSource | None
) -> AsyncIterator[FollowedConfig]:
    variables = environment.variables if isinstance(environment.variables, WithFiles) else None
    if fixed:
        await (live := Live(fixed.compiler)).load(fixed.tree.fingerprint, fixed.tree)
        yield FollowedConfig(live)
        return
    live, git = Live(Compiler(environment), variables), None
    async with AsyncExitStack() as stack:
        if settings.config:
            await stack.enter_async_context(follow_directory(settings.config, live, settings))
        elif settings.git_url:
            url = settings.git_url.get_secret_value()
            following = follow_git(url, live, store.trees, store.notifications, settings)
            git = await stack.enter_async_context(following)
        else:
            raise SetupError("there is nothing to serve: set GATEWAY_CONFIG or GATEWAY_GIT_URL")
        async with repeating(live.follow_variables, settings.config_poll):
            yield FollowedConfig(live, git)
