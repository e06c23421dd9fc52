"""Each function gives any bytes to a reader, and raises unless it reads them or refuses cleanly."""

import gzip
from contextlib import suppress

from gateway.config.conditions import holds
from gateway.config.extensions import bundles
from gateway.config.mapping.expressions import parse_expression
from gateway.config.reading.directory import read_folder
from gateway.core.durations import parse_duration
from gateway.core.limits import Limits
from tests.support.conditions import compile_condition
from tests.support.files import ROOT, compile_files

LIMITS = Limits()
CRM = read_folder(ROOT / "manifests/crm/1.1.0")
VALUES = {"input": {"a": [1, {"b": None}]}, "payload": {"n": 1, "text": "a"}}
BLOCK = 512


def expression(data):
    text = data.decode(errors="replace")
    with suppress(ValueError):
        parse_expression(text).evaluate(VALUES)
    with suppress(ValueError):
        holds(compile_condition(text), VALUES)


def duration(data):
    with suppress(ValueError):
        assert 0 < parse_duration(data.decode(errors="replace")) <= 3650 * 86400


def manifest(data):
    """As far as the pages that are generated from it."""
    files = CRM | {"manifest.yaml": data}
    compiled = compile_files(
        {f"manifests/crm/1.1.0/{path}": content for path, content in files.items()}, limits=LIMITS
    )
    assert all(found.message and found.line > 0 for found in compiled.diagnostics)
    return compiled.snapshot


def bundle(data):
    """Both as it is and as the tar inside, whose checksums would stop nearly every mutation."""
    blocks = (data[start : start + BLOCK] for start in range(0, len(data), BLOCK))
    for content in (data, gzip.compress(b"".join(map(_with_checksum, blocks)), 1)):
        with suppress(bundles.BadBundle):
            files = bundles.unpack(content, LIMITS)
            assert all({"", ".", ".."}.isdisjoint(path.split("/")) for path in files)
            assert sum(map(len, files.values())) <= LIMITS.bundle_size


def _with_checksum(block):
    if block[257:262] != b"ustar":
        return block
    total = sum(block[:148]) + 8 * ord(" ") + sum(block[156:])
    return block[:148] + b"%06o\0 " % total + block[156:]


#: Each reader, with the inputs that a fuzzer starts from.
READERS = {
    expression: [
        b'input.a[1]["b"]',
        b"'text'",
        b"-1.5e3",
        b"payload.n > 0 && 'a' in [payload.text]",
    ],
    duration: [b"300", b"1h30m", b"0.5s100ms"],
    manifest: [
        CRM["manifest.yaml"],
        b"key: crm\nname: CRM\nversion: 1.1.0\nmodel_definitions:\n"
        b"  - {table_name: t, model_key: T, org_scoped: true, columns: [{name: a, type: string, size: 9, default: x}]}\n",
    ],
    bundle: [
        gzip.decompress(bundles.pack({"a/b": b"1", "é" * 60: b""}))[: 8 * BLOCK],
        bundles.pack({"a": b"1"}),
    ],
}
