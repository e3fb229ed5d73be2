"""A text area with one NAME=VALUE on each line."""

from talaia.console.visits import Mistake, Visit


def pairs_in(visit: Visit, field: str) -> list[tuple[str, str]]:
    pairs = []
    for line in visit.texts(field):
        name, _, value = (part.strip() for part in line.partition("="))
        if not (name and value):
            problem = visit.gettext("Write a name, = and a value in: %(line)s", line=line)
            raise Mistake(problem, field)
        pairs.append((name, value))
    return pairs
