"""Puts a catalogue together and runs it."""

import contextlib
import logging
from collections.abc import AsyncIterator

from talaia.acl.keys import Key
from talaia.catalogue.events.calls import Calls
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.events.routes import EventRoutes
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.mapping import MapRoutes
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.publications.registry import Registry
from talaia.catalogue.publications.routes import PublicationRoutes
from talaia.catalogue.publications.search import Searcher
from talaia.catalogue.settings import CatalogueSettings
from talaia.catalogue.terms import TermAdminRoutes, TermRoutes
from talaia.catalogue.translations import TranslationAdminRoutes, TranslationRoutes
from talaia.catalogue.units.membership import Membership
from talaia.catalogue.units.routes import DirectoryRoutes, UnitAdminRoutes
from talaia.catalogue.upkeep import UpkeepRoutes, repair_after_restore, trim_logs
from talaia.catalogue.workgroups.register import Register
from talaia.catalogue.workgroups.routes import WorkgroupAdminRoutes, WorkgroupRoutes
from talaia.wire.addresses import Endpoint
from talaia.wire.database import open_database
from talaia.wire.gate import Gate
from talaia.wire.home import Home
from talaia.wire.lexicon import Lexicon
from talaia.wire.listener import Listener, Metrics
from talaia.wire.local_api import LocalApi, Pages, health_routes
from talaia.wire.roster import Roster
from talaia.wire.settings import read_settings
from talaia.wire.tasks import Tasks
from talaia.wire.tls import server_context

log = logging.getLogger("talaia")


@contextlib.asynccontextmanager
async def running_catalogue(
    home: Home, listen: str | None = None, api: str | None = None, pages: Pages | None = None
) -> AsyncIterator[None]:
    """Serve for the length of the block. `listen` and `api` override the settings."""
    settings = read_settings(home, CatalogueSettings)
    settings.listen, settings.api = listen or settings.listen, api or settings.api
    endpoint, url = Endpoint.parse(settings.listen), settings.public_url()
    key = Key(home.read_seed())

    async with contextlib.AsyncExitStack() as stack:
        stack.enter_context(home.lock())
        database = stack.enter_context(open_database(home, settings.database))
        if home.restored_mark.exists():
            await database.write(repair_after_restore)
            home.restored_mark.unlink()

        roster, lexicon, events = Roster(database, key.public), Lexicon(database), EventLog()
        follower = Follower(home, database, roster, lexicon, events)
        for part in (roster, lexicon, follower):
            await part.load()
        membership = Membership(database, key, url, roster, lexicon)
        registry = Registry(database, lexicon, follower, events)
        searcher = Searcher(database, key, roster, follower)
        streams = Streams(database, roster, lexicon, events, searcher)
        calls = Calls(database, roster, streams)
        register, translations = Register(roster, events), TranslationRoutes(database, lexicon)

        tasks = Tasks()
        stack.push_async_callback(roster.save_last_contacts)
        stack.push_async_callback(tasks.close)
        tasks.repeat(follower.catch_up, "following changes", when=[roster.changed], every_s=5)
        tasks.repeat(follower.renew_snapshot, "saving the index", every_s=60)
        tasks.repeat(calls.end_calls_of_revoked_units, "ending calls", when=[roster.changed])
        tasks.repeat(streams.end_streams_of_revoked_units, "ending streams", when=[roster.changed])
        tasks.repeat(roster.save_last_contacts, "saving last contacts", every_s=60)
        tasks.repeat(lambda: database.write(trim_logs), "trimming logs", every_s=3600)

        metrics, gate = Metrics(), Gate(key, roster, roster.note_contact)
        for_units = [
            gate,
            calls,
            health_routes(database),
            DirectoryRoutes(membership, roster),
            PublicationRoutes(database, roster, registry, searcher, events),
            EventRoutes(database, roster, events, streams),
            TermRoutes(lexicon),
            translations,
            MapRoutes(),
            WorkgroupRoutes(database, roster, lexicon, register),
        ]
        tls = server_context(
            key, [Endpoint.of_url(url).host, *endpoint.bound_addresses()], home.folder
        )
        listener = Listener(gate, for_units, metrics, settings.requests_per_second)
        await stack.enter_async_context(listener.serving(endpoint, tls))

        local = LocalApi(home, settings, database, metrics, pages)
        for_administrators = [
            UnitAdminRoutes(membership, roster, follower, streams.is_connected),
            TermAdminRoutes(database, lexicon, follower),
            TranslationAdminRoutes(lexicon, translations),
            WorkgroupAdminRoutes(database, register),
            UpkeepRoutes(home, (url, local.url), database, roster, follower, streams, calls),
        ]
        await stack.enter_async_context(local.serving(for_administrators, lexicon))
        log.info("The catalogue serves units at %s and its own API at %s", url, local.url)
        yield
