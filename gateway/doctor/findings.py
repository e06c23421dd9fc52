from typing import Literal, NamedTuple


class Finding(NamedTuple):
    level: Literal["ok", "warning", "error"]
    subject: str
    #: It holds no secret.
    text: str
