"""Reading patterns as this federation means them: with its vocabulary and its units' IDs."""

from talaia.naming import Pattern
from talaia.wire.lexicon import Lexicon
from talaia.wire.limits import MAX_SUBSCRIPTIONS
from talaia.wire.roster import Roster


class Patterns:
    def __init__(self, lexicon: Lexicon, roster: Roster) -> None:
        self._lexicon = lexicon
        self._roster = roster
        self._cache: tuple[object, object, dict[str, Pattern]] = (None, None, {})

    def parse(self, text: str) -> Pattern:
        units = self._roster.directory.by_folded_id
        return Pattern.parse(text, self._lexicon.vocabulary, units=units)

    def stored(self, text: str) -> Pattern:
        """A pattern that was accepted earlier, perhaps under another vocabulary."""
        vocabulary, units = self._lexicon.vocabulary, self._roster.directory.by_folded_id
        for_vocabulary, for_units, parsed = self._cache
        is_stale = for_vocabulary is not vocabulary or for_units is not units
        if is_stale or len(parsed) > 2 * MAX_SUBSCRIPTIONS:
            parsed = {}
            self._cache = (vocabulary, units, parsed)
        if text not in parsed:
            parsed[text] = Pattern.parse(text, vocabulary, units=units, lenient=True)
        return parsed[text]
