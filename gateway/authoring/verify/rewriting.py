"""Writes fixes into a file, and leaves its comments, its order and its other lines as they are."""

import io
from copy import copy
from decimal import Decimal
from difflib import SequenceMatcher
from typing import Any

import msgspec
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedBase, CommentedMap, CommentedSeq
from ruamel.yaml.util import load_yaml_guess_indent

from gateway.authoring.verify.definitions import Yaml
from gateway.config.diagnostics import Report
from gateway.config.reading.nodes import parse
from gateway.config.reading.text import decode_text
from gateway.core import json
from gateway.core.errors import SetupError
from gateway.core.limits import Limits


def rewritten(file: str, content: bytes, old: Yaml, new: Yaml, limits: Limits) -> bytes:
    if file.endswith(".json"):
        return msgspec.json.format(json.encode(new), indent=2) + b"\n"
    text = decode_text(file, content).replace("\r\n", "\n")
    yaml = _editor_for(text)
    root = yaml.load(text)
    before = _dumped(yaml, root)
    after = _dumped(yaml, _changed(root, old, new))
    for result in (_with_lines_of(text, before, after), after):
        if parse(file, result, limits, Report()).plain() == new:
            return (result.replace("\n", "\r\n") if b"\r\n" in content else result).encode()
    raise SetupError(f"{file} could not be changed without changing more, so it was left alone")


def _editor_for(text: str) -> YAML:
    yaml = YAML()
    _, indent, offset = load_yaml_guess_indent(text)
    yaml.indent(mapping=2, sequence=indent or 4, offset=2 if offset is None else offset)
    yaml.preserve_quotes, yaml.width = True, 100_000
    return yaml


def _dumped(yaml: YAML, root: Any) -> str:
    yaml.dump(root, output := io.StringIO())
    return output.getvalue()


def _changed(node: Any, old: Any, new: Any) -> Any:
    """Return the node with the changes, on a copy, since an alias elsewhere may share it."""
    if old == new:
        return node
    node = _written_out(node) if _has_anchor(node) else node
    if isinstance(node, CommentedMap) and isinstance(old, dict) and isinstance(new, dict):
        own = _unshared(node, is_flattened=any(key not in new for key in old))
        keys = {str(key): key for key in own}
        for name in old.keys() - new.keys():
            del own[keys[name]]
        for name, value in new.items():
            if name not in old:
                _add_key(own, name, _fresh(value))
            elif old[name] != value:
                own[keys[name]] = _changed(own[keys[name]], old[name], value)
        return own
    if isinstance(node, CommentedSeq) and isinstance(old, list) and isinstance(new, list):
        own, names = _unshared(node), [[*map(_name_of, each)] for each in (old, new)]
        for tag, i1, i2, j1, j2 in reversed(
            SequenceMatcher(None, names[0], names[1], False).get_opcodes()
        ):
            if tag == "equal" or i2 - i1 == j2 - j1:
                for i, j in zip(range(i1, i2), range(j1, j2), strict=True):
                    own[i] = _changed(own[i], old[i], new[j])
                continue
            for index in reversed(range(i1, i2)):
                del own[index]
            for offset, item in enumerate(new[j1:j2]):
                own.insert(i1 + offset, _fresh(item))
        return own
    return _fresh(new)


def _has_anchor(node: Any) -> bool:
    return isinstance(node, CommentedBase) and node.anchor.value is not None


def _written_out(node: CommentedBase) -> Any:
    """Copy all of a node, or the library would make up an anchor for each part that is shared."""
    own = _unshared(node)
    for key, part in [
        *(own.non_merged_items() if isinstance(own, CommentedMap) else enumerate(own))
    ]:
        if isinstance(part, CommentedBase) and not _has_anchor(part):
            own[key] = _written_out(part)
    return own


def _unshared(node: CommentedBase, *, is_flattened: bool = False) -> Any:
    """Copy a node. A key can be taken out of a mapping only once its `<<` is written out."""
    if isinstance(node, CommentedSeq):
        own: Any = CommentedSeq(node)
    else:
        assert isinstance(node, CommentedMap)
        own = CommentedMap(node.items() if is_flattened else node.non_merged_items())
        if node.merge and not is_flattened:
            own.add_yaml_merge(node.merge)
    own.ca.comment, own.ca.end = node.ca.comment, node.ca.end
    own.ca.items.update({key: copy(comments) for key, comments in node.ca.items.items()})
    if node.fa.flow_style():
        own.fa.set_flow_style()
    return own


def _add_key(mapping: CommentedMap, name: str, value: Any) -> None:
    """Add it before the last key, after which the lines up to the next entry are kept."""
    is_block = len(mapping) > 1 and not mapping.fa.flow_style()
    mapping.insert(len([*mapping.non_merged_items()]) - is_block, name, value)


def _name_of(item: Any) -> str:
    return json.as_text(
        item.get("id") or item.get("field") or item if isinstance(item, dict) else item
    )


def _fresh(value: Any) -> Any:
    if isinstance(value, dict | list):
        node: Any = (
            CommentedMap((k, _fresh(v)) for k, v in value.items())
            if isinstance(value, dict)
            else CommentedSeq(map(_fresh, value))
        )
        node.fa.set_flow_style()
        return node
    return float(value) if isinstance(value, Decimal) else value


def _with_lines_of(original: str, before: str, after: str) -> str:
    """Undo the library's own reformatting, and bring back any comment that a change has dropped."""
    written, plain, changed = (text.splitlines(keepends=True) for text in (original, before, after))
    as_written: dict[int, list[str]] = {}
    for start, other, size in SequenceMatcher(
        None, _bare(plain), _bare(written), False
    ).get_matching_blocks():
        as_written |= {start + n: [written[other + n]] for n in range(size)}
    lines = []
    for tag, i1, i2, j1, j2 in SequenceMatcher(None, plain, changed, False).get_opcodes():
        if tag == "equal":
            lines += [line for i in range(i1, i2) for line in as_written.get(i, [plain[i]])]
        else:
            lost = (line for line in plain[i1:i2] if line.strip()[:1] in ("", "#"))
            lines += [*changed[j1:j2], *(line for line in lost if line not in changed[j1:j2])]
    return "".join(lines)


def _bare(lines: list[str]) -> list[str]:
    return ["".join(line.split()) for line in lines]
