"""Named areas and places that this unit has imported."""
