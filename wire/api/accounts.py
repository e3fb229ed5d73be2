"""Local accounts, their ways of signing in, and the record of what they did."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

from talaia.wire.limits import DEFAULT_PAGE, MAX_PAGE

# Each includes those before it.
Role = Literal["viewer", "responder", "operator", "approver", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)
MAX_TOKEN_HOURS = 24 * 3660


class Account(Struct, frozen=True):
    """A person or tool of this organisation.

    `duties` are further role names, such as `incident commander`, that access rules can name.
    """

    name: str
    role: Role
    duties: Annotated[tuple[str, ...], Meta(max_length=64)] = ()

    def has_role(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)


class AccountName(Struct):
    name: str


class TokenRequest(Struct):
    """With `metrics_only`, the token is good for /metrics and nothing else."""

    account: str
    hours: Annotated[float, Meta(gt=0, le=MAX_TOKEN_HOURS)] = 12
    metrics_only: bool = False


class Token(Struct):
    token: str
    expires_in: int


class NewPassword(Struct):
    name: str
    password: Annotated[str, Meta(max_length=1024)]


class LinkRequest(Struct):
    account: str
    minutes: Annotated[float, Meta(gt=0, le=24 * 60)] = 15


class SignInLink(Struct):
    """Whoever opens `url` first is signed in to the console as the account."""

    account: str
    url: str
    expires_in: int


class AuditQuery(Struct):
    account: str | None = None
    before: Annotated[int, Meta(ge=1, le=2**53 - 1)] | None = None
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE)] = DEFAULT_PAGE


class AuditEntry(Struct, kw_only=True):
    """`action` is an operation's ID in this API, or a step of signing in or out.

    `outcome` is `ok` or an error's code. `account` is empty for a sign-in under an unknown name.
    """

    number: int
    at: str
    account: str
    via: Literal["api", "console"]
    address: str
    action: str
    subject: str
    outcome: str
