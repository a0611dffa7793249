"""The password file: one `NAME:HASH` a line. It holds salted scrypt hashes, and never a password."""

import hashlib
import hmac
import re
import secrets
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from processors.messages import MAX_NAME_LENGTH
from streams.atomic import replacing
from streams.errors import SettingsError
from streams.text import as_text

MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 10, 1000

# 16 MB and a few tenths of a second for each try. The hash names them, so that they can be raised later.
_COST, _BLOCK_SIZE, _ROUNDS = 2**14, 8, 5
_METHOD = f"scrypt${_COST}${_BLOCK_SIZE}${_ROUNDS}"
_HASH = re.compile(re.escape(_METHOD) + r"\$(?P<salt>[0-9a-f]{32})\$[0-9a-f]{64}")
_SALT_BYTES = 16
_OWNER_ONLY = 0o600


def hash_of(password: str) -> str:
    """A new salted hash, for a password of an allowed length."""
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise SettingsError(f"a password needs {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH:,} characters")
    return _hashed(password, secrets.token_bytes(_SALT_BYTES))


def matches(password: str, stored: str | None) -> bool:
    """It takes as long for an unknown user, whose hash is None, so that the time does not tell who exists."""
    parts = _HASH.fullmatch(stored or "")
    salt = bytes.fromhex(parts["salt"]) if parts else bytes(_SALT_BYTES)
    return hmac.compare_digest(_hashed(password, salt), stored or "")


def is_user_name(name: str) -> bool:
    return 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable() and name == name.strip() and name[0] != "#"


def read_users(path: Path) -> dict[str, str]:
    """Each user's hash. An error never quotes the file, since somebody may have typed a password into it."""
    try:
        lines = as_text(path.read_bytes()).splitlines()
    except OSError as error:
        advice = "`aureole password` writes it"
        raise SettingsError(f"cannot read the password file {path}: {error.strerror}; {advice}") from None
    users = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            name, _, stored = line.rpartition(":")
            if not is_user_name(name) or not _HASH.fullmatch(stored):
                raise SettingsError(f"{path}:{number}: this is no line that `aureole password` wrote; delete it")
            users[name] = stored
    return users


def write_users(path: Path, users: Mapping[str, str]) -> None:
    """A new file can be read by its owner alone, and an old one keeps its permissions."""
    with replacing(path) as scratch:
        scratch.chmod(path.stat().st_mode if path.exists() else _OWNER_ONLY)
        scratch.write_text("".join(f"{name}:{stored}\n" for name, stored in users.items()), encoding="utf-8")


def _hashed(password: str, salt: bytes) -> str:
    # Keyboards differ in how they compose an accented letter.
    secret = unicodedata.normalize("NFKC", password).encode(errors="replace")
    key = hashlib.scrypt(secret, salt=salt, n=_COST, r=_BLOCK_SIZE, p=_ROUNDS, dklen=32)
    return f"{_METHOD}${salt.hex()}${key.hex()}"
