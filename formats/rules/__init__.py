"""Rules kept as data: reading them, checking them and testing their conditions.

    root = read_rule_file(content)
    root.allow("rule")
    facts = {"age": Number(), "language": Choice(("en", "el")), "drill": Flag(), "name": Text()}
    for rule in read_rules(root, facts):
        rule.table.allow(*RULE_KEYS, "say")
        say = rule.table.template("say", facts)
        if rule.when.test(values):
            print(rule.id, rule.line, say.fill(values))

The file's own keys are its user's to define. Every fault is a `FormatError` with its line.
"""

from talaia.formats.rules.conditions import ALWAYS, Condition, compile_condition
from talaia.formats.rules.facts import Choice, Fact, Facts, Flag, Number, Several, Text, Values
from talaia.formats.rules.file import (
    MAX_RULE_FILE_CHARS,
    RULE_KEYS,
    Rule,
    read_rule_file,
    read_rules,
    rule_text,
)
from talaia.formats.rules.spelling import unknown
from talaia.formats.rules.table import Table
from talaia.formats.rules.templates import Template, compile_template

__all__ = [
    "ALWAYS",
    "MAX_RULE_FILE_CHARS",
    "RULE_KEYS",
    "Choice",
    "Condition",
    "Fact",
    "Facts",
    "Flag",
    "Number",
    "Rule",
    "Several",
    "Table",
    "Template",
    "Text",
    "Values",
    "compile_condition",
    "compile_template",
    "read_rule_file",
    "read_rules",
    "rule_text",
    "unknown",
]
