"""Who may read and write each topic."""

import difflib
from collections.abc import Mapping

from talaia.formats.errors import quoted
from talaia.formats.ship.topics import TOPICS, Message
from talaia.node.ship.bus.settings import DERIVED_SUFFIX
from talaia.wire.api.accounts import Account, Role
from talaia.wire.errors import Forbidden, NotFound

PERSONAL_ROLE: Role = "operator"


def source_of(topic: str) -> type[Message]:
    """The topic's kind of message, or that of the topic from which it is derived."""
    kind = TOPICS.get(topic.removesuffix(DERIVED_SUFFIX))
    if kind is None:
        raise NotFound(no_such_topic(topic))
    return kind


def no_such_topic(topic: str) -> str:
    near = difflib.get_close_matches(topic[:100].lower(), TOPICS, 1)
    advice = f"Did you mean {near[0]}?" if near else "`talaia ship topics` lists them."
    return f"There is no topic {quoted(topic)}. {advice}"


def reading_role(kind: type[Message]) -> Role:
    return PERSONAL_ROLE if kind.PERSONAL else "viewer"


def readable_topics(caller: Account) -> list[str]:
    return [topic for topic, kind in TOPICS.items() if caller.has_role(reading_role(kind))]


def require_reader(caller: Account, topic: str) -> None:
    role = reading_role(source_of(topic))
    if not caller.has_role(role):
        raise Forbidden(f"{topic} holds personal data. Reading it needs the role {role}.")


def is_command(path: Mapping[str, object]) -> bool:
    kind = TOPICS.get(str(path["topic"]))
    return kind is not None and kind.COMMAND


def require_writer(caller: Account, topic: str) -> None:
    if topic not in TOPICS:
        raise NotFound(no_such_topic(topic))
    if TOPICS[topic].COMMAND and not caller.has_role("approver"):
        raise Forbidden(f"{topic} speaks for the master. Writing to it needs the role approver.")
