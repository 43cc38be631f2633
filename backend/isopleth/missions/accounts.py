"""People, their roles, and the ways they prove who they are."""

import hmac
import threading
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import get_args

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from isopleth.errors import (
    ConflictError,
    ForbiddenError,
    NotFoundError,
    TooManyRequestsError,
    UnauthorizedError,
)
from isopleth.missions.core.credentials import hash_token, new_token
from isopleth.missions.core.survey import SYSTEM
from isopleth.store.base import now
from isopleth.store.database import Database
from isopleth.store.tables import Event, SignInFailure, Token, User
from isopleth.store.tables.people import Role

# Each role may do all that those before it may.

ROLES: tuple[Role, ...] = get_args(Role)

OWNER = "owner"
SESSION_LENGTH = timedelta(days=30)
_FAILURE_WINDOW = timedelta(minutes=5)
_FAILURES_PER_NAME, _FAILURES_PER_ADDRESS = 5, 30

_hasher = PasswordHasher()
# Each hash takes 64 MB.
_hashing = threading.Semaphore(2)


@dataclass(frozen=True)
class Principal:
    name: str
    role: Role
    user_id: str | None = None
    token_id: str | None = None

    def require(self, role: Role) -> None:
        if ROLES.index(self.role) < ROLES.index(role):
            raise ForbiddenError(f"This takes the role {role}, and {self.name} has the role {self.role}.")


def is_admin_token(token: str, admin_token: str) -> bool:
    return hmac.compare_digest(hash_token(token), hash_token(admin_token))


def identify(database: Database, token: str, admin_token: str) -> Principal:
    if is_admin_token(token, admin_token):
        return Principal(OWNER, "admin")
    # The owner's sessions are hashed together with the admin token, so changing that token ends them.
    hashes = [hash_token(token), hash_token(token + admin_token)]
    with database.reading() as session:
        found = session.execute(
            select(Token, User).outerjoin(User).where(Token.token_hash.in_(hashes))
        ).first()
    if found is None or (found[0].expires_at and found[0].expires_at < now()):
        raise UnauthorizedError("The token is unknown, revoked or expired.")
    row, user = found
    name = user.name if user else OWNER
    own_role: Role = user.role if user else "admin"
    if row.kind == "session":
        return Principal(name, own_role, row.user_id, row.id)
    return Principal(f"{name} ({row.name})", min(own_role, row.role, key=ROLES.index), row.user_id, row.id)


def open_session(session: Session, user: User | None, admin_token: str) -> str:
    token, digest = new_token("session_")
    session.execute(delete(Token).where(Token.expires_at < now()))
    session.add(
        Token(
            token_hash=digest if user else hash_token(token + admin_token),
            user_id=user and user.id,
            kind="session",
            name="browser",
            role=user.role if user else "admin",
            expires_at=now() + SESSION_LENGTH,
        )
    )
    _log(session, user.name if user else OWNER, "Signed in.")
    return token


def sign_in(database: Database, name: str, password: str, address: str) -> str:
    """A session token. The attempt is counted before it is checked, so that parallel guesses count too."""
    name = name.casefold()
    with database.writing() as session:
        session.execute(delete(SignInFailure).where(SignInFailure.time < now() - _FAILURE_WINDOW))
        for column, value, most in (
            (SignInFailure.name, name, _FAILURES_PER_NAME),
            (SignInFailure.address, address, _FAILURES_PER_ADDRESS),
        ):
            if (session.scalar(select(func.count()).where(column == value)) or 0) >= most:
                raise TooManyRequestsError(
                    "Too many failed attempts. Wait five minutes.", _FAILURE_WINDOW.seconds
                )
        session.add(SignInFailure(name=name, address=address))
        user = _find(session, name)

    # An unknown name takes as long to refuse as a wrong password.
    if not _matches(user.password_hash if user else _decoy_hash(), password) or user is None:
        raise UnauthorizedError("The name or the password is wrong.")
    with database.writing() as session:
        session.execute(delete(SignInFailure).filter_by(name=name))
        return open_session(session, user, "")


def _find(session: Session, name: str) -> User | None:
    return next(
        (user for user in session.scalars(select(User)) if user.name.casefold() == name.casefold()), None
    )


def hash_password(password: str) -> str:
    with _hashing:
        return _hasher.hash(password)


def _matches(digest: str, password: str) -> bool:
    try:
        with _hashing:
            return _hasher.verify(digest, password)
    except VerificationError:
        return False


@cache
def _decoy_hash() -> str:
    return hash_password(new_token("")[0])


def add_user(session: Session, by: Principal, name: str, role: Role, password_hash: str) -> User:
    if name.casefold() in (OWNER, SYSTEM.casefold()) or _find(session, name):
        raise ConflictError(f"The name {name!r} is taken.")
    user = User(name=name, role=role, password_hash=password_hash)
    session.add(user)
    session.flush()
    _log(session, by.name, f"Added the account {name} as {role}.")
    return user


def user_of(session: Session, user_id: str | None) -> User:
    if (user := session.get(User, user_id or "")) is None:
        raise NotFoundError("There is no such account.")
    return user


def change_user(
    session: Session, by: Principal, user: User, role: Role | None, password_hash: str | None
) -> None:
    if role:
        user.role = role
        _log(session, by.name, f"Gave {user.name} the role {role}.")
    if password_hash:
        user.password_hash = password_hash
        others = (
            delete(Token).filter_by(user_id=user.id, kind="session").where(Token.id != (by.token_id or ""))
        )
        session.execute(others)
        _log(session, by.name, f"Set a new password for {user.name}.")


def change_own_password(database: Database, who: Principal, old: str, new: str) -> None:
    with database.reading() as session:
        digest = user_of(session, who.user_id).password_hash
    if not _matches(digest, old):
        raise ForbiddenError("The present password is wrong.")
    digest = hash_password(new)
    with database.writing() as session:
        change_user(session, who, user_of(session, who.user_id), None, digest)


def remove_user(session: Session, by: Principal, user: User) -> None:
    session.delete(user)
    _log(session, by.name, f"Removed the account {user.name}.")


def add_token(session: Session, by: Principal, name: str, role: Role) -> tuple[Token, str]:
    by.require(role)
    token, digest = new_token("script_")
    row = Token(token_hash=digest, user_id=by.user_id, kind="script", name=name, role=role)
    session.add(row)
    session.flush()
    _log(session, by.name, f"Made the token {name!r} with the role {role}.")
    return row, token


def tokens_of(session: Session, who: Principal) -> list[Token]:
    """One's own tokens for scripts. An admin sees everyone's."""
    query = select(Token).filter_by(kind="script").order_by(Token.created_at)
    return list(session.scalars(query if who.role == "admin" else query.filter_by(user_id=who.user_id)))


def revoke_token(session: Session, by: Principal, token_id: str) -> None:
    token = next((token for token in tokens_of(session, by) if token.id == token_id), None)
    if token is None:
        raise NotFoundError("There is no such token.")
    by.require("admin" if token.user_id is None else "viewer")
    session.delete(token)
    _log(session, by.name, f"Revoked the token {token.name!r}.")


def _log(session: Session, actor: str, text: str) -> None:
    session.add(Event(actor=actor, kind="account", text=text))
