"""The parameters of an operation that are there to be tried."""

from gateway.authoring.resources.naming import words
from gateway.authoring.resources.verbs import DOING, NO_FILTERS
from gateway.config.openapi.operation import Operation
from gateway.config.openapi.shapes import Shape

_ACTING = (DOING | NO_FILTERS) - {"start"}


def parameters_of(operation: Operation) -> dict[str, Shape]:
    """Return them by the names that a definition gives them, as `q.page` inside a JSON `q`.

    Those whose names say that they have the backend do something are left out.
    """
    found = operation.body_shape.members | operation.query_fields
    for outer, shape in operation.json_parameters.items():
        found |= {f"{outer}.{name}": member for name, member in shape.members.items()}
    return {
        name: shape
        for name, shape in found.items()
        if "object" not in shape.types and _ACTING.isdisjoint(words(name))
    }
