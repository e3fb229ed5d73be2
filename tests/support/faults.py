"""Five nodes at work while their processes are killed and their links fail, from one seed.

The seed fixes the order of faults and of work. How they interleave is up to the machine, so the
outcome is judged against what the nodes said they had accepted, and not against a script.
"""

import asyncio
import hashlib
import itertools
import random
import time
from collections import Counter
from dataclasses import dataclass, field
from functools import partial

from talaia.client import Refusal
from tests.support.checks import cancelled, contents
from tests.support.waiting import eventually

UNITS = {
    "Girona": {"country": "ES", "discipline": "fire"},
    "Perpignan": {"country": "FR", "discipline": "fire"},
    "Gendarmes": {"country": "FR", "discipline": "police"},
    "Ferry": {"country": "ES", "discipline": "ship"},
    "Valley post": {"country": "FR", "discipline": "fire"},
}
WITHOUT_ADDRESS = ("Ferry", "Valley post")
# Written out, so that the product's own rule code is not the judge of itself.
READERS = {
    "everyone": set(UNITS),
    "country=FR": {"Perpignan", "Gendarmes", "Valley post"},
    "discipline=fire": {"Girona", "Perpignan", "Valley post"},
    "country=FR/discipline=fire": {"Perpignan", "Valley post"},
    "Ferry": {"Ferry"},
    "country=IT": set(),
}
FAULTS = ("kill node", "kill catalogue", "partition", "stall", "lose reply", "cut")


@dataclass
class Outcome:
    faults: Counter = field(default_factory=Counter)
    replies_lost: int = 0
    products: int = 0
    versions: int = 0
    withdrawals: int = 0
    copies: int = 0
    messages: int = 0
    settled_after_s: float = 0


class FaultRun:
    def __init__(self, federation, seed):
        self.federation = federation
        self.seed = seed
        self.outcome = Outcome()
        self.nodes = {}
        # All that was attempted. An attempt that got no answer may or may not have been accepted.
        self.rule_of_name, self.name_of_hash = {}, {}
        self.accepted_versions, self.accepted_withdrawals, self.accepted_lines = [], set(), set()
        self.restarts = {}

    async def run(self, faults):
        for unit, attributes in UNITS.items():
            node = self.nodes[unit] = await self.federation.add(
                unit, listen=unit not in WITHOUT_ADDRESS, proxy={}, uplink_proxy={}, **attributes
            )
            await node.api.subscribe("Forest fire", self.folder_of(node))
        self.proxies = [node.uplink_proxy for node in self.nodes.values()]
        self.proxies += [n.proxy for n in self.nodes.values() if n.unit not in WITHOUT_ADDRESS]
        workers = [asyncio.create_task(self.work(node)) for node in self.nodes.values()]
        self.working = True
        try:
            await self.inflict(faults)
            self.working = False
            await asyncio.gather(*workers)
        finally:
            for worker in workers:
                await cancelled(worker)
            await asyncio.gather(*self.restarts.values())
        healed_at = time.monotonic()
        await eventually(self.differences, [], patience_s=180, every_s=1)
        self.outcome.settled_after_s = time.monotonic() - healed_at
        self.outcome.replies_lost = sum(proxy.replies_lost for proxy in self.proxies)
        return self.outcome

    def folder_of(self, node):
        return node.home.folder.with_suffix(".in")

    async def inflict(self, count):
        chance = random.Random(self.seed)
        # Shuffled rounds, so that even a short run has every kind.
        rounds = (chance.sample(FAULTS, len(FAULTS)) for _ in itertools.count())
        for fault in itertools.islice(itertools.chain.from_iterable(rounds), count):
            await asyncio.sleep(chance.uniform(0.3, 1.5))
            node, proxy = chance.choice(list(self.nodes.values())), chance.choice(self.proxies)
            lasting_s = chance.uniform(0.2, 5)
            if fault.startswith("kill"):
                server = node if fault == "kill node" else self.federation.catalogue
                await self.begin(server, server.kill, server.start, lasting_s)
            elif fault in ("partition", "stall"):
                fail, heal = (
                    partial(asyncio.to_thread, f) for f in (getattr(proxy, fault), proxy.heal)
                )
                await self.begin(proxy, fail, heal, lasting_s)
            elif fault == "lose reply":
                proxy.lose_next_reply(min_up_bytes=300)
            else:
                proxy.cut()
            self.outcome.faults[fault] += 1

    async def begin(self, victim, fail, recover, lasting_s):
        async def recover_later():
            await asyncio.sleep(lasting_s)
            await recover()

        if victim in self.restarts:
            await self.restarts[victim]
        await fail()
        self.restarts[victim] = asyncio.create_task(recover_later())

    async def work(self, node):
        chance, own = random.Random(f"{self.seed} {node.unit}"), []
        for number in range(100_000):
            await asyncio.sleep(chance.uniform(0.2, 1.6))
            if not self.working:
                return
            try:
                await self.act(node, chance, f"{node.unit} {number}", own)
            except Refusal as refusal:
                assert refusal.code == "unreachable", refusal
            except RuntimeError as error:
                # The node is down, and its client with it.
                assert "closed" in str(error)

    async def act(self, node, chance, label, own):
        action = chance.choices(("say", "publish", "revise", "withdraw"), (8, 6, 2, 1))[0]
        if action == "say":
            to = chance.choice([unit for unit in UNITS if unit != node.unit])
            await node.api.say(to, label, urgent=chance.random() < 0.3)
            self.accepted_lines.add((node.unit, to, label))
        elif action == "withdraw" and own:
            product = own.pop(chance.randrange(len(own)))
            await node.api.withdraw(product.id)
            self.accepted_withdrawals.add(product.id)
        else:
            is_new = action != "revise" or not own
            name = f"Forest fire/{label}" if is_new else chance.choice(own).name
            rule = self.rule_of_name.setdefault(name, chance.choice(list(READERS)))
            content = label.encode() + chance.randbytes(
                chance.choices((100, 50_000, 3_000_000), (6, 3, 1))[0]
            )
            self.name_of_hash[hashlib.sha256(content).hexdigest()] = name
            product = await node.api.publish(content, name, [rule], filename=name.split("/")[1])
            self.accepted_versions.append(product)
            own += [product] if is_new else []

    async def differences(self):
        """What is not yet as it must end up. Anything that must never be fails at once."""
        nodes = self.nodes.values()
        current = {product.id: product for node in nodes for product in await node.api.products()}
        for accepted in self.accepted_versions:
            versions = await self.nodes[accepted.unit].api.versions(accepted.id)
            assert (accepted.version, accepted.sha256) in [(v.version, v.sha256) for v in versions]
        assert all(current[product].state == "withdrawn" for product in self.accepted_withdrawals)
        found = [item for node in nodes for item in await node.waiting()]
        self.outcome.copies = 0
        for node in nodes:
            found += await self.product_differences(node, current)
        self.outcome.products, self.outcome.versions = (
            len(current),
            sum(p.version for p in current.values()),
        )
        self.outcome.withdrawals = sum(p.state == "withdrawn" for p in current.values())
        return found + await self.message_differences()

    async def product_differences(self, node, current):
        def is_entitled(name):
            return node.unit in READERS[self.rule_of_name[name]]

        def is_own(name):
            return name.startswith(f"Forest fire/{node.unit} ")

        in_folder = {
            filename: hashlib.sha256(content).hexdigest()
            for filename, content in contents(self.folder_of(node)).items()
            if not filename.startswith(".")
        }
        for name in map(self.name_of_hash.get, [*node.stored_files(), *in_folder.values()]):
            assert is_own(name) or is_entitled(name), f"{node.unit} has {name}"
        # A second copy would lie under a second file name.
        assert all(self.name_of_hash[h] == f"Forest fire/{f}" for f, h in in_folder.items()), (
            in_folder
        )
        receipts = Counter(
            (entry.id, entry.version, entry.unit)
            for entry in await node.api.fetch_log()
            if entry.event == "fetched"
        )
        assert max(receipts.values(), default=1) == 1, receipts.most_common(1)

        due = [
            product
            for product in current.values()
            if product.state != "withdrawn"
            and is_entitled(product.name)
            and not is_own(product.name)
        ]
        self.outcome.copies += len(due)
        held = [c.sha256 for c in await node.api.received() if c.state != "withdrawn"]
        stored = [h for h in node.stored_files() if not is_own(self.name_of_hash[h])]
        found = [
            (node.unit, "not in folder", p.name)
            for p in due
            if in_folder.get(p.filename) != p.sha256
        ]
        for what, hashes in (("held", held), ("stored", stored)):
            if sorted(hashes) != sorted(product.sha256 for product in due):
                found.append((node.unit, what, set(hashes) ^ {product.sha256 for product in due}))
        return found

    async def message_differences(self):
        sent, received = Counter(), Counter()
        for node in self.nodes.values():
            for line in await node.api.chat():
                assert node.unit in (line.unit, line.to)
                (received if line.state == "received" else sent)[line.unit, line.to, line.text] += 1
        assert self.accepted_lines <= set(sent)
        assert max((sent | received).values()) == 1 and set(received) <= set(sent)
        self.outcome.messages = len(sent)
        return list(sent - received)
