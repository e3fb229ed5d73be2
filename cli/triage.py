"""The group `triage`."""

from talaia.cli import triage_cases, triage_rules, triage_sharing
from talaia.cli.plumbing import Group

triage = Group(
    "triage",
    """Assess a call at a rescue centre, and keep it as a case.

    The result supports the officer's judgement, and never replaces it.

    Examples:
      talaia triage assess answers.json
      talaia triage open 'Overdue yacht' event=overdue persons=1
      talaia triage answer ID age=56 location=route
      talaia triage show ID
    """,
    commands=[
        triage_rules.assess,
        *triage_cases.COMMANDS,
        *triage_sharing.COMMANDS,
        triage_rules.rules,
        triage_rules.menu,
    ],
)
