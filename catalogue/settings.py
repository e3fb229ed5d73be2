"""A catalogue's settings, and making a new one."""

from typing import Annotated

from msgspec import Meta

from talaia.acl.keys import Key
from talaia.wire.addresses import Endpoint, settled_endpoint
from talaia.wire.database import open_database
from talaia.wire.errors import BadSettings
from talaia.wire.home import Home
from talaia.wire.settings import ServerSettings, write_settings


class CatalogueSettings(ServerSettings, kw_only=True):
    listen: Annotated[str, Meta(description="HOST:PORT on which units connect, always by TLS.")]
    url: Annotated[
        str,
        Meta(description="The URL that invitations give for it. Empty: made from `listen`."),
    ] = ""

    def check(self) -> None:
        super().check()
        Endpoint.parse(self.listen)
        if self.url:
            Endpoint.of_url(self.url)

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
) -> CatalogueSettings:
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
    home.create()
    with open_database(home, database):
        home.write_seed(Key.generate().seed)
        write_settings(home, settings)
    return settings
