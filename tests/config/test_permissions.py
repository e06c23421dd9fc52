import json
from fnmatch import fnmatchcase

from hypothesis import given
from hypothesis import strategies as st

from gateway.config.permissions import NOBODY, Needs
from tests.support.files import compile_files

PERMISSIONS = st.lists(st.sampled_from(["a", "ab", "b"]), min_size=1, max_size=3).map(":".join)
PATTERNS = st.lists(PERMISSIONS | PERMISSIONS.map("{}:*".format) | st.just("*"), max_size=2)
NAMES = ["r0", "r1", "r2", "r3"]


@st.composite
def roles(draw):
    """A role inherits only from earlier ones, so there is no cycle."""
    return {
        name: {
            "capabilities": draw(PATTERNS),
            "inherits": [n for n in NAMES[:index] if draw(st.booleans())],
        }
        for index, name in enumerate(NAMES)
    }


@given(
    roles=roles(),
    extra=st.dictionaries(st.sampled_from(NAMES), PATTERNS),
    held=st.lists(st.sampled_from([*NAMES, "unknown"]), max_size=2),
    tenant=st.sampled_from(["special", "other"]),
    needed=st.lists(PERMISSIONS, max_size=2),
)
def test_access_is_what_the_roles_their_parents_and_the_tenant_give(
    roles, extra, held, tenant, needed
):
    def gives(role, permission):
        if role not in roles:
            return False
        patterns = roles[role]["capabilities"] + (
            extra.get(role, []) if tenant == "special" else []
        )
        return any(fnmatchcase(permission, pattern) for pattern in patterns) or any(
            gives(parent, permission) for parent in roles[role]["inherits"]
        )

    policy = json.dumps({"roles": roles, "tenants": {"special": {"roles": extra}}})
    access = compile_files({"policies/p.json": policy}).snapshot.access(tuple(held), tenant)

    assert access.meets(Needs(tuple(needed))) == all(any(gives(r, p) for r in held) for p in needed)
    assert not access.meets(NOBODY)
