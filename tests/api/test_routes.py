"""Every route, against everybody who should not get through it."""

from gateway.api.application import build_routes
from tests.support.everything import everything
from tests.support.extensions import Workspace
from tests.support.process import error
from tests.support.waiting import until

PUBLIC = {
    "/", "/shell", "/shell/{path}", "/healthz", "/readyz", "/metrics", "/.well-known/jwks.json",
    "/openapi.json", "/openapi/openapi.json", "/openapi/openapi.yaml", "/openapi/openapi.yml",
    "/openapi", "/openapi/{path}", "/hooks/git", "/api/auth/signup", "/api/auth/login",
    "/api/auth/methods", "/api/auth/oidc", "/api/auth/persona", "/api/auth/refresh",
    "/api/auth/signout", "/api/auth/reset", "/.well-known/oauth-protected-resource",
    "/.well-known/oauth-protected-resource/{rest}",
    "/mcp",  # which is off here, and has tests of its own
    "/api/extension-files/{installation}/{package}/{path}",
}  # fmt: skip
#: They answer any member, with only what that member may see.
FILTERED = {
    "/ui/me", "/ui/navigation", "/ui/routes", "/ui/search", "/ui/workflows", "/ui/extensions",
    "/ui/openapi.json", "/ui/batches", "/ui/outline",
    "/ui/changes", "/api/workspaces/{workspace}", "/api/catalog/workspaces/{workspace}/ui-mounts",
}  # fmt: skip
OWN_ACCOUNT = {
    "/api/auth/password": {"current_password": "12345678", "new_password": "12345678"},
    "/api/auth/switch": {"workspace": "acme"},
    "/api/auth/logout": {},
}
#: They need a failed step, a file, a batch in another status or `gateway dev`. Their own tests do.
OWNER_GETS = {
    "/ui/pages/{page_id}/import": 400,
    "/ui/pages/{page_id}/import/preview": 400,
    "/ui/batches/{id}/undo": 409,
    "/ui/inspect/{kind}/{name}": 404,
    "/ui/workflows/{id}/retry": 409,
    "/ui/workflows/{id}/give-up": 409,
    "/ui/workflows/{id}/files/{number}": 404,
}
PARAMETERS = {"labels": "value[]", "history": "id", "requests": "id"}
BODIES = OWN_ACCOUNT | {
    "/ui/commands/{command_id}": {"input": {"name": "a"}},
    "/ui/workflows/{id}/advance": {"event": "again"},
    "/ui/pages/{page_id}/batches": {"action": "each", "ids": ["1"], "input": {"name": "a"}},
    "/ui/pages/{page_id}/reveal": {"id": "1", "field": "cost", "reason": "Asked"},
    "/ui/views": {"page_id": "all", "name": "Secret 2"},
    "/ui/views/{view_id}": {"page_id": "all", "name": "Secret"},
    "/ui/workflows/{id}/comments": {"text": "Hello"},
    "/api/workspaces/{workspace}/events/publish": {"eventKey": "a"},
    "/api/workspaces/{workspace}/data/{extension}/{table}": {"id": 2},
    "/api/workspaces/{workspace}/data/{extension}/{table}/{id}": {"text": "Secret"},
}


def routes():
    """From the router rather than the OpenAPI document, which a route can be left out of."""
    found = [
        (method, route.path_format)
        for route in build_routes(()).routes
        for method in route.route_handler_map
        if method != "OPTIONS"
    ]
    assert {path for _, path in found} >= PUBLIC | FILTERED
    return sorted((r for r in found if r[1] not in PUBLIC), key=lambda r: r[0] == "DELETE")


def test_every_route_refuses_no_token_a_wrong_role_and_another_tenant(serve, tmp_path, backend):
    workspace, parameters = everything(serve, tmp_path, backend)
    gateway, owner = workspace.gateway, workspace.user
    (neighbour := Workspace(gateway, "globex")).add("notes")
    wrong_role = workspace.member("other", subject="mallory")
    stranger = neighbour.user  # with every permission there, and the same subject as the owner

    for method, path in routes():

        def ask(client, method=method, path=path):
            url, data = path.format(**parameters(path)), BODIES.get(path, {})
            options = {
                "params": {PARAMETERS.get(path.rpartition("/")[2], "q"): "Secret"},
                "headers": {"X-Tenant-Id": "acme"},
            }
            return client.request(method, url, None if method == "GET" else data, **options)

        assert error(ask(gateway.anonymous), 401), path
        assert error(ask(gateway.bearing("not.a.token")), 401), path
        if path == "/ui/changes":  # which does not end
            assert error(ask(gateway.user("admin", tenant="")), 403)
        elif (
            path.startswith(("/api/admin", "/api/metacore"))
            or path.endswith(("/config", "/catalog/extensions"))
            or path in OWN_ACCOUNT
        ):
            assert {ask(each).status_code for each in (owner, wrong_role, stranger)} == {403}, path
        else:
            backend.requests.clear()
            refused = ask(wrong_role)
            is_filtered = path in FILTERED or (method, path) == ("GET", "/ui/views")
            assert refused.status_code in ((200,) if is_filtered else (403, 404)), path
            assert "Secret" not in refused.text.replace('"query":"Secret"', ""), path
            assert backend.requests == [], path

            foreign = ask(stranger)
            if (
                "{workspace}" in path
                or "{view_id}" in path
                or ("workflows/{id}" in path and "start" not in path)
            ):
                assert error(foreign, 404), path
            assert all(r.headers["x-tenant-id"] == "globex" for r in backend.requests), path
            assert parameters("workflows/{id}")["id"] not in foreign.text, path

            own = ask(owner)  # so the refusals were not for want of the thing
            assert own.status_code == OWNER_GETS[path] if path in OWNER_GETS else own.is_success, (
                path
            )
            until(lambda: not gateway.database.query("SELECT FROM batch WHERE status = 'planning'"))
