"""A ship's transformations, JSON-LD contexts and external brokers, as the local API has them."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct


class NewTransform(Struct, forbid_unknown_fields=True):
    """`spec` is a JOLT chain, or the text of one, which may have comments."""

    spec: list[Any] | str


class Transform(Struct, kw_only=True):
    """`notes` say what had to be mended in the last result to make it valid NGSI-LD."""

    topic: str
    origin: Literal["shipped", "operator"]
    spec: str
    transformed: int = 0
    failed: int = 0
    waiting: int = 0
    last_failure: str = ""
    last_failed_at: str | None = None
    notes: list[str] = []


class NewContext(Struct, forbid_unknown_fields=True):
    """`document` is the file that `url` stands for: an object with an `@context`."""

    url: str
    document: dict[str, Any]


class ContextAddress(Struct):
    url: str


class RegisteredContext(Struct):
    """It cannot be used until the contexts in `missing`, which it includes, are registered too."""

    url: str
    added_at: str
    missing: list[str]


class ForwardSettings(Struct, kw_only=True, forbid_unknown_fields=True):
    """`url` is the external broker's. `type` and `q` choose entities, in the words of `context`."""

    url: Annotated[str, Meta(max_length=2000)]
    type: str = "*"
    q: str | None = None
    context: str | None = None
    headers: Annotated[dict[str, str], Meta(max_length=32)] = {}


class Forward(Struct, kw_only=True):
    """Only the names of its headers are shown, since their values may be secrets."""

    name: str
    url: str
    type: str
    q: str | None
    context: str | None
    headers: list[str]
    queued: int
    delivered: int
    dropped: int
    last_success: str | None
    problem: str
    last_refusal: str
