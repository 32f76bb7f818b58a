"""A warning says that an answer may be far off, and how to mend it. A note says what was done."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class ModelWarning:
    code: str
    text: str
    """What may be wrong, how far it could move the answer, and the key that mends it."""
    action: str = ""
    """What making the `changes` does, in a few words for a button."""
    changes: Mapping[str, Any] = field(default_factory=dict)
    """The study's dotted keys and their new values, in order; None removes a key."""
