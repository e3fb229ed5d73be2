import pytest

from tests.node.areas.land import COUNTIES, PROVINCES, TOWNS


@pytest.fixture
def bring(owner, tmp_path):
    """Import bytes as a file of this name."""

    def bring(name, content, *level, **options):
        file = tmp_path / name
        file.write_bytes(content)
        return owner.api.import_areas(file, *level, **options)

    return bring


@pytest.fixture
async def land(owner, bring):
    for level, content in (("town", TOWNS), ("province", PROVINCES), ("county", COUNTIES)):
        await bring(f"{level}.geojson", content)
    return owner.api
