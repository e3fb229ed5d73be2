"""Services that one unit runs for others."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

DESCRIPTION_MEDIA_TYPE = "application/vnd.talaia.service+json"

Value = bool | int | float | str
ParameterName = Annotated[str, Meta(pattern="^[A-Za-z][A-Za-z0-9_]*$", max_length=64)]
Prose = Annotated[str, Meta(max_length=5000)]
RunState = Literal["sent", "queued", "running", "done", "failed", "cancelled"]


class Parameter(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """One without a `default` is required. `min` and `max` bound a number, or a text's length."""

    type: Literal["number", "integer", "boolean", "text", "choice"]
    description: Prose = ""
    min: float | None = None
    max: float | None = None
    choices: list[str] = []
    default: Value | None = None


class Description(Struct, kw_only=True):
    """What callers are told of a service."""

    name: str
    description: Prose = ""
    parameters: Annotated[dict[ParameterName, Parameter], Meta(max_length=100)] = {}
    timeout_s: Annotated[float, Meta(gt=0, le=86_400)] = 300


class Definition(Description, kw_only=True, forbid_unknown_fields=True):
    """A service as its administrator sets it up, with either a `command` or a `url`.

    The parameters go as one JSON object to the command's input, or are posted to the URL. What
    comes back is the result, saved as `result_filename`. `directory` is where the command runs.
    """

    to: list[str]
    command: list[str] = []
    directory: str = ""
    url: str = ""
    result_filename: Annotated[str, Meta(max_length=200)] = "result"
    concurrency: Annotated[int, Meta(ge=1, le=64)] = 1
    max_result_bytes: Annotated[int, Meta(ge=1, le=2**40)] = 2**30


class Offered(Struct, kw_only=True):
    """A service's ID is that of the product that describes it, whose rules say who may call it."""

    id: str
    definition: Definition
    readers: list[str]
    warnings: list[str] = []


class Call(Struct):
    """A value may also be given as text, as a command line has it."""

    parameters: dict[str, Value] = {}


class Run(Struct, kw_only=True):
    """`result` is a product's ID. `detail` says why a run failed."""

    id: str
    service: str
    name: str
    caller: str
    provider: str
    parameters: dict[str, Value]
    state: RunState
    detail: str
    result: str | None
    at: str
