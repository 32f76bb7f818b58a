"""What can go wrong through no fault of the program. Each message says what to do about it."""

from collections.abc import Iterable


class RuinlabError(Exception):
    """A problem that the user can mend: shown as a message, never as a traceback."""


class StudyError(RuinlabError, ValueError):
    """A study that cannot be used as written. The message names the key."""

    def __init__(self, message: str, faults: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.faults = faults or {}
        """What is wrong, by dotted key, for a form to show beside its fields."""


class DataError(RuinlabError, ValueError):
    """A claims file or triangle that cannot be read, or is ambiguous."""

    table = ""
    """The dotted key of the table that names the file, where a study does."""


class ChoiceError(DataError):
    """A file that can be read in several ways: setting `option` to one of `choices` settles it.

    For `where`, the choices are the values of `column`.
    """

    def __init__(
        self, message: str, option: str = "", choices: Iterable[str] = (), column: str | None = None
    ) -> None:
        super().__init__(message)
        self.option, self.choices, self.column = option, tuple(choices), column


class NoSolverError(RuinlabError):
    """The method asked for does not apply to this model."""


class UnsupportedError(NoSolverError):
    """The model has a feature that the method does not support. The message names it."""


class StoreError(RuinlabError):
    """A run that cannot be found, read or written."""


class ClusterError(RuinlabError):
    """A cluster that cannot be reached or cannot do the work."""


class Cancelled(RuinlabError):
    """The user stopped the work."""


def own_fault(error: Exception) -> str:
    """What a user is told of an error that is not theirs to mend."""
    return f"ruinlab met a fault of its own ({type(error).__name__}). The server's log has more."
