"""Good input with something wrong in it, which gets further into a reader than noise does."""

import copy
import re

from tests.formats.edxl.samples import damaged

TEXTS = [
    *["", " ", "\x00", "a\x00b", "\r\n", "x" * 300, "é" * 3000, "\U0001f525", "\ufffe", "\u202e"],
    *["%", "%ff", "..", "/", "'\"", "<&>", "{", "{0}", "\\", "*", ":", "ß", "İ", "٣", "²"],
    *["-1", "0", "1e999", "nan", "inf", "9" * 20, "9" * 5000, "null"],
    *["0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "2026-02-30", "2026-01-01T00:00"],
]
NUMBERS = [0, -1, 2**31, 2**53, 2**63 - 1, 2**63, -(2**63) - 1, 10**400, 1e308, -1e308, 5e-324, 0.5]
OTHERS = [None, True, [], {}, [[]], [None], {"": None}, {"a\x00": 1}]

_TOKEN = re.compile(r"\w+|\s+|.", re.DOTALL)


def spoilt_text(rng, text):
    """With a few words or signs replaced, repeated, moved or left out."""
    tokens = _TOKEN.findall(text) or [""]
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        at, other = rng.randrange(len(tokens)), rng.choice(tokens)
        awkward = rng.choice(TEXTS)
        moves = (awkward, awkward, tokens[at] + awkward, other, other + tokens[at], "")
        tokens[at] = rng.choice((*moves, tokens[at][:40] * rng.choice((2, 2, 1200))))
    return "".join(tokens)


def spoilt_bytes(rng, data):
    try:
        if rng.random() < 0.6:
            return spoilt_text(rng, data.decode()).encode()
    except UnicodeDecodeError:
        pass
    return damaged(data, rng.getrandbits(32))


def places(value, path=()):
    """The path to each value inside a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def spoilt_json(rng, value):
    """With one value replaced, mostly by an awkward one of the same type, or one key changed."""
    holder = [copy.deepcopy(value)]
    *parents, key = rng.choice(list(places(holder))[1:] or [(0,)])
    parent = holder
    for step in parents:
        parent = parent[step]
    old, move = parent[key], rng.random()
    if move < 0.1 and isinstance(parent, dict):
        parent[rng.choice(TEXTS)] = parent.pop(key)
    elif move < 0.15 and parents:
        del parent[key]
    elif move < 0.8 and isinstance(old, str):
        parent[key] = rng.choice((rng.choice(TEXTS), spoilt_text(rng, old)))
    elif move < 0.8 and type(old) in (int, float):
        parent[key] = rng.choice(NUMBERS)
    else:
        parent[key] = copy.deepcopy(rng.choice(rng.choice((TEXTS, NUMBERS, OTHERS))))
    return holder[0]
