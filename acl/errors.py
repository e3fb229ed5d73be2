"""What can be wrong with a signature, a card or a rule."""


class Forged(ValueError):
    """Signed or sealed text that is damaged, or was not made by the key it should be."""


class Revoked(ValueError):
    """A genuine card that no longer counts."""


class BadUnit(ValueError):
    """A unit's ID or attribute that cannot be used."""


class BadRule(ValueError):
    """An access rule that cannot be read."""
