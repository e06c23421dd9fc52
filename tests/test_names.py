"""Two different things do not share a name."""

import ast
from collections import Counter

from tests.support.files import ROOT

# Both are in the released OpenAPI document, so generated clients know them by this name.
RELEASED = {"HistoryEntry": 2}


def test_each_public_class_has_a_name_of_its_own():
    modules = (ast.parse(path.read_text()) for path in (ROOT / "gateway").rglob("*.py"))
    classes = (node for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))

    assert {name: count for name, count in counts.items() if count > 1} == RELEASED
