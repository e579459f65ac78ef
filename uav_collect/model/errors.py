"""Every failure that a user can cause or must hear about."""

from __future__ import annotations


class UavCollectError(Exception):
    """Base of this package's errors. Its text is written for the user."""


class InputError(UavCollectError, ValueError):
    """Bad input: `source` is the file, `field` the place in it, `cause` what is wrong."""

    def __init__(self, cause: str, field: str = "", source: str = "") -> None:
        super().__init__(cause, field, source)
        self.cause, self.field, self.source = cause, field, source

    def __str__(self) -> str:
        return ": ".join(part for part in (self.source, self.field, self.cause) if part)

    def within(self, source: str) -> InputError:
        """The same error, placed in `source` unless it already names a file."""
        return InputError(self.cause, self.field, self.source or source)


class NoPlanError(UavCollectError):
    """No valid plan was found."""


class InfeasibleError(NoPlanError):
    """No valid plan exists. The text names what binds and what would cure it."""


class UnsupportedError(NoPlanError):
    """The chosen method cannot honour one of the scenario's limits."""


class CancelledError(NoPlanError):
    """Planning was cancelled before it had a valid plan."""
