"""Notices that the broker has skipped messages, which MQTT gives it no way to say.

Mosquitto numbers a client's messages in turn. When its queue for a slow client is full, it skips
some that it counts as sent, and those come only on a new connection. Other brokers choose their
numbers freely, so a jump means something only after a long unbroken run.
"""

from collections.abc import Iterable

from talaia.node.ship.bus.mqtt_packets import Delivery

LONG_RUN = 1000
_IDS = 2**16 - 1


class Gaps:
    def __init__(self) -> None:
        self._last = self._run = 0

    def any_in(self, deliveries: Iterable[Delivery]) -> bool:
        found = False
        for packet_id in (each.packet_id for each in deliveries if each.packet_id):
            step = (packet_id - self._last) % _IDS
            # A broker may begin again at 1 whenever it likes.
            found |= step > 1 and self._run >= LONG_RUN and packet_id != 1
            self._last, self._run = packet_id, self._run + 1 if step == 1 else 1
        return found
