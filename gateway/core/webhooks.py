"""Signs what the gateway sends, by the Standard Webhooks specification."""

from datetime import UTC, datetime

from standardwebhooks import Webhook


def signed_headers(secret: str, id: str, body: bytes) -> dict[str, str]:
    now = datetime.now(UTC)
    return {
        "webhook-id": id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(id, now, body.decode()),
    }
