"""What the queue of a channel asks of the code that speaks its protocol."""

from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple

from talaia.wire.api.alerts import Format
from talaia.wire.api.alerts_channels import ChannelSettings, Subscriber

TIMEOUT_S = 30


class Letter(NamedTuple):
    unit: str
    incident: str
    message: str
    format: Format
    data: bytes
    # The alert as CAP, whatever the format of `data`.
    xml: bytes
    subscriber: Subscriber | None


class NotNow(Exception):
    """The other end did not take this message, and may later."""


class Rejected(NotNow):
    """The other end will never take this message."""


class Down(Exception):
    """The other end takes nothing for now. No text of these errors holds a secret."""


Send = Callable[[Letter], Awaitable[None]]
Connect = Callable[[ChannelSettings], AbstractAsyncContextManager[Send]]
