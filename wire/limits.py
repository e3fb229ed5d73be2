"""Limits of size and rate. Each lies well above real use and is listed in docs/limits.md."""

MAX_BODY_BYTES = 4 * 2**20
MAX_REPLY_BYTES = 64 * 2**20
MAX_PRODUCT_BYTES = 2**40
MAX_MESSAGE_BYTES = 2**20
MAX_SUBSCRIPTIONS = 10_000
MAX_PATTERNS = 100
DEFAULT_PAGE = 100
MAX_PAGE = 1000
MAX_ADDRESSES = 16
MAX_ANNOUNCED_ROLES = 200
REQUESTS_PER_SECOND = 2000


class RateLimiter:
    """A token bucket for each caller, holding one second's worth."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._buckets: dict[str, tuple[float, float]] = {}
        self._swept_at = 0.0

    def allows(self, caller: str, now: float) -> bool:
        if now - self._swept_at > 60:
            # A bucket untouched for a second is full, which is the same as absent.
            self._buckets = {k: b for k, b in self._buckets.items() if now - b[1] < 1}
            self._swept_at = now
        tokens, last = self._buckets.get(caller, (self.per_second, now))
        tokens = min(self.per_second, tokens + (now - last) * self.per_second)
        allowed = tokens >= 1
        self._buckets[caller] = (tokens - allowed, now)
        return allowed
