"""Running this unit's services for those whom their rules admit."""

import asyncio
import contextlib
import functools
import time
from collections import Counter

import msgspec
import sqlalchemy as sa

from talaia.acl.manifests import belongs_to
from talaia.acl.rules import Grant, rule_for
from talaia.node.core import Core
from talaia.node.products.capability import Products
from talaia.node.products.tables import products
from talaia.node.services.backends import RunFailed, output_of
from talaia.node.services.parameters import checked_parameters
from talaia.node.services.runs import advance
from talaia.node.services.tables import runs, services
from talaia.wire.api.products import Upload
from talaia.wire.api.services import Definition
from talaia.wire.database import Row, Transaction
from talaia.wire.errors import Forbidden, NotFound, Refusal, TooMany
from talaia.wire.protocol.services import Called, Progressed
from talaia.wire.tasks import Signal, explain

# So that one caller cannot make everyone else wait for hours.
MAX_WAITING_RUNS_PER_CALLER = 20


class Providing:
    def __init__(self, core: Core, capability: Products) -> None:
        self._core = core
        self._unit = core.identity.unit
        self._access = capability.access
        self._publishing = capability.publishing
        # Each run's service and task, until its command has really ended.
        self._running: dict[str, tuple[str, asyncio.Task[None]]] = {}
        self._wake = Signal()
        core.inbox.handle(Called, self.take_call)

    async def start(self) -> None:
        self._core.tasks.repeat(self._start_due, "starting runs", when=[self._wake])

    def take_call(self, tx: Transaction, caller: str, call: Called) -> None:
        if not belongs_to(call.run, caller):
            raise Forbidden("A run's ID must be its caller's.")
        row = tx.get(runs, id=call.run)
        if row is None or row.state == "sent":
            try:
                row = self._admit(tx, caller, call)
            except Refusal as refusal:
                if caller == self._unit:
                    raise
                self._core.outbox.send(
                    tx, caller, Progressed(call.run, "failed", str(refusal)[:1000])
                )
                return
        if call.cancel:
            self._report(tx, row, Progressed(row.id, "cancelled", "Cancelled by its caller."))
        else:
            self._report(tx, row, Progressed(row.id, "queued"))

    def cancel(self, tx: Transaction, row: Row) -> None:
        self._report(tx, row, Progressed(row.id, "cancelled", f"Cancelled by {self._unit}."))

    def _admit(self, tx: Transaction, caller: str, call: Called) -> Row:
        service, grant = self._service_for(tx, caller, call.service)
        parameters = checked_parameters(service.parameters, call.parameters)
        waiting = (runs.c.caller == caller, runs.c.provider == self._unit, runs.c.state == "queued")
        if tx.count(runs, *waiting) >= MAX_WAITING_RUNS_PER_CALLER:
            raise TooMany(f"{MAX_WAITING_RUNS_PER_CALLER} of your runs are already waiting.")
        tx.remove(runs, id=call.run)
        parties = {"caller": caller, "provider": self._unit, "roles": grant.roles}
        what = {"service": call.service, "name": service.name, "parameters": parameters}
        tx.add(runs, id=call.run, **parties, **what, state="sent", detail="", at=time.time())
        return tx.find(runs, id=call.run)[0]

    def _service_for(self, tx: Transaction, caller: str, service: str) -> tuple[Definition, Grant]:
        roster, row = self._core.roster, tx.get(services, product=service)
        reader = roster.stored_reader(tx, caller) if roster.directory.active_card(caller) else None
        grant = self._access.grant(tx.get(products, id=service), reader)
        if row is None or grant is None:
            raise NotFound("No service with that ID is available to you.")
        return msgspec.convert(row.definition, Definition), grant

    def _still_allowed(self, tx: Transaction, run: Row) -> Definition:
        service, grant = self._service_for(tx, run.caller, run.service)
        if not grant.covers(Grant(tuple(run.roles))):
            raise Forbidden("The service has been narrowed to other users since it was called.")
        return service

    def _report(self, tx: Transaction, row: Row, news: Progressed) -> None:
        if advance(tx, news):
            if row.caller != self._unit:
                self._core.outbox.send(tx, row.caller, news)
            tx.on_commit(self._wake.fire)
            if news.state == "cancelled":
                tx.on_commit(lambda: row.id in self._running and self._running[row.id][1].cancel())

    async def _start_due(self) -> None:
        live = {run: service for run, (service, _) in self._running.items()}
        await self._core.database.write(lambda tx: self._claim_due(tx, live))

    def _claim_due(self, tx: Transaction, live: dict[str, str]) -> None:
        for row in tx.find(runs, provider=self._unit, state="running"):
            if row.id not in live:
                # Running it again could repeat whatever else it does.
                why = "The node stopped during the run, or could not record its end."
                self._report(tx, row, Progressed(row.id, "failed", why))
        busy = Counter(live.values())
        queued = sa.select(runs).filter_by(provider=self._unit, state="queued")
        for row in tx.rows(queued.order_by(runs.c.number)):
            try:
                # Its rules or its parameters may have changed while the run waited.
                service = self._still_allowed(tx, row)
                checked_parameters(service.parameters, row.parameters)
            except Refusal as refusal:
                self._report(tx, row, Progressed(row.id, "failed", str(refusal)[:1000]))
                continue
            if busy[row.service] < service.concurrency:
                busy[row.service] += 1
                self._report(tx, row, Progressed(row.id, "running"))
                tx.on_commit(functools.partial(self._launch, row, service))

    def _launch(self, row: Row, service: Definition) -> None:
        def ended(_: object) -> None:
            del self._running[row.id]
            self._wake.fire()

        task = self._core.tasks.spawn(self._run(row, service), f"run {row.id}")
        task.add_done_callback(ended)
        self._running[row.id] = (row.service, task)

    async def _run(self, row: Row, service: Definition) -> None:
        upload = Upload(
            name=f"{service.name}/Run={row.id}",
            to=[rule_for(row.caller, role) for role in row.roles or (None,)],
            filename=service.result_filename,
        )

        def finish(tx: Transaction, product: str) -> None:
            self._still_allowed(tx, row)
            if tx.get(runs, id=row.id, state="running") is None:
                raise RunFailed("It was cancelled as it ended.")
            self._report(tx, row, Progressed(row.id, "done", result=product))

        try:
            parameters = checked_parameters(service.parameters, row.parameters)
            async with contextlib.aclosing(output_of(service, parameters)) as output:
                await self._publishing.publish(upload, output, when_stored=finish)
        except Exception as error:
            why = error if isinstance(error, RunFailed) else explain(error, f"running {row.id}")
            failed = Progressed(row.id, "failed", str(why)[:1000])
            await self._core.database.write(lambda tx: self._report(tx, row, failed))
