"""The joint method: grouping, schedule and paths optimised together. See docs/method.md."""
