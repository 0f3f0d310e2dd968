"""The user's own key, from an environment variable or a keystore. No message ever shows it."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path

from gridfolk.contracts.signatures import CURVE_ORDER
from gridfolk.errors import InputError

PASSWORD_VARIABLE = "GRIDFOLK_KEYSTORE_PASSWORD"
_KEY = re.compile(r"(0x)?([0-9a-f]{64})", re.IGNORECASE)


def read_key(key_env: str | None, keystore: Path | None) -> bytes | None:
    """Return the key from whichever is named, or None if neither is."""
    if key_env is not None and keystore is not None:
        raise InputError("key_env and keystore are both given", "give one of them", place="chain")
    if key_env is not None:
        return _from_variable(key_env)
    return None if keystore is None else _from_keystore(Path(keystore))


def _from_variable(name: str) -> bytes:
    fix = "give the name of an environment variable that holds 64 hexadecimal digits"
    if _KEY.search(name) or not name.isidentifier():
        problem = "this is not a variable's name, and may be the key itself"
    elif name not in os.environ:
        problem = f"the environment variable {name} is not set"
    elif (key := _KEY.fullmatch(os.environ[name].strip())) and 0 < int(key[2], 16) < CURVE_ORDER:
        return bytes.fromhex(key[2])
    else:
        problem = f"the environment variable {name} holds no private key"
    raise InputError(problem, fix, place="chain.key_env")


def _from_keystore(path: Path) -> bytes:
    from eth_account import Account

    if _KEY.fullmatch(path.name):
        problem = "this looks like the key itself, not a file"
        raise InputError(problem, "give a keystore's path", place="chain.keystore")
    if not path.is_file():
        raise InputError("there is no such keystore", "correct the path", path)
    if PASSWORD_VARIABLE not in os.environ:
        raise InputError("the keystore needs a password", f"set {PASSWORD_VARIABLE}", path)
    try:
        return bytes(Account.decrypt(json.loads(path.read_bytes()), os.environ[PASSWORD_VARIABLE]))
    except (ValueError, KeyError, TypeError, AttributeError, NotImplementedError):
        pass  # raised below, since a decoder's own error may carry the file's text
    problem = "this is not a JSON keystore, or the password is wrong"
    raise InputError(problem, f"check the file and {PASSWORD_VARIABLE}", path)
