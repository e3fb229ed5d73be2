"""Standing sharing policies."""

from talaia.console.languages import N_
from talaia.console.node_readers import audience, choices, chosen_rules, require_seen
from talaia.console.sections import Section
from talaia.console.visits import Done, Fragment, Mistake, Reply, View, Visit
from talaia.node.products.routes import OwnerRoutes

SECTION = Section(N_("Sharing policies"), "/console/policies", order=120, needs="set_policy")


@SECTION.get("/console/policies")
async def policies(visit: Visit) -> Reply:
    standing = await visit.call(OwnerRoutes.list_policies)
    return View(
        "policies.html",
        policies=[(policy, await audience(visit, policy.to)) for policy in standing],
        choices=await choices(visit),
        audience=await audience(visit, []),
    )


@SECTION.post("/console/policies/preview")
async def preview(visit: Visit) -> Reply:
    return Fragment("policy_outlook.html", audience=await audience(visit, chosen_rules(visit)))


@SECTION.post("/console/policies")
async def save(visit: Visit) -> Reply:
    rules = chosen_rules(visit)
    if not rules:
        raise Mistake(visit.gettext("Choose at least one reader."), "rules")
    await require_seen(visit, rules)
    with visit.field("pattern"):
        await visit.call(
            OwnerRoutes.set_policy, body={"pattern": visit.text("pattern"), "to": rules}
        )
    return Done(visit.gettext("The policy is saved."))


@SECTION.post("/console/policies/remove")
async def remove(visit: Visit) -> Reply:
    await visit.call(OwnerRoutes.remove_policy, query={"pattern": visit.text("pattern")})
    return Done(visit.gettext("The policy is removed. What it has shared stays shared."))
