"""Sets of configuration files, stored by content so that revisions share what they have alike."""

import re
from collections.abc import Mapping
from hashlib import sha256

from gateway.core import json
from gateway.store.engine import DB
from gateway.store.vault import Vault

_MISSING = """
SELECT wanted FROM unnest($1::text[]) wanted
WHERE NOT EXISTS (SELECT FROM config_blob WHERE digest = wanted)
"""
_ADD_BLOBS = """
INSERT INTO config_blob SELECT * FROM unnest($1::text[], $2::bytea[]) ON CONFLICT DO NOTHING
"""
_ADD_TREE = "INSERT INTO config_tree VALUES ($1, $2) ON CONFLICT DO NOTHING"
_FILES = """
SELECT file.key, file.value, blob.content
FROM config_tree tree
CROSS JOIN jsonb_each_text(tree.files) file
LEFT JOIN config_blob blob ON blob.digest = file.value
WHERE tree.id = $1
"""
# The one file that may hold credentials goes into the vault instead.
_SENSITIVE = re.compile(r"openapi-specs/services\.\w+")


class Trees:
    def __init__(self, vault: Vault) -> None:
        self._vault = vault

    async def save(self, id: str, files: Mapping[str, bytes]) -> None:
        digests = {path: sha256(content).hexdigest() for path, content in files.items()}
        blobs = {d: files[path] for path, d in digests.items() if not _SENSITIVE.fullmatch(path)}
        async with DB.briefly():
            for path in filter(_SENSITIVE.fullmatch, files):
                await self._vault.put(f"file:{digests[path]}", files[path])
            # In one order, or two replicas that save at once could deadlock.
            missing = sorted(digest for (digest,) in await DB.fetch(_MISSING, list(blobs)))
            await DB.fetch(_ADD_BLOBS, missing, [blobs[digest] for digest in missing])
            await DB.fetch(_ADD_TREE, id, json.encode(digests).decode())

    async def load(self, id: str) -> dict[str, bytes]:
        return {
            path: await self._vault.get(f"file:{digest}") if content is None else content
            for path, digest, content in await DB.fetch(_FILES, id)
        }
