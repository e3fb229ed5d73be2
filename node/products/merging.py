"""Settling a difference between the node's record and the catalogue's.

They differ when the unit has used the catalogue directly, or when either side has been restored
from a backup. No clocks need agree. What the node's people have done and the catalogue has yet
to hear of stands; otherwise the higher revision does.
"""

from datetime import date
from typing import NamedTuple

from msgspec.structs import replace

from talaia.wire.protocol.publications import (
    KEEP_ENDED_S,
    ProductRecord,
    SubscriptionRecord,
    manifest_of,
)


class Unsent(NamedTuple):
    """What the node has done since the catalogue last confirmed its record."""

    change: bool
    version: bool


def merge_product(ours: ProductRecord, theirs: ProductRecord, unsent: Unsent) -> ProductRecord:
    """The record that both should hold. If it is not `theirs`, it has yet to be sent.

    A file whose version number was taken moves up to a free one, and must then be signed again.
    """
    is_bare_and_new = theirs.manifest is None and theirs.revision < ours.revision
    if is_bare_and_new and not unsent.change and may_be_forgotten(ours, theirs.published_at):
        # The name was published anew at a catalogue that had forgotten it, and counted from one.
        version = max(ours.version + 1, theirs.version)
        return replace(theirs, version=version, revision=ours.revision + 1)

    same_version = ours.version == theirs.version and _file(ours) == _file(theirs)
    if same_version:
        content = theirs
    elif ours.version > theirs.version:
        content = ours
    elif unsent.version:
        content = replace(ours, version=theirs.version + 1)
    else:
        content = theirs

    # Changing the rules is no reason to bring back what was withdrawn in the meantime.
    withdrawal_holds = theirs.withdrawn and content is theirs
    if unsent.change:
        sharing = theirs if withdrawal_holds else ours
    else:
        sharing = ours if ours.revision > theirs.revision else theirs

    rules = sharing.rules
    if content is theirs and not same_version:
        # Our rules were chosen for another file, so they may narrow this one and never widen it.
        rules = [rule for rule in theirs.rules if rule in sharing.rules]

    merged = replace(content, rules=rules, withdrawn=sharing.withdrawn)
    if replace(merged, revision=theirs.revision) == theirs:
        return theirs
    return replace(merged, revision=max(ours.revision, theirs.revision + 1))


def may_be_forgotten(record: ProductRecord, now: str) -> bool:
    """Whether it is a withdrawal that may be old enough for the catalogue to have dropped it."""
    if not record.withdrawn:
        return False
    then, later = (date.fromisoformat(text[:10]) for text in (record.published_at, now))
    return (later - then).total_seconds() >= KEEP_ENDED_S


def merge_subscription(
    ours: SubscriptionRecord, theirs: SubscriptionRecord, unsent: bool
) -> SubscriptionRecord:
    if ours.active == theirs.active or not (unsent or ours.revision > theirs.revision):
        return theirs
    return replace(ours, revision=max(ours.revision, theirs.revision + 1))


def _file(record: ProductRecord) -> str | None:
    manifest = manifest_of(record)
    return None if manifest is None else manifest.sha256
