"""Writing this unit's own alerts: new ones, edits, updates and cancellations."""

import re
import secrets
import time
from collections.abc import Callable
from datetime import UTC, datetime

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace

from talaia.formats import cap
from talaia.formats.media_types import media_type as media_type_of
from talaia.node.alerts import channels
from talaia.node.alerts.errors import as_bad_request
from talaia.node.alerts.items import Content, Routing, edited, with_places
from talaia.node.alerts.ledger import OPERATORS, Ledger, alert_of, facts_of, find
from talaia.node.alerts.planning import Planner, content_of
from talaia.node.alerts.tables import alerts, drafts, references
from talaia.node.areas.gazetteer import Gazetteer
from talaia.node.core import Core
from talaia.node.products.filenames import safe_name
from talaia.wire.api import alerts as api
from talaia.wire.api.accounts import Account
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import BadRequest, Conflict, Forbidden, TooLarge

MAX_RESOURCES = 50
PLAIN_MEDIA_TYPE = re.compile(r"[\w.+-]{1,100}/[\w.+-]{1,100}", re.ASCII)


class Drafting:
    """Each operation gives the alert's ID."""

    def __init__(self, core: Core, ledger: Ledger, planner: Planner, gazetteer: Gazetteer) -> None:
        self._database = core.database
        self._unit = core.identity.unit
        self._ledger = ledger
        self._planner = planner
        self._gazetteer = gazetteer

    async def create(self, account: Account, new: api.NewAlert) -> str:
        items = {"msgType": "Standard", "sender": self._unit} | new.items
        return await self.begin(account, api.AlertEdit(items=items), new.incident)

    async def begin(
        self,
        account: Account,
        edit: api.AlertEdit,
        incident: str | None = None,
        message: str | None = None,
    ) -> str:
        """A draft with nothing set but `edit`. If `message` names one already, that is edited."""
        change = await self._change(edit)

        def store(tx: Transaction) -> str:
            if known := tx.get(alerts, origin="own", incident=incident, message=message):
                return self._revise(tx, known.id, account, change)
            identifier = new_identifier()
            draft = cap.Draft(identifier=identifier, incident=incident or f"INC{identifier}")
            return self.add(tx, account, change(tx, Content(draft, Routing())), message)

        return await self._database.write(store)

    async def edit(self, account: Account, id: str, edit: api.AlertEdit) -> str:
        change = await self._change(edit)
        return await self._database.write(lambda tx: self._revise(tx, id, account, change))

    async def attach(self, account: Account, id: str, file: api.AlertUpload, data: bytes) -> str:
        name = safe_name(file.name, "file")
        media_type = file.media_type or media_type_of(name)
        if not PLAIN_MEDIA_TYPE.fullmatch(media_type):
            raise BadRequest(f"{media_type!r} is not a media type, like image/png.")
        if not data:
            raise BadRequest(f"The file {name} is empty.")

        def change(tx: Transaction, content: Content) -> Content:
            return content._replace(draft=cap.attach(content.draft, name, media_type, data))

        return await self._database.write(lambda tx: self._revise(tx, id, account, change))

    async def update(self, account: Account, id: str, edit: api.AlertEdit) -> str:
        """A draft that will supersede a sent alert, with its content and recipients."""
        change = await self._change(edit)

        def store(tx: Transaction) -> str:
            row, before = _sent(tx, id, account)
            if row.ended:
                raise Conflict(f"The alert {row.id} has been superseded. Update the newest one.")
            draft = cap.update(alert_of(tx, row), new_identifier())
            draft = replace(draft, addresses=before.draft.addresses)
            return self.add(tx, account, change(tx, Content(draft, before.routing)))

        return await self._database.write(store)

    def ending(self, tx: Transaction, account: Account, asked: api.Cancellation) -> str:
        """The draft of one cancellation or all-clear for these alerts, and their updates."""
        named = [_sent(tx, id, account)[0] for id in dict.fromkeys(asked.ids)]
        rows = {row.id: row for earlier in named for row in _with_updates(tx, earlier)}
        ordered = sorted(rows.values(), key=lambda row: row.number)
        contents = [content_of(tx.find(drafts, alert=row.id)[0]) for row in named]
        audiences = {(each.draft.addresses, repr(each.routing)) for each in contents}
        if len(audiences) > 1 and any(each.draft.scope != "Public" for each in contents):
            raise BadRequest("The alerts have different recipients. Send a message for each.")
        build = cap.all_clear if asked.all_clear else cap.cancellation
        newest = [row for row in ordered if not row.ended] or ordered
        with as_bad_request("They cannot be ended together: "):
            draft = build([alert_of(tx, row) for row in newest], new_identifier())
        last = content_of(tx.find(drafts, alert=newest[-1].id)[0])
        draft = replace(draft, addresses=last.draft.addresses)
        return self.add(tx, account, Content(draft, last.routing))

    async def discard(self, account: Account, id: str) -> None:
        def remove(tx: Transaction) -> None:
            row, _ = unsent(tx, id, account)
            tx.remove(drafts, alert=row.id)
            self._ledger.forget(tx, row.id)

        await self._database.write(remove)

    def renew_identifiers(self, tx: Transaction) -> None:
        """What a backup holds as unsent may have been sent since, with other bytes."""
        for row in tx.rows(sa.select(alerts).where(alerts.c.stage != "sent")):
            identifier = new_identifier()
            draft = content_of(tx.find(drafts, alert=row.id)[0]).draft
            content = msgspec.json.encode(replace(draft, identifier=identifier))
            tx.change(drafts, alert=row.id, content=content)
            tx.change(alerts, number=row.number, identifier=identifier)

    async def _change(self, edit: api.AlertEdit) -> Callable[[Transaction, Content], Content]:
        edit = replace(edit, items=await with_places(edit.items, self._gazetteer))
        return lambda tx, content: edited(content, edit, self._planner.zone, channels.names(tx))

    def add(
        self, tx: Transaction, account: Account, content: Content, message: str | None = None
    ) -> str:
        require_operator(account)
        id, incident = content.draft.identifier, content.draft.incident
        names = {"id": id, "incident": incident, "message": message or id}
        own = {"origin": "own", "source": self._unit, "roles": OPERATORS, "warnings": []}
        tx.add(alerts, **names, **own, **self._facts(tx, content))
        first = {"revision": 1, "author": account.name, "seen": {account.name: 1}}
        tx.add(drafts, alert=id, **first, **_stored(content))
        return id

    def _revise(
        self,
        tx: Transaction,
        id: str,
        account: Account,
        change: Callable[[Transaction, Content], Content],
    ) -> str:
        """An edit takes back a submission."""
        row, work = unsent(tx, id, account)
        before = content_of(work)
        content = change(tx, before)
        if content != before:
            revision, seen = work.revision + 1, dict(work.seen)
            # An edit does not show that its author has read what others changed before it.
            if (
                seen.get(account.name, 0 if work.first_submitted else work.revision)
                == work.revision
            ):
                seen[account.name] = revision
            tx.change(alerts, number=row.number, **self._facts(tx, content))
            changes = {"revision": revision, "seen": seen, "submitted_by": None}
            tx.change(drafts, alert=row.id, **changes, **_stored(content))
        return str(row.id)

    def _facts(self, tx: Transaction, content: Content) -> dict[str, object]:
        resources = content.draft.resources
        if sum(each.size or 0 for each in resources) > api.MAX_ATTACHED_BYTES:
            raise TooLarge(
                f"An alert's files have at most {api.MAX_ATTACHED_BYTES:,} bytes together. "
                "Link to a larger one with `uri`."
            )
        if max(len(resources), len(content.draft.own_texts)) > MAX_RESOURCES:
            raise TooLarge(f"An alert has at most {MAX_RESOURCES} files and links, or languages.")
        tx.on_commit(self._ledger.changed.fire)
        with as_bad_request():
            alert = self._planner.preview(tx, content)
        return {"stage": "draft", "stored_at": time.time(), **facts_of(alert)}


def new_identifier() -> str:
    """Random, since a counter would go back with a restore. Short enough for a compact frame."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(5)}"


def require_operator(account: Account) -> None:
    if not account.has_role("operator"):
        raise Forbidden(f"This needs the role operator; {account.name} is a {account.role}.")


def own(tx: Transaction, id: str, account: Account) -> tuple[Row, Row]:
    """One of this unit's own alerts, and the record of its writing."""
    require_operator(account)
    row = find(tx, id, account)
    if row.origin != "own":
        raise Conflict(f"The alert {row.id} is not this unit's own. Only its issuer can do that.")
    return row, tx.find(drafts, alert=row.id)[0]


def unsent(tx: Transaction, id: str, account: Account) -> tuple[Row, Row]:
    row, work = own(tx, id, account)
    if row.stage == "sent":
        raise Conflict(f"The alert {row.id} has been sent and cannot change. Update or cancel it.")
    return row, work


def _sent(tx: Transaction, id: str, account: Account) -> tuple[Row, Content]:
    row, work = own(tx, id, account)
    if row.stage != "sent":
        raise Conflict(f"The alert {row.id} has not been sent. Edit or discard it instead.")
    if row.ended == "cancelled" or row.kind == "cancellation":
        raise Conflict(f"The alert {row.id} has been cancelled, or is itself a cancellation.")
    return row, content_of(work)


def _with_updates(tx: Transaction, row: Row) -> list[Row]:
    """Whoever cancels an alert that has been updated means its present form too."""
    naming_it = sa.select(references.c.alert).filter_by(
        sender=row.sender, identifier=row.identifier
    )
    later = sa.select(alerts).filter_by(origin="own").where(alerts.c.id.in_(naming_it))
    return [row, *tx.rows(later)]


def _stored(content: Content) -> dict[str, object]:
    routing = msgspec.to_builtins(content.routing)
    return {"content": msgspec.json.encode(content.draft), "routing": routing}
