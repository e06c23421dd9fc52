"""Compiles a configuration as the gateway would, without the gateway's environment."""

from pathlib import Path

from gateway.config.compile import Compilation, Compiler, Environment
from gateway.config.directory import Directory
from gateway.config.tree import Tree
from gateway.limits import Limits
from gateway.sdk.handlers import installed_handlers
from gateway.settings import load


def offline_environment() -> Environment:
    return Environment(load(Limits), variables=None, handlers=frozenset(installed_handlers()))


def check_directory(path: Path) -> tuple[Tree, Compilation]:
    environment = offline_environment()
    tree = Directory(path, environment.limits).read()
    return tree, Compiler(environment).compile(tree)
