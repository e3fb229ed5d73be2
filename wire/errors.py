"""The one error shape: a sentence for people, a stable code for programs, an HTTP status."""

import errno
from typing import Any, ClassVar

import msgspec

NO_SUCH_ROUTE = "There is no such route."


class ErrorBody(msgspec.Struct):
    error: str
    code: str


class Refusal(Exception):
    """Something that cannot be done, with the cause and what to do next."""

    status = 500
    code = "internal"
    BY_CODE: ClassVar[dict[str, type["Refusal"]]] = {}

    def __init_subclass__(cls, status: int, code: str, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.status, cls.code = status, code
        cls.BY_CODE[code] = cls

    def to_wire(self) -> ErrorBody:
        return ErrorBody(str(self), self.code)

    @staticmethod
    def from_wire(status: int, body: bytes) -> "Refusal":
        """The refusal that a server sent. Codes from a newer server are kept as they came."""
        try:
            sent = msgspec.json.decode(body, type=ErrorBody)
        except (ValueError, RecursionError):
            return BadReply(f"The server answered {status} with something that is not Talaia's.")
        refusal = Refusal.BY_CODE.get(sent.code, Refusal)(sent.error[:2000])
        refusal.status, refusal.code = status, sent.code
        return refusal


class BadRequest(Refusal, status=400, code="bad_request"):
    """The body or a parameter is malformed."""


class BadName(Refusal, status=400, code="bad_name"):
    """A name, pattern or vocabulary term cannot be read."""


class BadAccessRule(Refusal, status=400, code="bad_rule"):
    """An access rule cannot be read."""


class BadUnitId(Refusal, status=400, code="bad_unit"):
    """A unit's ID, an attribute or an account's name cannot be used."""


class UnknownUnit(Refusal, status=400, code="unknown_unit"):
    """No unit has that ID."""


class UnknownWorkgroup(Refusal, status=400, code="unknown_workgroup"):
    """The unit is not a member of a workgroup with that ID."""


class BadSignature(Refusal, status=400, code="bad_signature"):
    """Something signed or sealed is damaged or forged."""


class BadInvitation(Refusal, status=400, code="bad_invitation"):
    """The invitation is damaged, unknown, expired or cancelled."""


class InvitationUsed(BadInvitation, status=400, code="invitation_used"):
    """The invitation has been used."""


class BadCursor(Refusal, status=400, code="bad_cursor"):
    """The paging cursor is damaged or too old."""


class NoReaders(Refusal, status=400, code="no_readers"):
    """A publication names no readers, and no sharing policy applies."""


class NotPublished(Refusal, status=400, code="not_published"):
    """The unit has no such publication in force."""


class NotSubscribed(Refusal, status=400, code="not_subscribed"):
    """The unit has no such subscription."""


class BadSettings(Refusal, status=400, code="bad_settings"):
    """The home, its settings or a file given to a command cannot be used."""


class Unauthorized(Refusal, status=401, code="unauthorized"):
    """The token is missing, expired or meant for another server, or sign-in failed."""


class Forbidden(Refusal, status=403, code="forbidden"):
    """The caller acts as someone else, or its role does not allow this."""


class CardRevoked(Refusal, status=403, code="revoked"):
    """The unit is suspended, or its key has been replaced."""


class NotFound(Refusal, status=404, code="not_found"):
    """There is no such thing, or the caller may not know of it."""


class NothingToFetch(Refusal, status=404, code="nothing_to_fetch"):
    """The entry was published without a file."""


class WrongMethod(Refusal, status=405, code="wrong_method"):
    """The route does not take that method."""


class Conflict(Refusal, status=409, code="conflict"):
    """The present state does not allow this."""


class TooLarge(Refusal, status=413, code="too_large"):
    """A limit of size is passed."""


class BadRange(Refusal, status=416, code="bad_range"):
    """The byte range lies outside the file."""


class TooMany(Refusal, status=429, code="too_many"):
    """A limit of rate or count is passed."""


class Tampered(Refusal, status=502, code="tampered"):
    """The bytes that arrived are not the ones that the owner signed."""


class BadReply(Refusal, status=502, code="bad_reply"):
    """Another server answered with something unusable."""


class Unreachable(Refusal, status=503, code="unreachable"):
    """Another server cannot be reached, or the link broke."""


class Unavailable(Refusal, status=503, code="unavailable"):
    """The server cannot do this for the moment."""


class DiskFull(Refusal, status=507, code="disk_full"):
    """There is no room to store this. Nothing was changed."""


def as_refusal(error: BaseException) -> Refusal | None:
    """The refusal that an error from a lower layer stands for. None means a fault of ours."""
    if isinstance(error, Refusal):
        return error
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DiskFull("The disk is full. Free some space; nothing has been damaged.")
    # Imported here because the command loads this module on every start.
    from talaia.acl.errors import BadRule, BadUnit, Forged, Revoked
    from talaia.naming import NamingError

    kinds = {
        NamingError: BadName,
        BadRule: BadAccessRule,
        BadUnit: BadUnitId,
        Forged: BadSignature,
        Revoked: CardRevoked,
    }
    return next((to(str(error)) for kind, to in kinds.items() if isinstance(error, kind)), None)
