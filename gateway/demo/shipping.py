"""The service behind the example's external extension."""

from standardwebhooks import Webhook, WebhookVerificationError

from gateway.demo.server import Reply, Request

#: The one that manifests/shipping names.
PORT = 9004


class Shipping:
    def __init__(self) -> None:
        #: Each workspace's signing secret.
        self.accounts: dict[str, str] = {}
        #: Each workspace's labels, by the event that asked for one, since that may come twice.
        self.labels: dict[str, dict[str, str]] = {}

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
        labels = self.labels.setdefault(workspace, {})
        if request.path == "/events":
            labels[request.json["id"]] = request.json["payload"]["state"].get("order_id")
        if request.path == "/capabilities/shipping.labels":
            return Reply({"orders": list(labels.values())})
        return Reply({})
