"""A catalogue's settings, and making a new one."""

from pathlib import Path
from typing import Annotated

from msgspec import Meta

from talaia.acl.keys import Key
from talaia.catalogue.identity import claim_database, is_claimed
from talaia.wire.addresses import Endpoint, settled_endpoint
from talaia.wire.database import Transaction, database_url, open_database
from talaia.wire.errors import BadSettings
from talaia.wire.home import Home, read_seed
from talaia.wire.settings import ServerSettings, write_settings


class CatalogueSettings(ServerSettings, kw_only=True):
    listen: Annotated[str, Meta(description="HOST:PORT on which units connect, always by TLS.")]
    url: Annotated[
        str,
        Meta(description="The URL that invitations give for it. Empty: made from `listen`."),
    ] = ""
    replica_url: Annotated[
        str,
        Meta(
            description="The URL by which other replicas reach this one. Empty: made from `listen`."
        ),
    ] = ""

    def check(self) -> None:
        super().check()
        Endpoint.parse(self.listen)
        for url in filter(None, (self.url, self.replica_url)):
            Endpoint.of_url(url)

    def public_url(self) -> str:
        return (
            Endpoint.of_url(self.url).url() if self.url else Endpoint.parse(self.listen).urls()[0]
        )


def create_catalogue(
    home: Home,
    listen: str | None = None,
    api: str | None = None,
    url: str = "",
    database: str = "",
    key_file: Path | None = None,
) -> CatalogueSettings:
    """With `key_file`, the home of another replica of the catalogue that the database holds."""
    if home.exists() or home.file("key").exists():
        raise BadSettings(
            f"There is already a catalogue in {home.folder}. "
            "Start it with `talaia catalogue serve`, or choose another --home."
        )
    listening = settled_endpoint(listen)
    settings = CatalogueSettings(
        listen=str(listening), api=str(settled_endpoint(api, listening)), url=url, database=database
    )
    settings.check()
    key = Key(read_seed(key_file)) if key_file else Key.generate()
    if key_file and database_url(home, database).get_backend_name() == "sqlite":
        raise BadSettings("Replicas share a PostgreSQL database. Name it with --database.")
    home.create()
    with open_database(home, database) as opened, opened.for_writing.begin() as connection:
        tx = Transaction(connection)
        if key_file and not is_claimed(tx):
            raise BadSettings("That database holds no catalogue. Name the other replicas' one.")
        claim_database(tx, key.public)
        # Before the commit: a database whose key was never saved could not be used again.
        home.write_seed(key.seed)
        write_settings(home, settings)
    return settings
