"""Refusals as NGSI-LD wants them: the problem details of ETSI GS CIM 009, clause 6.3.2."""

from http import HTTPStatus
from typing import Literal

from talaia.wire.errors import Refusal

_ETSI = "https://uri.etsi.org/ngsi-ld/errors/"

# What has no class of its own in the rest of the API.
Kind = Literal[
    "InvalidRequest",
    "TooComplexQuery",
    "TooManyResults",
    "NotAcceptable",
    "UnsupportedMediaType",
    "OperationNotSupported",
    "NoMultiTenantSupport",
    "LdContextNotAvailable",
]
_STATUS: dict[Kind, int] = {
    "InvalidRequest": 400,
    "TooComplexQuery": 403,
    "TooManyResults": 403,
    "NotAcceptable": 406,
    "UnsupportedMediaType": 415,
    "OperationNotSupported": 422,
    "NoMultiTenantSupport": 501,
    "LdContextNotAvailable": 504,
}
_BY_STATUS = {400: "BadRequestData", 404: "ResourceNotFound", 409: "AlreadyExists"}


def is_ngsi_ld(path: str) -> bool:
    return f"{path}/".startswith("/ngsi-ld/")


def problem(kind: Kind, detail: str) -> Refusal:
    refusal = Refusal(detail)
    refusal.status, refusal.code = _STATUS[kind], kind
    return refusal


def unsupported(what: str) -> Refusal:
    return problem("OperationNotSupported", f"This broker does not support {what}.")


def problem_details(refusal: Refusal) -> dict[str, object]:
    status = refusal.status
    if refusal.code in _STATUS and status not in (406, 415):
        name: str = refusal.code
    else:
        # ETSI has no type for what HTTP itself refuses, such as a missing token.
        name = _BY_STATUS.get(status, "InvalidRequest" if status < 500 else "InternalError")
    title = HTTPStatus(status).phrase
    return {"type": _ETSI + name, "title": title, "status": status, "detail": str(refusal)}
