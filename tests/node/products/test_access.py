from msgspec.structs import replace

from talaia.acl.keys import Key, peek
from talaia.acl.manifests import Manifest
from talaia.client import NodeClient
from talaia.node.delivery.tables import outbox
from talaia.node.products.tables import versions
from talaia.wire.protocol.transfers import HeldCopy, Offer, Withdrawal
from tests.support.checks import contents, noise, refused
from tests.support.waiting import eventually


async def as_account(node, name, role, duties=()):
    await node.api.set_account(name, role, duties)
    return NodeClient(node.api.url, (await node.api.token(name)).token)


async def test_the_owner_answers_a_forbidden_product_exactly_like_a_missing_one(owner, reader):
    secret = await owner.api.publish(b"x", "Secret", ["discipline=police"])
    missing = secret.id[:8] + "a" * 12
    link = reader.link_to(owner)

    for route in ("", "?version=1", "/content", "/content?version=1"):
        answers = [
            await refused(link.call("GET", f"/peer/products/{product}{route}", Offer), "not_found")
            for product in (secret.id, missing)
        ]
        assert answers[0] == answers[1]


async def test_a_reader_passes_a_copy_to_nobody_but_its_owner(federation, owner, reader):
    third = await federation.add("Third")
    product = await owner.api.publish(b"x", "Map", ["Reader"])
    await reader.api.fetch(product.id)
    link = third.link_to(reader)

    for route in ("products/{}", "products/{}/content", "copies/{}"):
        await refused(link.call("GET", f"/peer/{route.format(product.id)}", Offer), "not_found")
    assert await link.call("GET", "/peer/copies", list[HeldCopy]) == []
    assert len(await owner.link_to(reader).call("GET", "/peer/copies", list[HeldCopy])) == 1


async def test_a_tampered_file_is_refused_and_no_receipt_is_sent(owner, reader, folder, tmp_path):
    content = noise(100_000)
    product = await owner.api.publish(content, "Map", ["Reader"])
    stored = next(owner.home.store_folder.glob("??/*"))
    await reader.api.subscribe("Other", folder)

    for tampered in (content[:500] + b"!" + content[501:], content[:-1], content + b"!"):
        stored.write_bytes(tampered)
        await refused(reader.api.fetch(product.id, tmp_path / "out"), "tampered")

    assert not (tmp_path / "out").exists()
    assert (reader.stored_files(), await reader.held()) == ([], {})
    assert await owner.distribution(product.id) == {"Reader": "notified"}

    stored.write_bytes(content)
    await reader.api.fetch(product.id, tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == content


async def test_a_manifest_of_another_key_or_product_is_refused(owner, reader):
    product = await owner.api.publish(b"x", "Map", ["Reader"])
    other = await owner.api.publish(b"y", "Other", ["Reader"])
    database = owner.core.database
    signed = {r.product: r.manifest for r in await database.read(lambda tx: tx.find(versions))}
    manifest = peek(signed[product.id], Manifest)

    for forged in (
        Key.generate().sign(manifest),
        owner.key.sign(replace(manifest, unit="Reader")),
        signed[other.id],
    ):
        await database.write(
            lambda tx, forged=forged: tx.change(
                versions, product=product.id, version=1, manifest=forged
            )
        )
        await refused(reader.api.fetch(product.id), "bad_signature")
    assert reader.stored_files() == []


async def test_a_role_keeps_a_product_to_those_users_and_out_of_folders(owner, reader, folder):
    await reader.api.subscribe("/", folder)
    rule = "country=FR/role=Incident Commander"
    product = await owner.api.publish(b"orders", "Orders", [rule], filename="orders")
    await eventually(reader.stored_files)
    await owner.api.publish(b"x", "Open", ["Reader"], filename="open")
    await eventually(lambda: contents(folder), {"open": b"x"})

    async with (
        await as_account(reader, "chief", "responder", ["incident commander"]) as chief,
        await as_account(reader, "crew", "operator", ["driver"]) as crew,
    ):
        assert [found.roles for found in (await chief.query("Orders")).products] == [
            ("incident commander",)
        ]
        held = (await chief.fetch(product.id)).product
        await chief.acknowledge(product.id)
        for other in (crew, reader.api):
            assert (await other.query("Orders")).products == []
            assert product.id not in [copy.id for copy in await other.received()]
            await refused(other.fetch(product.id), "not_found")
            await refused(other.save(held, folder / "stolen"), "not_found")
            await refused(other.acknowledge(product.id), "not_found")

    await owner.api.share(product.id, [rule, "discipline=fire"])
    await eventually(lambda: contents(folder).get("orders"), b"orders")


async def test_narrowing_to_a_role_reaches_a_copy_already_held(owner, reader):
    product = await owner.api.publish(b"orders", "Orders", ["Reader"])
    held = (await reader.api.fetch(product.id)).product

    await owner.api.share(product.id, ["Reader/role=incident commander"])

    await eventually(reader.held, {product.id: "withdrawn"})
    await refused(reader.api.save(held, reader.log), "not_found")


async def test_each_role_may_do_only_its_part(owner, folder):
    product = await owner.api.publish(b"x", "Map", private=True)
    async with (
        await as_account(owner, "screen", "viewer") as viewer,
        await as_account(owner, "desk", "operator") as operator,
    ):
        await viewer.fetch(product.id, folder.with_name("copy"))
        await refused(viewer.publish(b"x", "Map", ["everyone"]), "forbidden")
        await refused(viewer.share(product.id, ["everyone"]), "forbidden")
        await refused(viewer.withdraw(product.id), "forbidden")
        await operator.subscribe("Map")
        await refused(operator.subscribe("Map", folder), "forbidden")
        await refused(operator.set_policy("/", ["everyone"]), "forbidden")
        await refused(operator.catalogue_token(), "forbidden")

    async def reads():
        return [(entry.event, entry.account) for entry in await owner.api.fetch_log()]

    await eventually(reads, [("read", "screen")])


async def test_only_its_owner_can_withdraw_a_product(federation, owner, reader):
    third = await federation.add("Third")
    product = await owner.api.publish(b"x", "Map", ["everyone"])
    await reader.api.fetch(product.id)

    forged = Withdrawal(product.id, 2**52)
    await third.core.database.write(lambda tx: third.core.outbox.send(tx, "Reader", forged))

    async def states():
        return [item.state for item in await third.waiting()]

    await eventually(states, ["parked"])
    assert await reader.held() == {product.id: "fetched"}


async def test_a_reader_learns_nothing_of_the_other_readers(federation, owner, reader):
    other = await federation.add("Hidden Partner")
    catalogue, direct = reader.link_to(federation.catalogue), reader.link_to(owner)
    everything = {"CD": "/"}
    received = [await catalogue.call("POST", "/catalogue/sub", dict, everything)]

    async with catalogue.open("GET", "/catalogue/events") as stream:
        product = await owner.api.publish(b"x", "Map", ["Reader", "Hidden Partner"])
        received.append(await stream.content.readuntil(b"event: publication"))
        received.append(await stream.content.readuntil(b"\n\n"))
    for node in (reader, other):
        await node.api.fetch(product.id)
    offer = await direct.call("GET", f"/peer/products/{product.id}", Offer)
    received += [
        await catalogue.call("POST", "/catalogue/query", dict, everything),
        await catalogue.call("GET", "/catalogue/pub", dict, everything),
        await direct.call("POST", "/peer/query", dict, {"patterns": ["/"]}),
        (offer, peek(offer.manifest, Manifest)),
    ]
    await owner.api.withdraw(product.id)
    await owner.settled()
    sent = await owner.core.database.read(lambda tx: tx.find(outbox, recipient="Reader"))
    received.append([row.body for row in sent])

    assert all(product.id in str(item) for item in received[2:])
    assert "hidden" not in str(received).lower()
