"""Who may enter, and as what: a TOML file of viewers, analysts and administrators."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from ruinlab.errors import RuinlabError
from ruinlab.store import Role

_ROLES = {f"{role.name.lower()}s": role for role in Role}
_GROUP, _EVERYONE = "group:", "*"
_EXAMPLE = 'as in analysts = ["Ann", "group:risk"]'


@dataclass(frozen=True)
class Rights:
    """Names and groups are compared without regard to case."""

    by_name: Mapping[str, Role]
    by_group: Mapping[str, Role]
    groups_claim: str = "groups"

    def role(self, name: str, groups: Iterable[str] = ()) -> Role | None:
        """The highest that applies; None for one who may not enter."""
        found = [self.by_name.get(key) for key in (name.casefold(), _EVERYONE)]
        found += [self.by_group.get(group.casefold()) for group in groups]
        return max(filter(None, found), default=None)


def read_rights(file: Path | None) -> Rights:
    """Without a file, everyone who has signed in is an analyst."""
    if file is None:
        return Rights({_EVERYONE: Role.ANALYST}, {})
    try:
        return _parsed(file.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise RuinlabError(f"Cannot read the rights file {file}: {error.strerror}.") from error
    except ValueError as error:
        raise RuinlabError(f"The rights file {file} cannot be used: {error}.") from error


@lru_cache(1)
def _parsed(text: str) -> Rights:
    lists = tomllib.loads(text)
    claim = lists.pop("groups_claim", Rights.groups_claim)
    if not isinstance(claim, str):
        raise ValueError('groups_claim must be text, as in groups_claim = "roles"')
    if unknown := lists.keys() - _ROLES.keys():
        raise ValueError(f"{min(unknown)!r} is none of {', '.join(_ROLES)} and groups_claim")
    by_name: dict[str, Role] = {}
    by_group: dict[str, Role] = {}
    for key, role in _ROLES.items():
        entries = lists.get(key, [])
        if not (isinstance(entries, list) and all(isinstance(entry, str) for entry in entries)):
            raise ValueError(f"{key} must be a list of names, {_EXAMPLE}")
        for entry in (entry.strip().casefold() for entry in entries):
            listed = by_group if entry.startswith(_GROUP) else by_name
            listed[entry.removeprefix(_GROUP).strip()] = role
    if not (by_name or by_group):
        raise ValueError(f"it lets nobody in. List the users, {_EXAMPLE}")
    return Rights(by_name, by_group, claim)
