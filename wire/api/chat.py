"""Text messages."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

MAX_CHAT_CHARACTERS = 20_000
ChatText = Annotated[str, Meta(min_length=1, max_length=MAX_CHAT_CHARACTERS)]


class Say(Struct):
    text: ChatText
    urgent: bool = False


class SayTo(Say, kw_only=True):
    to: str


class Conversation(Struct):
    """Without a unit, the messages to and from all of them."""

    unit: str | None = None


class ChatLine(Struct, kw_only=True):
    """`unit` wrote it, at `at` by its own clock. `delivered` rests on the recipient's receipt."""

    id: str
    unit: str
    to: str
    account: str
    text: str
    at: str
    urgent: bool
    state: Literal["queued", "delivered", "received"]
