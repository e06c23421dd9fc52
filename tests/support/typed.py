"""Holds a gateway's answers to the document that it gives the same user."""

from openapi_core import OpenAPI
from openapi_core.testing import MockRequest, MockResponse

from tests.support.process import body


class Contract:
    def __init__(self, user):
        self.user, self.document = user, user.get("/ui/openapi.json").json()
        self._api = OpenAPI.from_dict(self.document)  # which checks the document itself

    def operations(self, *kinds):
        """Each one's path, and the names of its required parameters."""
        return {
            path: [p["name"] for p in each.get("parameters", ()) if p["required"]]
            for path, item in self.document["paths"].items()
            for each in item.values()
            if each["operationId"].partition(".")[0] in kinds
        }

    def get(self, path, **query):
        return self._checked(
            MockRequest("http://x", "get", path, args=query), self.user.get(path, **query)
        )

    def post(self, path, data):
        answer = self.user.post(path, data)
        return self._checked(
            MockRequest("http://x", "post", path, data=answer.request.content), answer
        )

    def _checked(self, request, answer):
        if answer.is_success:
            self._api.validate_request(_signed(request))
        kind = answer.headers["content-type"]
        self._api.validate_response(
            request, MockResponse(answer.content, answer.status_code, content_type=kind)
        )
        return answer

    def rows(self, path, **query):
        return body(self.get(path, **query))["items"]


def _signed(request):
    request.parameters.header["Authorization"] = "Bearer token"
    return request
