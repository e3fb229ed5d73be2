"""Puts a catalogue together and runs it."""

import contextlib
import logging
from collections.abc import AsyncIterator

from talaia.acl.keys import Key
from talaia.catalogue.events.calls import Calls
from talaia.catalogue.events.feed import Feed
from talaia.catalogue.events.log import EventLog
from talaia.catalogue.events.routes import EventRoutes
from talaia.catalogue.events.streams import Streams
from talaia.catalogue.freshness import Freshness
from talaia.catalogue.identity import claim_database
from talaia.catalogue.mapping import MapRoutes
from talaia.catalogue.metrics import watch_catalogue
from talaia.catalogue.publications.follower import Follower
from talaia.catalogue.publications.registry import Registry
from talaia.catalogue.publications.routes import PublicationRoutes
from talaia.catalogue.publications.search import Searcher
from talaia.catalogue.replicas import Replicas
from talaia.catalogue.settings import CatalogueSettings
from talaia.catalogue.shared_state import SharedState
from talaia.catalogue.terms import TermAdminRoutes, TermRoutes
from talaia.catalogue.translations import TranslationAdminRoutes, TranslationRoutes
from talaia.catalogue.trimming import trim
from talaia.catalogue.units.membership import Membership
from talaia.catalogue.units.routes import DirectoryRoutes, UnitAdminRoutes
from talaia.catalogue.upkeep import UpkeepRoutes, repair_after_restore
from talaia.catalogue.workgroups.register import Register
from talaia.catalogue.workgroups.routes import WorkgroupAdminRoutes, WorkgroupRoutes
from talaia.wire.addresses import Endpoint
from talaia.wire.database import Transaction, database_url, open_database
from talaia.wire.gate import Gate
from talaia.wire.home import Home
from talaia.wire.lexicon import Lexicon
from talaia.wire.listener import Listener
from talaia.wire.local_api import LocalApi, Pages, health_routes
from talaia.wire.metrics import Metrics
from talaia.wire.roster import Roster
from talaia.wire.settings import read_settings
from talaia.wire.tables import RESTORED, read_state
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
        is_replica = database_url(home, settings.database).get_backend_name() != "sqlite"
        stack.enter_context(home.lock(with_replicas=is_replica))
        database = stack.enter_context(open_database(home, settings.database))
        await database.write(lambda tx: _take_over(tx, home, key))
        home.restored_mark.unlink(missing_ok=True)

        metrics = Metrics()
        local = LocalApi(home, settings, database, metrics, pages)
        roster, lexicon, events = Roster(database, key.public), Lexicon(database), EventLog()
        state = SharedState(database, roster, lexicon, local.accounts)
        follower = Follower(home, database, state, events)
        await follower.load()
        await follower.follow()
        own_urls = [settings.replica_url] if settings.replica_url else endpoint.urls()
        replicas = Replicas(database, own_urls)
        await stack.enter_async_context(replicas.joined())
        freshness = Freshness(replicas, follower)
        catch_up = freshness.ensure if is_replica else None
        membership = Membership(database, key, url, roster, lexicon)
        registry = Registry(database, lexicon, follower, events)
        searcher = Searcher(database, key, roster, follower)
        streams = Streams(database, state, events, searcher, replicas, freshness)
        feed, calls = Feed(database, streams, freshness), Calls(state, streams, replicas)
        register, translations = Register(roster, events), TranslationRoutes(database, lexicon)
        follower.when_rebuilt.append(feed.start_anew)
        freshness.when_cut_off += [streams.end_all, calls.end_all]
        watch_catalogue(metrics, database, roster, follower, streams, calls, replicas)

        tasks = Tasks()
        stack.push_async_callback(roster.save_last_contacts)
        stack.push_async_callback(follower.catch_up, even_nothing=True)
        stack.push_async_callback(tasks.close)
        if is_replica:
            tasks.repeat(freshness.keep_up, "following changes", when=[replicas.written], every_s=1)
        else:
            tasks.repeat(follower.follow, "following changes", when=[roster.changed], every_s=5)
        tasks.repeat(follower.announce, "announcing", when=[follower.moved])
        tasks.repeat(lambda: follower.announce(even_nothing=True), "noting progress", every_s=2)
        tasks.repeat(follower.renew_snapshot, "saving the index", every_s=60)
        tasks.repeat(feed.pass_on, "sending events", when=[events.appended, replicas.written])
        tasks.repeat(
            calls.end_forbidden, "ending calls", when=[roster.changed, state.relay_switched]
        )
        tasks.repeat(
            streams.review, "ending streams", when=[roster.changed, lexicon.changed], every_s=1
        )
        tasks.repeat(roster.save_last_contacts, "saving last contacts", every_s=60)
        tasks.repeat(lambda: trim(database), "trimming", every_s=3600)

        spend_challenge = replicas.spend_challenge if is_replica else None
        gate = Gate(key, roster, roster.note_contact, spend_challenge)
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
        listener = Listener(
            gate, for_units, metrics, settings.requests_per_second, catch_up=catch_up
        )
        await stack.enter_async_context(listener.serving(endpoint, tls))

        for_administrators = [
            UnitAdminRoutes(membership, roster, follower, streams.connected),
            TermAdminRoutes(database, lexicon, follower),
            TranslationAdminRoutes(lexicon, translations),
            WorkgroupAdminRoutes(database, register),
            UpkeepRoutes(home, (url, local.url), database, state, follower, streams, replicas),
        ]
        await stack.enter_async_context(
            local.serving(for_administrators, lexicon, catch_up=catch_up)
        )
        log.info("The catalogue serves units at %s and its own API at %s", url, local.url)
        yield


def _take_over(tx: Transaction, home: Home, key: Key) -> None:
    if home.restored_mark.exists() or read_state(tx, RESTORED):
        repair_after_restore(tx)
    claim_database(tx, key.public)
