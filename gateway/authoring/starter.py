"""The files of a new configuration repository."""

from importlib.resources import files

from gateway.authoring.schemas import schema_files

SCHEMAS = ".schemas"

_TEMPLATES = {
    "README.md": "README.md",
    ".gitignore": "gitignore",
    ".github/workflows/gateway.yml": "workflow.yml",
    ".github/workflows/verify.yml": "verify.yml",
    ".pre-commit-config.yaml": "pre-commit.yaml",
    ".vscode/settings.json": "vscode.json",
    "definitions/home.yaml": "home.yaml",
    "definitions/home.test.yaml": "home.test.yaml",
    "policies/roles.yaml": "roles.yaml",
}


def starter_files(repository: str, ref: str) -> dict[str, bytes]:
    """`repository` and `ref` say where on GitHub the gateway's action and hook are."""
    folder = files("gateway.authoring") / "templates"
    texts = {
        path: (folder / name)
        .read_text("utf-8")
        .replace("$REPOSITORY", repository)
        .replace("$REF", ref)
        for path, name in _TEMPLATES.items()
    }
    texts |= {f"{SCHEMAS}/{name}": text for name, text in schema_files().items()}
    return {path: text.encode() for path, text in texts.items()}
