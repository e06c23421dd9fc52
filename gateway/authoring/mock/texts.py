"""Plausible texts, chosen by a member's name."""

from collections.abc import Callable
from functools import lru_cache

from faker import Faker

from gateway.authoring.resources.naming import singular, snake, words

_PEOPLE = frozenset(
    ["agent", "assignee", "author", "contact", "customer", "employee", "member", "owner", "person",
     "user"]
)  # fmt: skip
_COMPANIES = frozenset(["account", "company", "organisation", "organization", "supplier", "vendor"])
_MAKERS: dict[str, Callable[[Faker], str]] = {
    "first_name": lambda fake: fake.first_name(),
    "last_name": lambda fake: fake.last_name(),
    "full_name": lambda fake: fake.name(),
    "company": lambda fake: fake.company(),
    "street": lambda fake: fake.street_address(),
    "address": lambda fake: fake.street_address(),
    "city": lambda fake: fake.city(),
    "country": lambda fake: fake.country(),
    "currency": lambda fake: "USD",
    "phone": lambda fake: fake.numerify("+1 202 555 01##"),
    "email": lambda fake: fake.safe_email(),
    "username": lambda fake: fake.user_name(),
    "slug": lambda fake: fake.slug(),
    "sku": lambda fake: fake.bothify("??-####").upper(),
    "version": lambda fake: fake.numerify("#.#.#"),
    "path": lambda fake: fake.file_path(),
    "status": lambda fake: fake.random_element(["active", "pending", "closed"]),
    "tag": lambda fake: fake.word(),
    "label": lambda fake: fake.word(),
    "url": lambda fake: f"https://example.com/{fake.slug()}",
    **dict.fromkeys(["colour", "color"], lambda fake: fake.color_name()),
    **dict.fromkeys(["zip", "postcode", "postal_code"], lambda fake: fake.postcode()),
    **dict.fromkeys(["name", "title", "subject"], lambda fake: fake.catch_phrase()),
    **dict.fromkeys(
        ["body", "comment", "description", "message", "note", "reason", "summary", "text"],
        lambda fake: fake.sentence(),
    ),
}


class Texts:
    def __init__(self) -> None:
        self._fake = Faker("en_US", use_weighting=False)
        self.text = lru_cache(100_000)(self._text)

    def _text(self, thing: str, name: str, seed: int) -> str | None:
        said = words(singular(snake(name)))
        kind = next((k for k in ("_".join(said[-2:]), said[-1]) if k in _MAKERS), None)
        if kind == "name":
            owner = said[-2] if said[1:] else thing.rpartition("_")[2]
            kind = "full_name" if owner in _PEOPLE else "company" if owner in _COMPANIES else kind
        if kind is None:
            return None
        self._fake.seed_instance(seed)
        return _MAKERS[kind](self._fake)
