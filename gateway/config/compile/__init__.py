"""The compiler: files in, a snapshot or every problem out. It touches no network or database."""

from gateway.config.compile.compiler import Compilation, Compiler, compile_extension
from gateway.config.compile.context import Environment

__all__ = ["Compilation", "Compiler", "Environment", "compile_extension"]
