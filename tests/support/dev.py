"""`gateway dev`, which has a key of its own and so is entered by its personas."""

import shutil

from gateway.config.reading.directory import Directory
from gateway.config.reading.tree import FOLDERS
from gateway.core.limits import Limits
from tests.support.files import write
from tests.support.process import Gateway, body
from tests.support.waiting import until


class Dev(Gateway):
    def __init__(self, config, *arguments, **variables):
        self.config = config
        super().__init__(config.parent, "dev", config, *arguments, **variables)

    def persona(self, name):
        return self.bearing(body(self.anonymous.post("/api/auth/persona", {"name": name}))["token"])

    def load(self, files):
        for folder in FOLDERS:
            shutil.rmtree(self.config / folder, ignore_errors=True)
            (self.config / folder).mkdir()  # since one that has gone is an error
        wanted = Directory(write(self.config, files), Limits()).read().fingerprint
        until(lambda: self.revision == wanted or self._refusals(wanted), 180)
        assert self._refusals(wanted) == []

    def _refusals(self, revision):
        return self.logged("definition reload failed", revision=revision)
