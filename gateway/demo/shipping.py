"""The service behind the example's external extension."""

import json
import threading
from pathlib import Path
from tempfile import NamedTemporaryFile

from standardwebhooks import Webhook, WebhookVerificationError

from gateway.demo.server import Reply, Request

#: The one that manifests/shipping names.
PORT = 9004


class Shipping:
    def __init__(self, file: Path | None = None) -> None:
        """`file` keeps its state between runs, since an installation tells its secret only once."""
        state = json.loads(file.read_text()) if file and file.exists() else {}
        #: Each workspace's signing secret.
        self.accounts: dict[str, str] = state.get("accounts", {})
        #: Each workspace's labels, by the event that asked for one, since that may come twice.
        self.labels: dict[str, dict[str, str]] = state.get("labels", {})
        #: Each workspace's key to its account with the carrier.
        self.api_keys: dict[str, str] = state.get("api_keys", {})
        self._file = file
        self._answering = threading.Lock()

    def __call__(self, request: Request) -> Reply:
        with self._answering:
            reply = self._answer(request)
            if self._file and request.path.startswith(("/hooks/", "/events")):
                self._save(self._file)
            return reply

    def _save(self, file: Path) -> None:
        """Save the file in one step, and for its owner's eyes only."""
        file.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile("w", dir=file.parent, delete=False) as draft:
            json.dump(
                {"accounts": self.accounts, "labels": self.labels, "api_keys": self.api_keys}, draft
            )
        Path(draft.name).replace(file)

    def _answer(self, request: Request) -> Reply:
        workspace = request.headers.get("x-workspace-id", "")
        if request.path == "/health":
            return Reply({"status": "ok"})
        if request.path == "/hooks/Install":
            self.accounts[workspace] = request.json["signing_secret"]
        try:
            Webhook(self.accounts[workspace]).verify(request.content, request.headers)
        except (KeyError, WebhookVerificationError):
            return Reply({"error": {"code": "BAD_SIGNATURE"}}, 401)
        if request.path.startswith("/hooks/"):
            self.api_keys[workspace] = request.json["settings"].get("api_key") or ""
        elif not self.api_keys.get(workspace):
            return Reply({"error": {"code": "NO_API_KEY", "message": "Set the API key"}}, 403)
        if request.path == "/hooks/Uninstall":
            del self.accounts[workspace]
        labels = self.labels.setdefault(workspace, {})
        if request.path == "/events":
            labels[request.json["id"]] = request.json["payload"]["state"].get("order_id")
        if request.path == "/capabilities/shipping.labels":
            return Reply({"orders": list(labels.values())})
        return Reply({})
