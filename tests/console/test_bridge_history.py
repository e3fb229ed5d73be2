from tests.node.ship.bus.support import BUTTON, HULL, add_ferry, reading


async def test_a_viewer_looks_through_a_topic_but_not_a_medical_one(federation, browse):
    ferry = await add_ferry(federation)
    sent = [reading(n, component_id=f"shm_{n % 2}", note="<b>" + "x" * n) for n in range(102)]
    await ferry.api.ship_post(HULL, sent)
    await ferry.api.ship_post(BUTTON, {"ID": "SB0001", "event_id": 0})
    tab = await browse(ferry, "watch", "viewer")
    await tab.go("bridge/voyage")
    await tab.sees(BUTTON)
    assert await tab.page.get_by_role("link", name=BUTTON).count() == 0
    await tab.follow(HULL)
    await tab.sees("roll: 101.0 · note: <b>")
    await tab.review("bridge-history")
    await tab.fill("Only this device or ship", "shm_0")
    await tab.press("Filter")
    await tab.sees("roll: 2.0 ·")
    await tab.follow("Older entries")
    await tab.sees("roll: 0.0 ·")
    assert await tab.page.locator("#messages li").count() == 1
