"""The engine's messages as a page says them: a field by its label, and no key or flag."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from ruinlab.errors import RuinlabError, own_fault
from ruinlab.exhibits.files import in_labels
from ruinlab.study import Study
from ruinlab.study.claims_table import ClaimsTable
from ruinlab.study.messages import field_label, label
from ruinlab.study.tables import PositionTable

_FILE_ENDINGS = "csv|tsv|txt|dat|xls[xmb]?|ods|parquet|toml|json|gz|zip"
# A dotted key, which may head a line and then be followed by its line's name.
_KEY = re.compile(
    rf"(?<![\w./\\-])((?:{'|'.join(Study.model_fields)})(?:\.\w+)+)(?: \([^()]*\)(?=:))?(:?)"
)
_BARE_KEYS = (key for table in (PositionTable, ClaimsTable) for key in table.model_fields)
_BARE_KEY = re.compile(rf"(?<= )({'|'.join(k for k in _BARE_KEYS if '_' in k)})(?=[ ,;]|\.?$|\. )")
# What is to be typed into a study's file, and what a page offers in its place.
_FOR_A_FILE = {
    r" The nearest valid one is \[\[.*\]\]\.?": "",
    r'with “Where”, such as "([^"=]+)=[^"]*"': r"under “Only rows with \1”",
}

_log = logging.getLogger(__name__)


def message_for(error: Exception, draft: Mapping[str, Any] | None = None) -> str:
    """The one place where an error becomes words. A fault of ours is also logged."""
    if isinstance(error, RuinlabError):
        return without_keys(str(error), draft)
    _log.error("A page met an unexpected error", exc_info=error)
    return own_fault(error)


def without_keys(text: str, draft: Mapping[str, Any] | None = None) -> str:
    """For any message, warning or note. The `draft` gives its lines' names."""

    def labelled(found: re.Match[str]) -> str:
        if re.search(rf"\.({_FILE_ENDINGS})$", found[1], re.IGNORECASE):
            return found[0]
        return f"{label(found[1], draft)}:" if found[2] else f"“{label(found[1], draft)}”"

    text = _KEY.sub(labelled, in_labels(text))
    text = _BARE_KEY.sub(lambda found: f"“{field_label(found[0])}”", text)
    for pattern, on_a_page in _FOR_A_FILE.items():
        text = re.sub(pattern, on_a_page, text)
    return text
