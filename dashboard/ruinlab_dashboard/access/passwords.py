"""A file of users: one `name:hash` a line, hashed with Argon2id."""

import os
import re
import tempfile
from functools import cache
from pathlib import Path

from argon2 import PasswordHasher, extract_parameters
from argon2.exceptions import InvalidHashError, VerificationError

from ruinlab.errors import RuinlabError

MIN_CHARACTERS = 8
_NAME = re.compile(r"\w[\w .@'+-]{0,79}")
_HASHER = PasswordHasher()


def read_users(file: Path) -> dict[str, str]:
    """Each user's hash, by name."""
    try:
        lines = file.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError as error:
        raise RuinlabError(
            f"Cannot read the password file {file}: {error.strerror}. "
            f"Make it with `ruinlab password {file} NAME`."
        ) from error
    users = {}
    for number, line in enumerate(lines, 1):
        if line.strip():
            name, _, hashed = line.strip().partition(":")
            try:
                extract_parameters(hashed)
            except InvalidHashError:
                raise RuinlabError(
                    f"Line {number} of {file} is not a name and a hashed password. Remove it, "
                    f"and add the user with `ruinlab password {file} NAME`."
                ) from None
            users[name] = hashed
    return users


def is_right(file: Path, name: str, password: str) -> bool:
    """Takes as long for an unknown name as for a wrong password."""
    hashed = read_users(file).get(name)
    try:
        return _HASHER.verify(hashed or _nobody(), password) and hashed is not None
    except VerificationError:
        return False


def set_password(file: Path, name: str, password: str) -> None:
    if not _NAME.fullmatch(name) or name != name.strip():
        raise RuinlabError(
            f"{name!r} cannot be a user's name. Use up to 80 letters, digits, spaces and . @ ' + -"
        )
    if len(password) < MIN_CHARACTERS:
        raise RuinlabError(f"The password is too short. Use at least {MIN_CHARACTERS} characters.")
    users = read_users(file) if file.exists() else {}
    _write_users(file, users | {name: _HASHER.hash(password)})


def remove_user(file: Path, name: str) -> None:
    users = read_users(file)
    if users.pop(name, None) is None:
        raise RuinlabError(f"{file} has no user {name!r}.")
    _write_users(file, users)


def _write_users(file: Path, users: dict[str, str]) -> None:
    """A new file is for its owner only; an old one keeps its owner and permissions."""
    try:
        with tempfile.NamedTemporaryFile("w", -1, "utf-8", dir=file.parent, delete=False) as new:
            new.writelines(f"{name}:{hashed}\n" for name, hashed in users.items())
        if file.exists():
            old = file.stat()
            Path(new.name).chmod(old.st_mode)
            if hasattr(os, "chown"):
                os.chown(new.name, old.st_uid, old.st_gid)
        Path(new.name).replace(file)
    except OSError as error:
        raise RuinlabError(f"Cannot write the password file {file}: {error.strerror}.") from error


@cache
def _nobody() -> str:
    return _HASHER.hash("")
