"""A refusal in the user's language. The server's own sentence, in English, gives the detail."""

import re
from typing import NamedTuple

from talaia.console.languages import N_
from talaia.console.visits import Mistake, Visit
from talaia.wire.errors import Refusal

_HEADLINES = {
    "bad_name": N_("That name or pattern cannot be read."),
    "bad_rule": N_("That access rule cannot be read."),
    "forbidden": N_("Your account may not do this."),
    "not_found": N_("It is not there, or it is not shared with you."),
    "unauthorized": N_("You are signed out. Sign in again in another tab, and nothing is lost."),
    "unreachable": N_("The other side cannot be reached."),
    "too_many": N_("Too many attempts. Wait a few minutes."),
    "too_large": N_("That is too large."),
    "disk_full": N_("The server's disk is full."),
}
_OTHERWISE = N_("That could not be done.")
# Advice for the command line is of no use in a browser.
_COMMAND_ADVICE = re.compile(r"(?<=\.) (?:See|Add) (?:`talaia|--)[^.]*\.")


class Explanation(NamedTuple):
    headline: str
    detail: str = ""
    field: str | None = None


def explanation(visit: Visit, refusal: Refusal) -> Explanation:
    if isinstance(refusal, Mistake):
        return Explanation(str(refusal), field=refusal.field)
    headline = visit.gettext(_HEADLINES.get(refusal.code, _OTHERWISE))
    detail = "" if refusal.status == 401 else _COMMAND_ADVICE.sub("", str(refusal))
    return Explanation(headline, detail, visit.field_at_fault)
