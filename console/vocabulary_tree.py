"""The vocabulary as a tree to walk, with the number of products that each step would leave."""

import functools
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from talaia.naming import Name, NamingError, Pattern, Term, Vocabulary, decode, encode, fold
from talaia.naming.binding import bind
from talaia.naming.syntax import split
from talaia.naming.vocabulary import BBOX, HAZARD_TYPE, LABEL, UNIT, Token

PRODUCT_KINDS = "HEIMDALL product"
_MOST_WORDS = 20


@dataclass
class Branch:
    """`element` is what choosing it adds to a pattern. A field is only a heading, and has none."""

    label: str
    element: str = ""
    token: Token | None = None
    count: int = 0
    branches: list["Branch"] = field(default_factory=list)


def counted_tree(vocabulary: Vocabulary, names: Sequence[Name]) -> list[Branch]:
    """The branches that lead to at least one of the names."""
    counts = Counter(token for name in names for token in name.tokens)

    def pruned(branches: list[Branch]) -> list[Branch]:
        counted = (
            replace(b, count=counts[b.token] if b.token else 0, branches=pruned(b.branches))
            for b in branches
        )
        kept = []
        for branch in counted:
            # A heading with nothing to choose directly under it gives way to what is below.
            has_choice = branch.count or any(below.count for below in branch.branches)
            kept += [branch] if has_choice else branch.branches
        return kept

    return pruned(_whole_tree(vocabulary))


def other_words(vocabulary: Vocabulary, names: Sequence[Name]) -> list[Branch]:
    """The commonest labels and text values that the tree does not have, such as most places."""
    spellings: dict[tuple[str, ...], str] = {}
    uses: Counter[tuple[str, ...]] = Counter()
    for name in names:
        measured = {key for key, _ in name.quantities}
        for element in bind(split(name.text), vocabulary):
            term = vocabulary.term_of(element.head)
            is_free = term is None or (bool(element.operator) and term.type == "text")
            if is_free and vocabulary.key_of(element.head) not in (BBOX, UNIT, *measured):
                spellings.setdefault((element.head, *element.values), element.text)
                uses[element.head, *element.values] += 1
    words = []
    for key, _ in uses.most_common(_MOST_WORDS):
        try:
            pattern = Pattern.parse(spellings[key], vocabulary)
        except NamingError:
            continue
        count = sum(map(pattern.matches, names))
        words.append(Branch(decode(spellings[key]), spellings[key], count=count))
    return words


@functools.lru_cache(maxsize=2)
def _whole_tree(vocabulary: Vocabulary) -> list[Branch]:
    """A term that stands in several places is kept at the shallowest."""
    terms = {term.name: term for term in vocabulary.terms}
    narrower: dict[str, list[str]] = defaultdict(list)
    for term in terms.values():
        for broader in term.broader:
            narrower[broader].append(term.name)
    below = {name for term in terms.values() for name in (*term.children, *term.choices)}
    tops = [name for name, term in terms.items() if name not in below and not term.broader]
    first = [vocabulary.term_of(HAZARD_TYPE), vocabulary.find("Status")]
    order = [*(term.name for term in first if term), *terms[PRODUCT_KINDS].children, *tops]

    roots: list[Branch] = []
    seen: set[tuple[str, str]] = {("", PRODUCT_KINDS)}
    waiting: deque[tuple[list[Branch], str, str]] = deque((roots, "", name) for name in order)
    while waiting:
        siblings, of_field, name = waiting.popleft()
        if (of_field, name) in seen:
            continue
        # A choice can stand under several fields, but is then not repeated as a bare label.
        seen |= {(of_field, name), ("", name)}
        term = terms[name]
        siblings.append(branch := _branch(term, of_field))
        broadest = [c for c in term.choices if not set(terms[c].broader) & set(term.choices)]
        waiting += [(branch.branches, name, choice) for choice in broadest]
        waiting += [(branch.branches, of_field, each) for each in narrower[name]]
        waiting += [(branch.branches, "", child) for child in term.children]
    return roots


def _branch(term: Term, of_field: str) -> Branch:
    if term.type is not None:
        return Branch(term.name)
    if fold(of_field) in ("", HAZARD_TYPE):
        return Branch(term.name, encode(term.name), (LABEL, fold(term.name)))
    element = f"{encode(of_field)}={encode(term.name)}"
    return Branch(term.name, element, (fold(of_field), fold(term.name)))
