"""Translations of a product. Its owner keeps them, and shows them to whoever may read it."""

from typing import ClassVar

from msgspec import Struct

from talaia.acl.manifests import Counter
from talaia.wire.api.chat import ChatText
from talaia.wire.api.translations import Language, Translation
from talaia.wire.protocol.parcels import Payload
from talaia.wire.protocol.transfers import ProductId


class Translated(Payload, frozen=True):
    """It replaces its sender's earlier one of that version and language, by `revision`."""

    KIND: ClassVar[str] = "product.translation"

    id: ProductId
    version: Counter
    language: Language
    text: ChatText
    revision: Counter

    def summary(self) -> str:
        return f"translation of {self.id}"


class Translations(Struct):
    translations: list[Translation]
    roles: tuple[str, ...] = ()
