"""Translations: standard terms in the unit's own language, and what people translate by hand."""
