from gateway.errors import Refusal


class ExtensionFailure(Refusal):
    """A change was tried and undone. Unlike a guard's refusal, it leaves a record."""

    status, code = 422, "EXTENSION_FAILED"


class HookFailure(ExtensionFailure):
    code = "HOOK_FAILED"


class SqlFailure(ExtensionFailure):
    code = "SQL_FAILED"
