import itertools

import pytest

from talaia.formats.errors import FormatError
from talaia.formats.rules import (
    RULE_KEYS,
    Choice,
    Flag,
    Number,
    Several,
    Text,
    compile_condition,
    compile_template,
    read_rule_file,
    read_rules,
)

FACTS = {
    "age": Number(),
    "limit": Number(),
    "drill": Flag(),
    "a": Flag(),
    "b": Flag(),
    "name": Text(),
    "task": Choice(("6.3", "wait_help", "Follow path")),
    "needs": Several(("stretcher", "oxygen")),
}
FILE = """\
title = "A # in a text"  # and a "comment
when.at = 1979-05-27 07:32:00.5

[[rule]]
id = "first"
when = '''
age > 50
  and drill'''
say = "Hello {name}"
to = [
  "crew",  # ]
  "all",
]

[[ rule ]]
id = "second"
say = \"""
[[rule]] ""
{age}\"""
[rule.more]
"x.y" = { weight = 2, list = [{ deep = 1.5 }] }
"""


def load(content):
    root = read_rule_file(content)
    root.allow("title", "when", "rule")
    rules = read_rules(root, FACTS)
    for rule in rules:
        rule.table.allow(*RULE_KEYS, "say", "to", "more")
        rule.table.template("say", FACTS)
        rule.table.texts("to", ("crew", "all"))
        if "more" in rule.table:
            rule.table.table("more").table("x.y").integer("weight", least=1, most=9)
    return [(rule.id, rule.line, rule.when.text) for rule in rules]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_rules_keep_their_lines_however_the_file_was_saved(encoding, newline):
    content = FILE.replace("\n", newline).replace("id =", "ID =").encode(encoding)
    assert load(content) == [("first", 4, "age > 50 and drill"), ("second", 15, "true")]


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("and drill", "and dril", 8, "did you mean 'drill'"),
        ("age > 50", "age > old", 7, "expected a number"),
        ("age > 50", "task == wait_hlep", 7, "did you mean 'wait_help'"),
        ('say = "Hello', 'sya = "Hello', 9, "did you mean 'say'"),
        ("{name}", "{nmae}", 9, "did you mean 'name'"),
        ("{name}", "{name.__class__}", 9, "is not a placeholder"),
        ("{age}", "{age", 19, "stands alone"),
        ('"all"', '"passengers"', 12, "write one of crew, all"),
        ('"second"', '"FIRST"', 16, "line 4 is also called"),
        ('id = "second"', "", 15, "`id` is missing"),
        ('id = "second"', 'id = "second"\nId = "x"', 17, "given twice"),
        ('"second"', "“second”", 16, "straight quotes"),
        ("weight = 2", "weight = 12", 21, "from 1 to 9"),
        ("weight = 2", "weight = nan", 21, "from 1 to 9"),
        ("weight = 2", "weight = 2.5", 21, "whole number"),
        ("weight = 2", 'weight = "2"', 21, "without quotes"),
        ("when.at", "when" + ".at" * 40, 2, "more than 32 parts"),
    ],
)
def test_a_fault_names_its_line(old, new, line, cause):
    with pytest.raises(FormatError, match=cause) as raised:
        load(FILE.replace(old, new))
    assert raised.value.line == line


@pytest.mark.parametrize("text", ["a = " + "[" * 5000, "#" * 600_000, "a = " + "9" * 5000])
def test_an_absurd_file_is_refused(text):
    with pytest.raises(FormatError):
        read_rule_file(text)


@pytest.mark.parametrize(
    "text, values, result",
    [
        ("age > 50", {"age": 51}, True),
        ("age > 50", {"age": 50}, False),
        ("age>=-2.5", {"age": 0}, True),
        ("age > 50", {}, None),
        ("not age > 50", {"age": None}, None),
        ("age <= limit", {"age": 3, "limit": 3}, True),
        ("age <= limit", {"age": 3}, None),
        ("age is known", {"age": 0}, True),
        ("age is unknown", {}, True),
        ("AGE IN [1, 2,]", {"age": 2}, True),
        ("task not in [6.3, 'follow PATH']", {"task": "Follow path"}, False),
        ("task not in [6.3]", {}, None),
        ("task != wait_help", {"task": "6.3"}, True),
        ("name = 'Ana'", {"name": "Ana"}, True),
        ("needs has oxygen", {"needs": {"oxygen"}}, True),
        ("needs has oxygen", {"needs": ()}, False),
        ("drill == false", {"drill": False}, True),
        ("true or false and false", {}, True),
        ("(true or false) and false", {}, False),
    ],
)
def test_conditions(text, values, result):
    assert compile_condition(text, FACTS).test(values) is result


def test_unknown_lies_between_false_and_true():
    order = [False, None, True]
    both, either = compile_condition("a and b", FACTS), compile_condition("a or b", FACTS)
    assert both.facts == ("a", "b")
    for a, b in itertools.product(order, order):
        assert both.test({"a": a, "b": b}) is min(a, b, key=order.index)
        assert either.test({"a": a, "b": b}) is max(a, b, key=order.index)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("__import__('os').getcwd()", "is not a fact"),
        ("age", "expected a comparison"),
        ("age > 5,5", "expected `and`"),
        ("age == unknown", "write `age is unknown`"),
        ("task is wait_help", "compare values with"),
        ("task > 6.3", "expected `==`"),
        ("name == Ana", "in quotes"),
        ("needs == oxygen", "expected `has`"),
        ("task in []", "expected a value"),
        ("(drill", "the condition ends"),
        ("drill and", "the name of a fact"),
        ("(" * 500 + "drill" + ")" * 500, "nested"),
    ],
)
def test_a_wrong_condition_says_why(text, cause):
    with pytest.raises(FormatError, match=cause):
        compile_condition(text, FACTS)


def test_a_template_leaves_values_as_text():
    template = compile_template("{{{name}}} is {age}, {limit}", FACTS)
    assert template.fill({"name": "{age}", "age": 7.0}) == "{{age}} is 7, ?"
