"""The overview: the map, what is new, and the state of the link and the outbox."""

from datetime import UTC, datetime
from urllib.parse import urlencode

from talaia.console.languages import N_
from talaia.console.node_searches import footprints, page_of, search, title_of
from talaia.console.sections import Layer, News, Section, sections_at
from talaia.console.visits import Done, Reply, View, Visit
from talaia.node.chat.conversations import Conversations
from talaia.node.delivery.routes import OutboxRoutes
from talaia.node.products.routes import ReaderRoutes
from talaia.node.routes import NodeRoutes

SECTION = Section(N_("Overview"), "/console/overview", order=0)

_NEWEST_PRODUCTS = 100
_MOST_NEWS = 12
_MOST_WAITING = 30
# Nothing moves these on but a person.
_STUCK = ("parked", "asks", "failed")


@SECTION.get("/console/overview")
async def overview(visit: Visit) -> Reply:
    sections = sections_at(visit.backend)
    status = await visit.call(NodeRoutes.status)
    products = (await search(visit, "", _NEWEST_PRODUCTS)).products
    layers: list[Layer] = [footprints(visit, products)]
    if products[_MOST_NEWS:]:
        # A short answer is asked for more often than a long one.
        products = (await search(visit, "", _MOST_NEWS)).products or products
    news = [
        News(each.published_at, visit.gettext("Product"), title_of(each), page_of(each), each.unit)
        for each in products[:_MOST_NEWS]
    ]
    for section in sections:
        layers += await section.layers.gather(visit)
        news += await section.news.gather(visit)
    waiting = sorted(status.waiting, key=lambda item: (item.state not in _STUCK, not item.urgent))
    return View(
        "overview.html",
        status=status,
        waiting=waiting[:_MOST_WAITING],
        layers=layers,
        news=sorted(news, key=_moment, reverse=True)[:_MOST_NEWS],
    )


def _moment(item: News) -> datetime:
    """Another unit's clock wrote it, and may have written anything."""
    try:
        moment = datetime.fromisoformat(item.at)
    except ValueError:
        moment = datetime.min  # noqa: DTZ901
    return moment.replace(tzinfo=moment.tzinfo or UTC)


@SECTION.news
async def messages(visit: Visit) -> list[News]:
    heard = [
        line for line in await visit.call(Conversations.conversation) if line.state == "received"
    ]
    return [
        News(
            line.at,
            visit.gettext("Urgent message") if line.urgent else visit.gettext("Message"),
            line.text,
            "/console/messages/with?" + urlencode({"unit": line.unit}),
            line.unit,
            "warning" if line.urgent else "neutral",
        )
        for line in heard[-_MOST_NEWS:]
    ]


@SECTION.post("/console/outbox/{id}/retry")
async def retry(visit: Visit, id: str) -> Reply:
    await visit.call(OutboxRoutes.retry_message, id=id)
    return Done(visit.gettext("It is being sent again."))


@SECTION.post("/console/outbox/{id}/discard")
async def discard(visit: Visit, id: str) -> Reply:
    await visit.call(OutboxRoutes.discard_message, id=id)
    return Done(visit.gettext("The message is discarded."))


@SECTION.post("/console/downloads/{id}/approve")
async def approve(visit: Visit, id: str) -> Reply:
    await visit.call(ReaderRoutes.start_transfer, id=id)
    return Done(visit.gettext("It is being fetched."))
