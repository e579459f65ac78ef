"""Who transmits in each slot."""
