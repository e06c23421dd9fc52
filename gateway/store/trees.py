"""Sets of configuration files, stored by content so that revisions share what they have alike."""

from collections.abc import Mapping
from hashlib import sha256

from gateway import wire
from gateway.store.engine import DB

_MISSING = (
    "SELECT d FROM unnest($1::text[]) d WHERE NOT EXISTS (SELECT FROM config_blob WHERE digest = d)"
)
_ADD_BLOBS = (
    "INSERT INTO config_blob SELECT * FROM unnest($1::text[], $2::bytea[]) ON CONFLICT DO NOTHING"
)
_ADD_TREE = "INSERT INTO config_tree VALUES ($1, $2) ON CONFLICT DO NOTHING"
_FILES = """
SELECT file.key, blob.content
FROM config_tree tree, jsonb_each_text(tree.files) file
JOIN config_blob blob ON blob.digest = file.value
WHERE tree.id = $1
"""


async def save(id: str, files: Mapping[str, bytes]) -> None:
    digests = {path: sha256(content).hexdigest() for path, content in files.items()}
    blobs = {digest: files[path] for path, digest in digests.items()}
    async with DB.atomically():
        # In one order, or two replicas that save at once could deadlock.
        missing = sorted(digest for (digest,) in await DB.fetch(_MISSING, list(blobs)))
        await DB.fetch(_ADD_BLOBS, missing, [blobs[digest] for digest in missing])
        await DB.fetch(_ADD_TREE, id, wire.encode(digests).decode())


async def load(id: str) -> dict[str, bytes]:
    return {path: content for path, content in await DB.fetch(_FILES, id)}  # noqa: C416
