"""Adding, listing and removing the external brokers."""

import sqlalchemy as sa

from talaia.node.ship.ngsi import queues, tables
from talaia.node.ship.ngsi.contexts import CORE
from talaia.node.ship.ngsi.forward import Forward, ForwardDefinition
from talaia.node.ship.ngsi.outlets import Outlets
from talaia.node.ship.ngsi.registered import Contexts
from talaia.wire.api import ship_ngsi as api
from talaia.wire.clock import timestamp
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, NotFound, Refusal


class Forwarding:
    def __init__(self, database: Database, outlets: Outlets, contexts: Contexts) -> None:
        self._database = database
        self._outlets = outlets
        self._contexts = contexts

    async def all(self) -> list[api.Forward]:
        found = [
            one for _, one in sorted(self._outlets.current.items()) if isinstance(one, Forward)
        ]
        return await self._database.read(lambda tx: [_described(tx, one) for one in found])

    async def save(self, name: str, settings: api.ForwardSettings) -> api.Forward:
        try:
            library = self._contexts.library
            context = library.resolve(settings.context) if settings.context else CORE
            forward = Forward(ForwardDefinition(name, settings, dict(context.terms)))
        except Refusal as refusal:
            # This is not NGSI-LD's API, and has none of its statuses.
            raise BadRequest(str(refusal)) from None

        def save(tx: Transaction) -> api.Forward:
            # Deletions stay queued. What else waited may no longer be wanted.
            waiting = sa.delete(tables.queue).filter_by(outlet=name)
            tx.run(waiting.where(sa.func.length(tables.queue.c.body) > 0))
            self._outlets.save(tx, forward)
            with queues.progressing(tx, name) as progress:
                progress.copied_to = ""
            self._outlets.copy_some(tx, name)
            return _described(tx, forward)

        return await self._database.write(save)

    async def remove(self, name: str) -> None:
        if not isinstance(self._outlets.current.get(name), Forward):
            raise NotFound(f"Nothing is forwarded to {name}. See `talaia ship forward list`.")
        await self._database.write(lambda tx: self._outlets.remove(tx, name))


def _described(tx: Transaction, forward: Forward) -> api.Forward:
    settings, progress = forward.definition.settings, queues.progress_of(tx, forward.id)
    return api.Forward(
        name=forward.id,
        url=str(forward.url.with_user(None)),
        type=settings.type,
        q=settings.q,
        context=settings.context,
        headers=sorted(settings.headers),
        queued=tx.count(tables.queue, tables.queue.c.outlet == forward.id),
        delivered=progress.delivered,
        dropped=progress.dropped,
        last_success=timestamp(progress.last_success) if progress.last_success else None,
        problem=progress.reason if progress.is_failing else "",
        last_refusal=progress.last_refusal,
    )
