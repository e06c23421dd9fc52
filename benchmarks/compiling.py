"""How checking and reloading compare with a bare YAML load, and how they grow."""

import gc
import json
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml
from orders import write_configuration

from gateway.authoring.checking import offline_compiler, read_directory, validate_tree
from gateway.config.reading.directory import Directory
from gateway.core.limits import Limits

ROUNDS = 3


def medians(**works: Callable[[], object]) -> dict[str, float]:
    """Time the works in turn, round after round, so that all meet the same disturbances."""
    seconds: dict[str, list[float]] = {name: [] for name in works}
    for _ in range(ROUNDS):
        for name, work in works.items():
            gc.collect()
            started = time.process_time()
            work()
            seconds[name].append(time.process_time() - started)
    return {name: statistics.median(times) for name, times in seconds.items()}


def write_with_roles(root: Path, assertions: int) -> None:
    """100 domains with permissions of their own, and 50 roles that each have two of them."""
    for path in write_configuration(root, 100):
        path.write_text(re.sub(r"\borders:(?=\w)", f"{path.stem}:", path.read_text()))
    roles = {f"r{n}": [f"d{2 * n}:*", f"d{2 * n + 1}:*"] for n in range(50)}
    asserted = [
        {"name": f"A{n}", "only": [f"r{n // 2}"], "reach": [f"field d{n}.edit_form/internal_code"]}
        if n % 2
        else {
            "name": f"A{n}",
            "never_together": [f"command d{n}.cancel", f"step d{(n + 2) % 100}.approval/review"],
        }
        for n in range(assertions)
    ]
    (root / "policies/roles.yaml").write_text(json.dumps({"roles": roles, "assertions": asserted}))


def write_with_tenants(root: Path, roles: int, tenants: int) -> None:
    """One assertion over roles that inherit, and tenants that each have a role of their own."""
    write_configuration(root, 1)
    policy = {
        "roles": {"base": ["orders:list:view"], "boss": ["orders:*"]}
        | {f"r{n}": {"inherits": ["base"]} for n in range(roles)},
        "tenants": {f"t{n}": {"roles": {f"own{n}": ["orders:list:view"]}} for n in range(tenants)},
        "assertions": [{"name": "A", "only": ["boss"], "reach": ["command d0.cancel"]}],
    }
    (root / "policies/roles.yaml").write_text(json.dumps(policy))


def main() -> None:
    with TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        paths = write_configuration(small, 100)
        write_configuration(large, 1000)
        write_with_roles(plain := Path(scratch, "plain"), 0)
        write_with_roles(asserted := Path(scratch, "asserted"), 100)
        write_with_tenants(few := Path(scratch, "few"), 20, 50)
        write_with_tenants(many := Path(scratch, "many"), 200, 500)
        directory, compiler = Directory(small, Limits()), offline_compiler()
        compiler.compile(directory.read())

        def validate(root: Path) -> None:
            assert validate_tree(read_directory(root)).snapshot

        def reload() -> None:
            paths[0].write_text(paths[0].read_text() + "# changed\n")
            compilation = compiler.compile(directory.read())
            assert compilation.snapshot
            assert len(compilation.parsed) == 1

        validate(small)  # imports are start-up
        took = medians(
            bare=lambda: [yaml.load(path.read_bytes(), yaml.CSafeLoader) for path in paths],
            validate=lambda: validate(small),
            cold=lambda: offline_compiler().compile(read_directory(small)),
            reload=reload,
            plain=lambda: validate(plain),
            asserted=lambda: validate(asserted),
            few=lambda: validate(few),
            many=lambda: validate(many),
            large=lambda: validate(large),
        )
    for what, name, base, target in (
        ("Validating 100 domains, against a bare libyaml load", "validate", "bare", 4),
        ("Validating 1,000 domains, against 100", "large", "validate", 12),
        ("Validating with 50 roles and 100 assertions, against none", "asserted", "plain", 1.25),
        ("Validating 200 roles and 500 tenants, against 20 and 50", "many", "few", 12),
        ("Reloading one changed file of 100, against a cold load", "reload", "cold", 0.2),
    ):
        ratio = took[name] / took[base]
        print(f"{what}: {took[name]:.3f} s / {took[base]:.3f} s = {ratio:.2f} (at most {target})")


if __name__ == "__main__":
    main()
