"""Scenario files: the explicit form, and the shorthands that resolve to it."""
