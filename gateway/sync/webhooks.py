"""Checks that a webhook comes from the git host."""

import hmac
from collections.abc import Mapping


def is_authentic(headers: Mapping[str, str], body: bytes, secret: str) -> bool:
    signature = hmac.new(secret.encode(), body, "sha256").hexdigest()
    expected = {
        "x-hub-signature-256": f"sha256={signature}",  # GitHub
        "x-gitea-signature": signature,
        "x-gitlab-token": secret,
    }
    return any(
        hmac.compare_digest(headers.get(name, "").encode("latin-1"), value.encode())
        for name, value in expected.items()
    )
