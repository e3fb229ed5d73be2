from talaia.formats.edxl import write_sitrep
from talaia.wire.api.sitreps import Draft
from tests.formats.edxl.samples import FIRE, report_of

SITREP = write_sitrep(report_of(FIRE))


def send(node, **options):
    return node.api.create_sitrep(Draft(**{"document": SITREP, "send": True} | options))


async def field(client):
    """The essentials of each report in an account's field feed."""
    items = await client._call("GET", "field", list)
    return {item["id"]: item["essentials"] for item in items}


async def held(client):
    return [report.id for report in await client.sitreps()]


async def progress(node, report):
    return {one.unit: one.state for one in await node.api.sitrep_distribution(report.id)}
