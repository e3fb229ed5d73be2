"""The property that every reader has: it refuses in its own way, or what it gives is sound."""

import collections
import traceback

from tests.hard_use.effort import TIMES, seeded
from tests.hard_use.spoiling import spoilt_bytes, spoilt_json, spoilt_text


def holds(read, refusal, samples, check, *, count=300, refuses=True):
    """`check` gets what was read from each sample, and from each spoilt one that is not refused."""
    rng, outcomes, faults = seeded(repr(samples[0])[:100]), collections.Counter(), {}
    for sample in samples:
        check(read(sample))
    for _ in range(count * TIMES):
        sample = rng.choice(samples)
        given = {str: spoilt_text, bytes: spoilt_bytes}.get(type(sample), spoilt_json)(rng, sample)
        try:
            outcomes[_outcome(read, refusal, check, given)] += 1
        except Exception as error:
            place = "".join(traceback.format_tb(error.__traceback__)[-2:])
            faults.setdefault(place, f"{place}{error!r:.300}\n  for {_change(sample, given)}")
    assert not faults, "\n".join(faults.values())
    assert outcomes["read"], "The inputs were too damaged to show anything."
    assert outcomes["refused"] or not refuses, "The inputs were too sound to show anything."


def _outcome(read, refusal, check, given):
    try:
        found = read(given)
    except refusal as error:
        assert str(error).encode() and "\n" not in str(error), "a refusal is one line"
        assert getattr(error, "status", 400) < 500 or error.code == "LdContextNotAvailable"
        return "refused"
    check(found)
    return "read"


def _change(sample, given):
    before, after = repr(sample), repr(given)
    start = next((at for at, (a, b) in enumerate(zip(before, after, strict=False)) if a != b), 0)
    return after[max(0, start - 60) :][:200]


def equal(one, other):
    assert one == other, f"{one!r:.140} != {other!r:.140}"


def round_trip(read, write):
    """A check that what was read can be written, and reads back the same."""
    return lambda found: equal(read(write(found)), found)
