"""Tokens. They are long and random, so a fast hash is enough to make a stolen database useless for signing in."""

import hashlib
import secrets

ROBOT_PREFIX = "robot_"


def new_token(prefix: str) -> tuple[str, str]:
    """A token, and the hash to store."""
    token = prefix + secrets.token_hex(20)
    return token, hash_token(token)


def hash_token(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()
