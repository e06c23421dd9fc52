"""The Common Expression Language, with exact numbers and a bound on the work of one evaluation.

`syntax` parses, `program` turns the tree into nested closures, and `functions` is the table of
what an expression can call. Importing this package is slow, so do it when an expression is met.
"""

from gateway.cel.evaluation import CelError
from gateway.cel.functions import STANDARD, Function
from gateway.cel.program import Program, compile_expression

__all__ = ["STANDARD", "CelError", "Function", "Program", "compile_expression"]
