"""A whole case, as the API shows it."""

import msgspec

from talaia.node.products.tables import products
from talaia.node.triage import rule_sets
from talaia.node.triage.assessing import assess
from talaia.node.triage.records import Record, Records
from talaia.node.triage.tables import cases
from talaia.wire.api import triage as api
from talaia.wire.database import Transaction


def assessment_of(tx: Transaction, case: Record, language: str) -> api.Assessment:
    assessment = assess(rule_sets.stored(tx, case.rules[-1]), case.call, language)
    for item in assessment.facts:
        if item.source and item.source.kind != "rule":
            said = (case.officer if item.source.kind == "officer" else case.ship)[item.fact]
            item.source.by, item.source.at = said.by, said.at
    return assessment


def show(tx: Transaction, records: Records, case: Record, language: str) -> api.Case:
    summary = msgspec.convert(tx.find(cases, id=case.id)[0].summary, api.CaseSummary)
    product = tx.get(products, id=case.product, withdrawn=False) if case.product else None
    return api.Case(
        **msgspec.structs.asdict(summary),
        assessment=assessment_of(tx, case, language),
        timeline=records.timeline(tx, case.id),
        alert=case.heard.alert if case.heard else None,
        workgroup=case.workgroup,
        roles=list(case.roles),
        rules_outdated=case.rules[-1] != rule_sets.id_in_force(tx),
        product=product.id if product else None,
        shared_with=product.rules if product else [],
    )
