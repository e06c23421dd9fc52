"""Where a setting comes from: its variable, `.env`, or the file that `<NAME>_FILE` names."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from dotenv import dotenv_values
from pydantic_settings import (
    BaseSettings,
    EnvSettingsSource,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
)

from gateway.core.errors import SetupError

PREFIX = "GATEWAY_"

_FILE = "_FILE"
_LARGEST_FILE = 1024 * 1024
# What Kubernetes sets in every pod of a namespace that has a Service named gateway.
_SERVICE_LINK = re.compile(r"\w+_(SERVICE_(HOST|PORT\w*)|PORT_\d+_\w+)=|\w+_PORT=(tcp|udp|sctp)://")


class FromVariables(BaseSettings):
    """Each field is its argument, or else its variable, or else the content of its file."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_file=".env", env_ignore_empty=True, extra="ignore", frozen=True
    )

    @classmethod
    def variable_names(cls) -> dict[str, str]:
        """Return the variables' names by field."""
        return {name: (cls.model_config["env_prefix"] + name).upper() for name in cls.model_fields}

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        assert isinstance(init_settings, InitSettingsSource)
        assert isinstance(env_settings, EnvSettingsSource)
        assert isinstance(dotenv_settings, EnvSettingsSource)
        given = _by_upper_name({**dotenv_settings.env_vars, **env_settings.env_vars})
        files = EnvSettingsSource(settings_cls)  # so that a content is parsed as a variable is
        files.env_vars = {
            name.lower(): _content(name + _FILE, path, cls.model_fields[field].default == ())
            for field, name in cls.variable_names().items()
            if (path := given.get(name + _FILE))
            and name not in given
            and field not in init_settings.init_kwargs
        }
        return init_settings, env_settings, dotenv_settings, files, file_secret_settings


def variables() -> dict[str, str]:
    """Lay the environment over `.env`."""
    from_file = {name: value for name, value in dotenv_values(".env").items() if value is not None}
    return {**from_file, **os.environ}


class WithFiles(dict[str, str]):
    """What `${NAME}` sees: the variable, or else the file that `NAME_FILE` names.

    `get` raises a `SetupError` for a file that has never been readable.
    """

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self._contents: dict[str, str | None] = {}
        #: Why a file could not be read again. Its last content stays in use.
        self.problems: list[str] = []
        #: Why the files' present contents are not in use.
        self.rejection: str | None = None
        self._before: dict[str, str | None] = {}
        self._rejected: dict[str, str | None] = {}

    def get(self, name: str, default: Any = None) -> Any:
        if (value := super().get(name)) or not super().get(name + _FILE):
            return value or default
        if self._contents.setdefault(name, None) is None:
            self._contents[name] = self._read(name)
        return self._contents[name]

    def refresh(self) -> bool:
        """Read every file that has been asked for. Returns whether any has changed."""
        before, problems = {**self._contents}, []
        found = {**before}
        for name in before:
            try:
                found[name] = self._read(name)
            except SetupError as error:
                problems.append(str(error))
        self.problems = problems
        if self.rejection and found == before | self._rejected:
            return False
        self._before, self.rejection = before, None
        self._contents |= found
        return found != before

    def reject(self, reason: str) -> None:
        """Go back to the contents before the last `refresh`, so that later commits still load."""
        self._rejected = {name: self._contents[name] for name in self._before}
        self._contents |= self._before
        self.rejection = reason

    def _read(self, name: str) -> str:
        return _content(name + _FILE, self[name + _FILE], is_list=False)


def ignored_variables(settings: Collection[str]) -> Iterator[str]:
    """Return a sentence for each variable that has the prefix and no effect."""
    given = _by_upper_name(variables())
    for name in sorted(name for name in given if name.startswith(PREFIX)):
        setting = name.removesuffix(_FILE)
        if name in settings or _SERVICE_LINK.match(f"{name}={given[name]}"):
            continue
        if setting not in settings:
            # Without the prefix, which makes all names look alike.
            known = [each.removeprefix(PREFIX) for each in settings]
            [nearest] = get_close_matches(setting.removeprefix(PREFIX), known, n=1, cutoff=0)
            nearest = PREFIX + nearest + name.removeprefix(setting)
            yield f"{name} is not a setting, and is ignored; the nearest is {nearest}"
        elif setting in given:
            yield f"{name} is ignored, because {setting} is set"


def _by_upper_name(values: Mapping[str, str | None]) -> dict[str, str]:
    return {name.upper(): value for name, value in values.items() if value}


def _content(variable: str, path: str, is_list: bool) -> str:
    """The path is never shown, since a secret is easily set in its place."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise SetupError(f"{variable}: its file is larger than 1 MiB")
        text = data.decode(json.detect_encoding(data)).strip("\r\n")
    except OSError as error:
        raise SetupError(f"{variable}: its file cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise SetupError(f"{variable}: its file is not UTF-8 text") from None
    if is_list:
        return ",".join(text.splitlines())
    if not text:  # to take it as unset would start the gateway on a database or key of its own
        raise SetupError(f"{variable}: its file is empty")
    return text
