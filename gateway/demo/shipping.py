"""The service behind the example's external extension."""

from standardwebhooks import Webhook, WebhookVerificationError

from gateway.demo.server import Reply, Request

#: The one that manifests/shipping names.
PORT = 9004


class Shipping:
    def __init__(self) -> None:
        #: Each workspace's signing secret.
        self.accounts: dict[str, str] = {}

    def __call__(self, request: Request) -> Reply:
        workspace = request.headers.get("x-workspace-id", "")
        if request.path == "/health":
            return Reply({"status": "ok"})
        if request.path == "/hooks/Install":
            self.accounts[workspace] = request.json["signing_secret"]
        try:
            Webhook(self.accounts[workspace]).verify(request.content, request.headers)
        except (KeyError, WebhookVerificationError):
            return Reply({"error": {"code": "BAD_SIGNATURE"}}, 401)
        if request.path == "/hooks/Uninstall":
            del self.accounts[workspace]
        return Reply({})
