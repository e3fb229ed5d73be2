"""Names, patterns, the vocabulary and the match indexes. `docs/names.md` is the manual."""

from talaia.naming.errors import NamingError
from talaia.naming.footprints import Bbox
from talaia.naming.name import Name
from talaia.naming.name_index import NameIndex
from talaia.naming.pattern import Pattern
from talaia.naming.rereading import affected_by
from talaia.naming.subscription_index import SubscriptionIndex
from talaia.naming.syntax import MAX_ALTERNATIVES, MAX_ELEMENTS, MAX_NAME_CHARACTERS
from talaia.naming.terms import FieldType, Term
from talaia.naming.text import decode, encode, fold
from talaia.naming.vocabulary import Vocabulary

__all__ = [
    "MAX_ALTERNATIVES",
    "MAX_ELEMENTS",
    "MAX_NAME_CHARACTERS",
    "Bbox",
    "FieldType",
    "Name",
    "NameIndex",
    "NamingError",
    "Pattern",
    "SubscriptionIndex",
    "Term",
    "Vocabulary",
    "affected_by",
    "decode",
    "encode",
    "fold",
]
