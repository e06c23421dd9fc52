import json
from contextlib import suppress

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from gateway.config.compile import Compiler, Environment
from gateway.config.mapping.expressions import Constant, parse_expression
from gateway.config.reading.directory import Directory
from gateway.config.reading.tree import Tree
from gateway.core.durations import parse_duration
from gateway.core.limits import Limits
from gateway.core.paths import parse_path, pick, put
from tests.support.files import ROOT, as_bytes, compile_files, shop, write

FILE = "definitions/shop.yaml"
CLEAN = "domain: shop\nversion: '1'\nnavigation:\n  label: Café 🍰\n"
EXAMPLE = Directory(ROOT, Limits()).read()


def label(content, file=FILE):
    return compile_files({file: content}).snapshot.menus[0].source.label


def problem(content, **environment):
    [diagnostic] = compile_files({FILE: content}, **environment).diagnostics
    return diagnostic


@pytest.mark.parametrize("text", ["NO", "on", "off", "1.10", "007", "12:30", "2025-01-14", "0x1F"])
def test_unquoted_text_stays_as_typed(text):
    domain = f"navigation: {{label: {text}}}\nlookups: [{{id: l, static: [{{label: x, value: {text}}}]}}]"

    snapshot = compile_files(shop(domain)).snapshot

    assert snapshot.menus[0].source.label == snapshot.lookups["l"].static[0].value == text


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        f"---\n{CLEAN}...\n",
        f"%YAML 1.2\n---\n{CLEAN}---\n",
    ],
)
def test_file_reads_the_same_however_it_was_saved(content):
    assert label(content) == "Café 🍰"


def test_json_with_tabs_and_escaped_emoji_is_read():
    assert label(json.dumps(yaml.safe_load(CLEAN), indent="\t"), "definitions/a.json") == "Café 🍰"


BOMB = "x-0: &a0 [x, x]\n" + "".join(f"x-{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        (CLEAN.encode("cp1252", "ignore"), 4, "Windows-1252"),
        (CLEAN.replace("  label", "\tlabel"), 4, "tab"),
        (CLEAN.replace("Café", "a\0"), 4, "control character"),
        (CLEAN + "---\n" + CLEAN, 5, "second document"),
        (CLEAN + "x-a: !!python/object/apply:os.getcwd []", 5, "tag"),
        (CLEAN + "x-a: &a [*a]", 5, "no finished anchor"),
        ("# nothing\n", 1, "empty"),
        (BOMB, 18, "GATEWAY_MAX_FILE_NODES"),
        ("[" * 100_000, 1, "GATEWAY_MAX_FILE_DEPTH"),
        (f"x-a: &a {'[' * 60}{']' * 60}\nx-b: {'[' * 60}*a{']' * 60}", 2, "GATEWAY_MAX_FILE_DEPTH"),
        ("#" * (5 * 2**20 + 1), 1, "GATEWAY_MAX_FILE_SIZE"),
    ],
    ids=range(11),
)
def test_unreadable_file_gets_a_message_that_names_the_cause(content, line, cause):
    diagnostic = problem(content)

    assert (diagnostic.severity, diagnostic.line) == ("error", line)
    assert cause in diagnostic.message


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (f"```yaml\n{CLEAN}```\n", 1),
        (f"{CLEAN}```\n", 5),
        (f"{CLEAN}```\nThis adds the menu.\n", 5),
        (f"Here is the file:\n\n  ```yaml\n{CLEAN}  ```", 3),
        (f"~~~yaml\n{CLEAN}~~~\n", 1),
        (f"{CLEAN}x-help: |\n  ```\n  code\n  ```\n```\n", 9),
    ],
    ids=range(6),
)
def test_markdown_fence_is_named_and_pointed_at(content, line):
    diagnostic = problem(content)

    assert (diagnostic.line, "Markdown" in diagnostic.message) == (line, True)


def test_fence_within_a_text_is_not_blamed_for_another_mistake():
    diagnostic = problem(f"{CLEAN}x-help: |\n  ```\n  code\n  ```\nx-a: b: c\n")

    assert (diagnostic.line, "Markdown" in diagnostic.message + diagnostic.hint) == (9, False)


@pytest.mark.parametrize("zero", ["0", "0s", "0.0"])
def test_zero_is_a_duration_for_a_cache_but_not_for_a_timeout(zero):
    lookup = "lookups: [{id: l, operation: {operation_id: findThings}, label_field: name, value_field: id, cache: {ttl: %s}}]"

    assert compile_files(shop(lookup % zero)).snapshot.lookups["l"].data.cache.ttl == 0
    assert compile_files(shop(lookup % "-1")).snapshot is None
    assert compile_files(shop("", service=f"timeout: {zero}")).snapshot is None


def test_anchors_and_merges_work_and_own_keys_win():
    anchors = "x-a: &a {label: A, icon: a, order: 1}\nx-b: &b {label: B, icon: b}\n"

    [menu] = compile_files(shop(anchors + "navigation: {label: Own, <<: [*b, *a]}")).snapshot.menus

    assert (menu.source.label, menu.source.icon, menu.source.order) == ("Own", "b", 1)


def test_links_are_followed_once_and_never_out_of_the_directory(tmp_path):
    config = write(tmp_path / "config", {FILE: CLEAN})
    write(tmp_path, {"outside/secret.yaml": "secret"})
    (config / "definitions/loop").symlink_to(".")
    (config / "definitions/twin.yaml").symlink_to("shop.yaml")
    (config / "definitions/leak.yaml").symlink_to("../../outside/secret.yaml")
    (config / "policies").symlink_to("../outside")

    tree = Directory(config, Limits()).read()

    assert list(tree.files) == [FILE]
    assert [(d.code, d.file) for d in tree.problems] == [
        ("escaping-link", "definitions/leak.yaml"),
        ("escaping-link", "policies"),
    ]


def test_spec_is_limited_by_the_size_of_all_its_files():
    spec = "openapi: 3.0.0\npaths: {$ref: paths.yaml}\n" + "#" * 600
    files = shop("", spec=spec) | {"openapi-specs/paths.yaml": "{}\n" + "#" * 600}

    [diagnostic] = compile_files(files, limits=Limits(spec_size=1000)).diagnostics

    assert "GATEWAY_MAX_SPEC_SIZE" in diagnostic.message


def test_only_changed_files_are_parsed_again_and_the_result_is_that_of_a_cold_start():
    compiler, spec = Compiler(Environment()), "openapi-specs/orders-svc.yaml"
    first = compiler.compile(EXAMPLE)
    renamed = Tree({**EXAMPLE.files, spec: EXAMPLE.files[spec].replace(b"customerName", b"buyer")})

    second = compiler.compile(renamed)

    assert (len(first.parsed), second.parsed) == (13, (spec,))
    assert second.diagnostics == compile_files(renamed.files).diagnostics != first.diagnostics
    assert compiler.compile(renamed).parsed == ()


JUNK = st.sampled_from(
    ["", "[]", "{}", "0", "-1", "true", "a.b[", "[[1]]", "{a: 1}", "x", "'{'", "$", "1e999"]
)


@pytest.fixture(scope="module")
def compiler():
    """One for all revisions, as in a gateway, so the undamaged files are not parsed each time."""
    return Compiler(Environment())


@given(data=st.data(), path=st.sampled_from(sorted(EXAMPLE.files)))
def test_no_damage_to_the_example_crashes_the_compiler(compiler, data, path):
    lines = EXAMPLE.files[path].decode().splitlines()
    for index in data.draw(st.lists(st.integers(0, len(lines) - 1), min_size=1, max_size=4)):
        key, colon, _ = lines[index].partition(": ")
        lines[index] = f"{key}: {data.draw(JUNK)}" if colon and "{" not in key else ""

    compilation = compiler.compile(Tree({**EXAMPLE.files, **as_bytes({path: "\n".join(lines)})}))

    assert (compilation.snapshot is None) == any(
        d.severity == "error" for d in compilation.diagnostics
    )


@given(st.integers(0, 99), st.integers(0, 99), st.integers(1, 999))
def test_duration_is_the_sum_of_its_parts(hours, minutes, milliseconds):
    seconds = hours * 3600 + minutes * 60 + milliseconds / 1000

    assert parse_duration(f"{hours}h{minutes}m{milliseconds}ms") == pytest.approx(seconds)


@given(st.text("0123456789.smhd -", max_size=8))
def test_duration_is_positive_or_refused(text):
    with suppress(ValueError):
        assert parse_duration(text) > 0


@given(st.text())
def test_quoted_text_is_an_expression_for_itself(text):
    assert parse_expression("'" + text.replace("'", "''") + "'") == Constant(text)


@given(st.lists(st.text(st.characters(exclude_characters='"')), min_size=1, max_size=4))
def test_any_keys_can_be_written_as_a_path(keys):
    path = parse_path("".join(f'["{key}"]' for key in keys))

    assert path == tuple(keys)
    assert pick(put({}, path, 1), path) == 1


def test_empty_key_that_would_have_restricted_a_field_is_a_warning():
    fields = "[{field: pay, label: Pay, visibility: }]"
    form = f"forms: [{{id: f, title: F, sections: [{{id: s, title: S, fields: {fields}}}]}}]"

    found = [d for d in compile_files(shop(form)).diagnostics if d.code == "ignored-key"]

    assert [(d.severity, d.message) for d in found] == [
        ("warning", 'an empty "visibility" restricts nothing')
    ]
