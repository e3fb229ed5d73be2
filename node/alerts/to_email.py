"""Alerts by e-mail: a message of its own for each subscriber, in that person's language."""

import asyncio
import base64
import contextlib
import functools
from collections.abc import AsyncIterator, Callable
from email import encoders
from email.header import Header
from email.mime.base import MIMEBase
from email.mime.multipart import MIMEMultipart
from email.mime.text import MIMEText
from email.utils import format_datetime

from yarl import URL

from talaia.acl.encoding import short_hash
from talaia.formats import cap
from talaia.node.alerts.renditions import MEDIA_TYPES, SUFFIXES
from talaia.node.alerts.transport import TIMEOUT_S, Down, Letter, NotNow, Rejected, Send
from talaia.wire.addresses import Endpoint
from talaia.wire.api.alerts_channels import ChannelSettings


@contextlib.asynccontextmanager
async def connect(settings: ChannelSettings) -> AsyncIterator[Send]:
    import aiosmtplib

    url = URL(settings.url)
    secure, host = url.scheme == "smtps", url.host or ""
    # Without a password, STARTTLS is used where it is offered. With one, it is required.
    must_upgrade = bool(settings.password) and not Endpoint(host, 0).is_loopback
    client = aiosmtplib.SMTP(
        hostname=host,
        port=url.port or (465 if secure else 25),
        username=settings.username or None,
        password=(settings.password or "") if settings.username else None,
        use_tls=secure,
        start_tls=False if secure else must_upgrade or None,
        local_hostname=settings.sender.rpartition("@")[2],
        timeout=TIMEOUT_S,
    )
    read = functools.lru_cache(maxsize=1)(lambda xml: cap.read_alert(xml).alert)

    async def send(letter: Letter) -> None:
        assert letter.subscriber is not None
        message = await asyncio.to_thread(_message, letter, settings.sender, read)
        try:
            await client.sendmail(settings.sender, [letter.subscriber.email], message)
        except aiosmtplib.SMTPRecipientsRefused as error:
            raise _refusal(error.recipients[0].code) from None
        except aiosmtplib.SMTPDataError as error:
            raise _refusal(error.code) from None

    try:
        async with client:
            yield send
    except aiosmtplib.SMTPResponseException as error:
        # Its words are left out, since a server may repeat what it was sent to sign in.
        raise Down(f"The mail server answered {error.code} ({type(error).__name__}).") from None
    except (aiosmtplib.SMTPException, OSError) as error:
        raise Down(f"The mail server cannot be used: {str(error).rstrip('.')}.") from None
    finally:
        client.close()


def _refusal(code: int) -> NotNow:
    return (Rejected if code >= 500 else NotNow)(f"The mail server answered {code}.")


def _message(letter: Letter, sender: str, read: Callable[[bytes], cap.Alert]) -> bytes:
    person, alert = letter.subscriber, read(letter.xml)
    assert person is not None
    info = cap.info_for(alert, person.language or "en")
    assert info is not None
    message = MIMEMultipart()
    message["From"] = _mailbox(info.sender_name or "", sender)
    message["To"] = _mailbox(person.name, person.email)
    message["Subject"] = _encoded(info.headline or info.event)
    message["Date"] = format_datetime(cap.sent_at(alert))
    # The same for every attempt, so that a mailbox can drop a repeat.
    name = short_hash(
        "talaia/alert-mail/v1", letter.unit, alert.identifier, person.email, length=32
    )
    message["Message-ID"] = f"<{name}@{sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    links = [info.web, *(each.uri for each in info.resource)]
    paragraphs = [info.headline, info.description, info.instruction, *links, info.sender_name]
    message.attach(MIMEText("\n\n".join(filter(None, paragraphs)) + "\n", "plain", "utf-8"))
    for each in info.resource:
        if each.deref_uri:
            message.attach(
                _file(each.resource_desc, each.mime_type, base64.b64decode(each.deref_uri))
            )
    name = f"{alert.identifier}.{SUFFIXES[letter.format]}"
    message.attach(_file(name, MEDIA_TYPES[letter.format], letter.data))
    return message.as_bytes()


def _encoded(text: str) -> str:
    """Always as encoded words, so that no text can read as a header's own syntax."""
    return Header(" ".join(text.split()), "utf-8").encode(maxlinelen=66)


def _mailbox(name: str, address: str) -> str:
    return f"{_encoded(name[:200])}\n <{address}>" if name.strip() else address


def _file(name: str, media_type: str, content: bytes) -> MIMEBase:
    main, _, sub = media_type.partition("/")
    # These two hold further messages, which a file's bytes must not be taken for.
    is_container = main.lower() in ("multipart", "message")
    part = MIMEBase("application", "octet-stream") if is_container else MIMEBase(main, sub)
    part.set_payload(content)
    encoders.encode_base64(part)
    part.add_header("Content-Disposition", "attachment", filename=("utf-8", "", name))
    return part
