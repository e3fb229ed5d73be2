"""Chapter: the rescue centre assesses the call."""

from talaia.cli.demo_cast import RESCUE
from talaia.cli.demo_narrator import Narrator, require, until
from talaia.cli.demo_stage import Stage
from talaia.wire.api.triage import Case


async def play(stage: Stage, narrator: Narrator) -> None:
    rescue = stage.nodes[RESCUE]
    with narrator.step(
        "The rescue centre's case is assessed as distress",
        "The mayday opened it, filled in from the ship's data. What nobody has answered yet counts "
        "as a range, and never as zero.",
    ):

        async def updated_case() -> Case | None:
            (summary,) = await rescue.cases()
            found = await rescue.case(summary.id)
            facts = {item.fact: item.value for item in found.assessment.facts}
            return found if facts["incident"] == "fire" else None

        case = await until(updated_case, "The case had not heard of the fire")
        verdict = (case.phase, case.worst_case, case.drill)
        require(verdict == ("distress", "distress", True), f"The case is {verdict}.")
        (lowest, highest), reason = case.total, case.assessment.reasons[0]
        narrator.checked(
            f"Distress, in a drill, with a total of {lowest} to {highest}. "
            f'Rule {reason.rule}: "{reason.text}"'
        )
        narrowed = (await rescue.answer_case(case.id, {"equipment": "well_equipped"})).total
        require(narrowed[1] - narrowed[0] < highest - lowest, f"The total is still {narrowed}.")
        narrator.checked(f"One answer by the officer narrows it to {narrowed[0]} to {narrowed[1]}.")
