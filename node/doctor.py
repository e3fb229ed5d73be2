"""The node's self-examination. Each finding that is not `ok` says what to do."""

import asyncio

from talaia.node.core import Core
from talaia.node.products.integrity import Integrity
from talaia.wire.api.federation import Attachment, Finding, Waiting
from talaia.wire.checks import check_home, check_own_address
from talaia.wire.errors import Refusal
from talaia.wire.home import Home
from talaia.wire.link import Empty, Link

# Nothing depends on clocks agreeing, but people read the times that are shown.
MAX_SKEW_S = 60
_PROBE_TIMEOUT_S = 8
_MOST_UNITS_PROBED = 100


class Doctor:
    def __init__(self, core: Core, home: Home, integrity: Integrity) -> None:
        self._core = core
        self._home = home
        self._integrity = integrity

    async def examine(self, waiting: list[Waiting], *, repair: bool) -> list[Finding]:
        core = self._core
        catalogue = await self._check_catalogue()
        units = core.peers.units()[:_MOST_UNITS_PROBED]
        links = [core.peers.get(unit).link for unit in units]
        own = (
            check_own_address(url, core.identity.key.public, "advertise")
            for url in core.identity.contact().addresses
        )
        addresses, problems = await asyncio.gather(
            asyncio.gather(*own), asyncio.gather(*map(_probe, links))
        )
        answering = [link for link, problem in zip(links, problems, strict=True) if problem is None]
        return [
            catalogue,
            *addresses,
            _check_units(len(links), [problem for problem in problems if problem]),
            self._check_clock(answering),
            _check_waiting(waiting),
            *await check_home(self._home, core.database),
            await self._integrity.check(repair=repair),
        ]

    async def _check_catalogue(self) -> Finding:
        uplink = self._core.uplink
        problem = await _probe(uplink.link) if await uplink.is_reachable() else uplink.problem
        if problem is None:
            return Finding("catalogue", "ok", "connected")
        advice = (
            "Ask the catalogue's administrator to resume this unit, or for a new invitation."
            if uplink.is_shut_out
            else "Check the network and `catalogue` in the settings. Work goes on meanwhile."
        )
        return Finding("catalogue", "failed", problem, advice)

    def _check_clock(self, peers: list[Link]) -> Finding:
        links = [self._core.uplink.link, *peers] if self._core.uplink.connected else peers
        skews = {link.name: link.clock_ahead_s for link in links if link.clock_ahead_s is not None}
        if not skews:
            return Finding(
                "clock", "warning", "no other clock is in reach", "Check again when connected."
            )
        apart = [
            f"{_duration(abs(ahead))} {'behind' if ahead > 0 else 'ahead of'} {name}"
            for name, ahead in skews.items()
            if abs(ahead) > MAX_SKEW_S
        ]
        if not apart:
            return Finding("clock", "ok", f"within {MAX_SKEW_S} s of the {len(skews)} in reach")
        whose = "this machine's" if len(apart) > len(skews) / 2 else "their"
        advice = f"Set {whose} clock. Links still work, but the times that people see are wrong."
        return Finding("clock", "warning", f"skew: this clock is {', '.join(apart)}", advice)


def check_attachment(attachment: Attachment) -> Finding:
    if attachment.connected and not attachment.problem:
        return Finding(attachment.name, "ok", f"connected to {attachment.address}")
    return Finding(
        attachment.name,
        "warning" if attachment.connected else "failed",
        f"{attachment.address}: {attachment.problem}",
        "Check that system, and what the settings say of it. The node keeps trying.",
    )


async def _probe(link: Link) -> str | None:
    try:
        async with asyncio.timeout(_PROBE_TIMEOUT_S):
            await link.call("GET", "/healthz", Empty, signed_in=False)
    except TimeoutError:
        return f"{link.name} does not answer."
    except Refusal as error:
        return str(error)
    return None


def _check_units(probed: int, problems: list[str]) -> Finding:
    if not problems:
        return Finding("other units", "ok", f"{probed} of {probed} answer")
    advice = "Ask them to run `talaia doctor`. What is meant for them is being kept."
    return Finding("other units", "warning", " ".join(problems), advice)


def _check_waiting(waiting: list[Waiting]) -> Finding:
    stuck = sum(item.state in ("parked", "asks", "failed") for item in waiting)
    if stuck:
        advice = "See `talaia status`, which gives the reason for each."
        return Finding("queues", "warning", f"{stuck} waiting for a person's decision", advice)
    return Finding("queues", "ok", f"{len(waiting)} under way")


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} seconds"
