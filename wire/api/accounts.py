"""Local accounts and their tokens."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

# Each includes those before it.
Role = Literal["viewer", "responder", "operator", "approver", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)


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
    account: str
    hours: Annotated[float, Meta(gt=0, le=24 * 3660)] = 12


class Token(Struct):
    token: str
    expires_in: int
