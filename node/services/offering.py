"""Offering a service. It is found, shared and withdrawn as the product that describes it."""

import shutil
from pathlib import Path

import msgspec

from talaia.acl.rules import checked_rules
from talaia.naming import Name
from talaia.node.core import Core
from talaia.node.products.publishing import Publishing
from talaia.node.services.parameters import check_declarations
from talaia.node.services.tables import services
from talaia.wire.api.products import Upload
from talaia.wire.api.services import DESCRIPTION_MEDIA_TYPE, Definition, Description, Offered
from talaia.wire.database import Transaction
from talaia.wire.errors import BadName, BadRequest
from talaia.wire.urls import usable_url


class Offering:
    def __init__(self, core: Core, publishing: Publishing) -> None:
        self._core = core
        self._publishing = publishing

    async def offer(self, definition: Definition) -> Offered:
        """Offering the same name again replaces the service."""
        name = Name.parse(
            definition.name, self._core.lexicon.vocabulary, owner=self._core.identity.unit
        )
        if name.access:
            raise BadName("A service's rules go in `to`, or they would cover its results too.")
        definition.name, definition.to = name.text, checked_rules(definition.to)
        check_declarations(definition.parameters)
        _check_backend(definition)
        upload = Upload(
            name=f"Service/{name.text}",
            to=definition.to,
            private=not definition.to,
            filename="service.json",
            media_type=DESCRIPTION_MEDIA_TYPE,
        )
        public = {field: getattr(definition, field) for field in Description.__struct_fields__}

        def keep(tx: Transaction, product: str) -> None:
            tx.put(services, product=product, definition=msgspec.to_builtins(definition))

        product = await self._publishing.publish_bytes(
            upload, msgspec.json.encode(Description(**public)), keep
        )
        return Offered(
            id=product.id, definition=definition, readers=product.readers, warnings=product.warnings
        )

    async def all(self) -> list[Offered]:
        offered = []
        for row in await self._core.database.read(lambda tx: tx.find(services)):
            product = await self._publishing.one(row.product)
            if product.state != "withdrawn":
                # `talaia share` may have changed its rules since.
                definition = msgspec.convert(row.definition | {"to": product.rules}, Definition)
                offered.append(
                    Offered(id=product.id, definition=definition, readers=product.readers)
                )
        return offered


def _check_backend(definition: Definition) -> None:
    if bool(definition.command) == bool(definition.url):
        raise BadRequest("A service has either a `command` or a `url`.")
    if not all(text.isprintable() for text in (definition.url, definition.directory)) or any(
        "\0" in word for word in definition.command
    ):
        raise BadRequest("The command, its directory or the URL holds a control character.")
    if definition.url:
        if usable_url(definition.url, ("http", "https")) is None:
            raise BadRequest(f"{definition.url!r} is not an http or https URL.")
        return
    folder, program = Path(definition.directory), definition.command[0]
    if definition.directory and not (folder.is_absolute() and folder.is_dir()):
        raise BadRequest("`directory` must be the absolute path of a folder on the node's machine.")
    if shutil.which(folder / program if "/" in program else program) is None:
        raise BadRequest(f"The node cannot find the program {program!r}, or may not run it.")
