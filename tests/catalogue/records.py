"""Records as a node sends them, which is also the quick way to publish many names."""

from talaia.acl.encoding import short_hash
from talaia.acl.manifests import product_id


def product(member, name, version=1, **changes):
    return {
        "id": product_id(member.unit, name.lower()),
        "revision": version,
        "name": name,
        "version": version,
        "published_at": "2019-04-01T10:30:00+00:00",
        "rules": ["everyone"],
    } | changes


def subscription(pattern):
    return {"id": short_hash(pattern, length=20), "revision": 1, "pattern": pattern, "active": True}


async def put(member, products=(), subscriptions=()):
    records = {"products": list(products), "subscriptions": list(subscriptions)}
    return await member.ok("PUT", "/catalogue/records", records)
