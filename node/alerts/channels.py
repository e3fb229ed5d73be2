"""The channels that every node has, those that an admin adds, and e-mail subscribers."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple
from urllib.parse import unquote

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace
from yarl import URL

from talaia.node.alerts.tables import channels, deliveries, subscribers
from talaia.wire.api.alerts_channels import Channel, ChannelKind, ChannelSettings, Subscriber
from talaia.wire.database import Database, Transaction
from talaia.wire.errors import BadRequest, NotFound, TooMany
from talaia.wire.tasks import Signal
from talaia.wire.urls import usable_url

UNITS, FEED, FIELD = "units", "feed", "field"
MAX_CHANNELS = 100
MAX_SUBSCRIBERS = 10_000

_BUILT_IN: dict[ChannelKind, str] = {
    "units": "The other units that an alert addresses",
    "feed": "The public Atom feed",
    "field": "This unit's people in the field",
}
_KINDS: dict[str, ChannelKind] = {
    **dict.fromkeys(("http", "https"), "http"),
    **dict.fromkeys(("mqtt", "mqtts"), "mqtt"),
    **dict.fromkeys(("smtp", "smtps"), "email"),
}
_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,39}")
_EMAIL = re.compile(
    r"(?!.*=\?)[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*@[\w.-]+", re.ASCII
)


class Outlet(NamedTuple):
    """A channel that an admin has added, with its subscribers or its one nameless end."""

    name: str
    settings: ChannelSettings
    targets: list[str]


class Channels:
    def __init__(self, database: Database, *, signs: bool) -> None:
        self.changed = Signal()
        self._database = database
        self._signs = signs

    async def all(self) -> list[Channel]:
        return await self._database.read(_described)

    async def save(self, name: str, given: ChannelSettings) -> Channel:
        name, settings = checked_name(name), _checked(given)
        if name in _BUILT_IN:
            raise BadRequest(f"Every node has a channel {name!r}. Choose another name.")
        if settings.format == "signed" and not self._signs:
            raise BadRequest("To sign alerts, set `alert_certificate` in the settings and restart.")

        def store(tx: Transaction) -> Channel:
            old = settings_of(tx, name)
            if old is None and tx.count(channels) >= MAX_CHANNELS:
                raise TooMany(f"A node has at most {MAX_CHANNELS} channels.")
            if old and kind_of(old) != kind_of(settings):
                raise BadRequest(f"The channel {name} is of another kind. Remove it first.")
            kept = settings
            # Otherwise, pointing a channel at one's own server would reveal its password.
            if old and settings.password is None and _login(old) == _login(settings):
                kept = replace(settings, password=old.password)
            tx.put(channels, name=name, settings=msgspec.to_builtins(kept))
            tx.on_commit(self.changed.fire)
            return next(each for each in _described(tx) if each.name == name)

        return await self._database.write(store)

    async def remove(self, name: str) -> None:
        def delete(tx: Transaction) -> None:
            if not tx.remove(channels, name=name):
                raise NotFound(f"No channel {name!r} has been added. See `talaia alert channels`.")
            tx.remove(subscribers, channel=name)
            _drop_queued(tx, "The channel was removed.", channel=name)
            tx.on_commit(self.changed.fire)

        await self._database.write(delete)

    async def subscribers(self, name: str) -> list[Subscriber]:
        def read(tx: Transaction) -> list[Subscriber]:
            _require_email(tx, name)
            rows = tx.find(subscribers, channel=name)
            return [Subscriber(row.email, row.name, row.language or None) for row in rows]

        return await self._database.read(read)

    async def subscribe(self, name: str, person: Subscriber) -> None:
        email = _checked_email(person.email)

        def store(tx: Transaction) -> None:
            _require_email(tx, name)
            others = (subscribers.c.channel == name, subscribers.c.email != email)
            if tx.count(subscribers, *others) >= MAX_SUBSCRIBERS:
                raise TooMany(f"A channel has at most {MAX_SUBSCRIBERS:,} subscribers.")
            language = person.language or ""
            tx.put(subscribers, channel=name, email=email, name=person.name, language=language)

        await self._database.write(store)

    async def unsubscribe(self, name: str, email: str) -> None:
        address = _checked_email(email)

        def delete(tx: Transaction) -> None:
            if not tx.remove(subscribers, channel=name, email=address):
                raise NotFound(f"{address} is not a subscriber of {name!r}.")
            _drop_queued(tx, "Unsubscribed.", channel=name, target=address)

        await self._database.write(delete)


def names(tx: Transaction) -> list[str]:
    return [*_BUILT_IN, *sorted(row.name for row in tx.find(channels))]


def settings_of(tx: Transaction, name: str) -> ChannelSettings | None:
    row = tx.get(channels, name=name)
    return None if row is None else msgspec.convert(row.settings, ChannelSettings)


def kind_of(settings: ChannelSettings) -> ChannelKind:
    return _KINDS[URL(settings.url).scheme]


def outlets(tx: Transaction) -> list[Outlet]:
    found = []
    for row in tx.rows(sa.select(channels).order_by(channels.c.name)):
        settings = msgspec.convert(row.settings, ChannelSettings)
        people = [each.email for each in tx.find(subscribers, channel=row.name)]
        found.append(Outlet(row.name, settings, people if kind_of(settings) == "email" else [""]))
    return found


def serves(tx: Transaction, channel: str, target: str) -> bool:
    """Whether a recipient of an earlier day is still one of the channel's."""
    if channel == UNITS:
        return True
    row = tx.get(subscribers, channel=channel, email=target) if target else None
    return bool(row if target else tx.get(channels, name=channel))


def checked_name(name: str) -> str:
    if not _NAME.fullmatch(name):
        raise BadRequest(f"{name!r} is not a name of up to 40 small letters, digits, - and _.")
    return name


def checked_url(text: str, schemes: tuple[str, ...]) -> URL:
    """The error never quotes the URL, which may hold a password."""
    if url := usable_url(text, schemes):
        return url
    starts = ", ".join(f"{scheme}://" for scheme in schemes)
    raise BadRequest(f"The URL must begin with one of {starts} and name a host.")


def _checked(given: ChannelSettings) -> ChannelSettings:
    url = checked_url(given.url, tuple(_KINDS))
    if "?" in given.url or "#" in given.url:
        raise BadRequest("A channel's URL cannot hold ? or #. Percent-encode them in a password.")
    settings = replace(
        given,
        url=str(url.with_user(None)),
        username=given.username or url.user or "",
        password=given.password if given.password is not None else url.password,
    )
    if ":" in settings.username or not f"{settings.username}{settings.password}".isprintable():
        raise BadRequest("The user name holds a colon, or it or the password a control character.")
    if settings.password and not settings.username:
        raise BadRequest("A password needs a user name.")
    topic = unquote(url.raw_path).strip("/")
    if kind_of(settings) == "mqtt" and (not topic or re.search(r"[+#\x00-\x1f]", topic)):
        raise BadRequest("End the URL in a topic without + or #, like mqtt://host/alerts.")
    if kind_of(settings) == "email":
        if not settings.sender:
            raise BadRequest("An e-mail channel needs a sender's address.")
        return replace(settings, sender=_checked_email(settings.sender))
    return settings


def _checked_email(text: str) -> str:
    if not _EMAIL.fullmatch(text.strip()):
        raise BadRequest(f"{text!r} is not a plain e-mail address, like name@example.org.")
    local, _, domain = text.strip().rpartition("@")
    return f"{local}@{domain.lower()}"


def _login(settings: ChannelSettings) -> object:
    url = URL(settings.url)
    return url.scheme, url.host, url.port, settings.username


def _require_email(tx: Transaction, name: str) -> None:
    settings = settings_of(tx, name)
    if settings is None or kind_of(settings) != "email":
        raise NotFound(f"There is no e-mail channel {name!r}. See `talaia alert channels`.")


def _drop_queued(tx: Transaction, why: str, **which: str) -> None:
    queued = sa.update(deliveries).filter_by(state="queued", **which)
    tx.run(queued.values(state="dropped", detail=why))


def _described(tx: Transaction) -> list[Channel]:
    shown = [
        Channel(name=kind, kind=kind, description=text, non_public=kind != FEED)
        for kind, text in _BUILT_IN.items()
    ]
    for name, settings, _ in outlets(tx):
        fields = msgspec.structs.asdict(settings)
        has_password = bool(fields.pop("password"))
        shown.append(
            Channel(name=name, kind=kind_of(settings), has_password=has_password, **fields)
        )
    groups = (deliveries.c.channel, deliveries.c.state, deliveries.c.attempts > 0)
    counts: dict[str, Counter[tuple[str, bool]]] = defaultdict(Counter)
    for name, state, tried, count in tx.rows(sa.select(*groups, sa.func.count()).group_by(*groups)):
        counts[name][state, bool(tried)] = count
    for channel in shown:
        _add_counts(channel, counts[channel.name])
    return shown


def _add_counts(channel: Channel, counts: Counter[tuple[str, bool]]) -> None:
    channel.sent = counts.total()
    channel.successful, channel.waiting, channel.failed = (
        counts[state, False] + counts[state, True] for state in ("delivered", "queued", "failed")
    )
    tried = channel.sent - counts["queued", False] - counts["dropped", False]
    if tried:
        share = channel.successful / tried
        channel.rating = "good" if share >= 0.9 else "medium" if share >= 0.5 else "low"
