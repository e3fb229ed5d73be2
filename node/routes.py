"""Routes about the node itself."""

from collections.abc import Awaitable, Callable, Sequence

from talaia.node.core import Core
from talaia.node.doctor import Doctor, check_attachment
from talaia.node.identity import Identity
from talaia.wire.api.accounts import Token
from talaia.wire.api.federation import Attachment, DoctorRequest, Finding, NodeStatus, Unit, Waiting
from talaia.wire.home import Home
from talaia.wire.protocol.membership import Card
from talaia.wire.routes import route

WaitingList = Callable[[], Awaitable[list[Waiting]]]
AttachmentList = Callable[[], Awaitable[list[Attachment]]]


class CardRoutes:
    def __init__(self, identity: Identity) -> None:
        self._identity = identity

    @route("GET", "/peer/card", "open")
    async def card(self) -> Card:
        return Card(self._identity.signed_card)


class NodeRoutes:
    def __init__(
        self,
        core: Core,
        home: Home,
        urls: tuple[str, str],
        doctor: Doctor,
        queues: Sequence[WaitingList],
        attached: Sequence[AttachmentList],
    ) -> None:
        self._core = core
        self._home = home
        self._catalogue_url, self._api_url = urls
        self._doctor = doctor
        self._queues = queues
        self._attached = attached

    @route("GET", "/api/v1/status", "viewer")
    async def status(self) -> NodeStatus:
        """Who this node is, whether it is connected, and what is waiting, for whom and why."""
        identity, uplink = self._core.identity, self._core.uplink
        await uplink.first_attempt()
        return NodeStatus(
            unit=identity.unit,
            attributes=identity.card.attributes,
            api=self._api_url,
            catalogue=self._catalogue_url,
            connected=uplink.connected,
            problem=uplink.problem,
            addresses=identity.contact().addresses,
            certificate=str(self._home.file("catalogue.pem").absolute()),
            waiting=await self._waiting(),
            attachments=await self._attachments(),
        )

    @route("GET", "/api/v1/units", "viewer")
    async def list_units(self) -> list[Unit]:
        """List the federation's units, as far as this node knows them."""
        return [self._core.roster.describe(card) for card in self._core.roster.cards()]

    @route("POST", "/api/v1/catalogue-token", "admin")
    async def catalogue_token(self) -> Token:
        """A token with which another program can act as this unit at the catalogue."""
        return await self._core.uplink.link.new_token()

    @route("POST", "/api/v1/doctor", "admin")
    async def doctor(self, body: DoctorRequest) -> list[Finding]:
        """Check reachability, clocks, the disk and every stored file's hash."""
        findings = await self._doctor.examine(await self._waiting(), repair=body.repair)
        return [*findings, *map(check_attachment, await self._attachments())]

    async def _waiting(self) -> list[Waiting]:
        return [item for queue in self._queues for item in await queue()]

    async def _attachments(self) -> list[Attachment]:
        return [item for attached in self._attached for item in await attached()]
