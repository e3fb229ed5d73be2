"""Who belongs to the federation: invitations, cards and suspension."""
