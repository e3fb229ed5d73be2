"""Reading /metrics with the parser of Prometheus's client library."""

import aiohttp
from prometheus_client.parser import text_string_to_metric_families


def figures_in(text):
    """Each value by its name without `talaia_`, followed by its labels' values if it has any."""
    return {
        " ".join([sample.name.removeprefix("talaia_"), *sample.labels.values()]): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


async def scrape(server, token=None):
    token = token or (await server.api.token("admin")).token
    url, headers = (
        f"http://127.0.0.1:{server.api_port}/metrics",
        {"Authorization": f"Bearer {token}"},
    )
    async with aiohttp.request("GET", url, headers=headers, raise_for_status=True) as reply:
        return await reply.text()
