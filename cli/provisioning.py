"""Making a home from environment variables, so that a first start is like any other."""

import asyncio
import contextlib
import fcntl
import os
from collections.abc import Iterator, Mapping

from talaia.wire.addresses import settled_endpoint
from talaia.wire.errors import BadSettings
from talaia.wire.home import Home
from talaia.wire.settings_environment import Given

INVITATION = "TALAIA_INVITATION"


def provision(home: Home, environment: Mapping[str, str]) -> str | None:
    """Says what it changed, if anything."""
    home.create()
    with _in_turn(home):
        return (_node if home.kind == "node" else _catalogue)(home, environment)


def _node(home: Home, environment: Mapping[str, str]) -> str | None:
    from talaia.node.joining import join
    from talaia.node.settings import NodeSettings

    given = Given(environment, "node", NodeSettings)
    # Joining stores the key last, and can be repeated until then.
    was_cut_short = home.file("next-key").exists() and not home.file("key").exists()
    if home.exists() and not was_cut_short:
        return _updated(home) if given.store(home, NodeSettings) else None
    invitation = environment.get(INVITATION, "")
    if not invitation.strip():
        raise BadSettings(
            f"There is no node in {home.folder} yet. Set {INVITATION} to an invitation "
            "from the catalogue's administrator."
        )
    # Before the invitation is spent, so that a slip in a variable costs nothing.
    listen, api = _spare_addresses()
    wanted = given.over(NodeSettings(catalogue=["https://localhost"], listen=listen, api=api))
    joining = join(
        home,
        invitation,
        listen=wanted.listen,
        api=wanted.api,
        advertise=wanted.advertise,
        database=wanted.database,
    )
    card, _ = asyncio.run(joining)
    given.store(home, NodeSettings)
    return f"Joined as {card.unit}"


def _catalogue(home: Home, environment: Mapping[str, str]) -> str | None:
    from talaia.catalogue.settings import CatalogueSettings, create_catalogue

    given = Given(environment, "catalogue", CatalogueSettings)
    if home.exists():
        return _updated(home) if given.store(home, CatalogueSettings) else None
    listen, api = _spare_addresses()
    wanted = given.over(CatalogueSettings(listen=listen, api=api))
    create_catalogue(home, wanted.listen, wanted.api, wanted.url, wanted.database)
    given.store(home, CatalogueSettings)
    return f"Made a new catalogue, and with it a new federation, in {home.folder}"


def _spare_addresses() -> tuple[str, str]:
    first = settled_endpoint(None)
    return str(first), str(settled_endpoint(None, first))


def _updated(home: Home) -> str:
    return f"Changed {home.settings_file} to agree with the environment"


@contextlib.contextmanager
def _in_turn(home: Home) -> Iterator[None]:
    """Replicas that share a home may start together, and only one may make its key."""
    descriptor = os.open(home.folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
