"""The nodes of a real mission."""
