"""Signing in, accounts, and tokens for scripts."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import Field, StringConstraints
from sqlalchemy import delete, select

from isopleth.api.access import Admin, Running, Viewer, cookie_name, require_own_origin, set_cookie
from isopleth.errors import ForbiddenError
from isopleth.missions import accounts
from isopleth.missions.view.views import EventView, View
from isopleth.store.documents.fields import Name, Spec
from isopleth.store.tables import Event, Token, User
from isopleth.store.tables.people import Role

router = APIRouter(tags=["People"])

Password = Annotated[str, StringConstraints(min_length=8, max_length=200)]
Attempt = Annotated[str, StringConstraints(min_length=1, max_length=200)]


class Credentials(Spec):
    name: Name
    password: Attempt


class Me(View):
    name: str
    role: Role
    user_id: str | None = Field(description="Null for the owner, who signs in with the admin token.")


class NewUser(Spec):
    name: Name
    role: Role
    password: Password


class UserChanges(Spec):
    role: Role | None = None
    password: Password | None = None


class PasswordChange(Spec):
    old: Attempt
    new: Password


class UserView(View):
    id: str
    name: str
    role: Role
    created_at: datetime


class TokenSpec(Spec):
    name: Name
    role: Role = Field(description="At most your own.")


class TokenView(UserView):
    token: str | None = Field(default=None, description="Shown once, when it is made.")


@router.post("/session", status_code=204)
def sign_in(credentials: Credentials, server: Running, request: Request, response: Response) -> None:
    """Sets the session cookie. This is the one route under /api/v1 that needs no token."""
    require_own_origin(request)
    address = request.client.host if request.client else ""
    set_cookie(
        request,
        response,
        accounts.sign_in(server.station.database, credentials.name, credentials.password, address),
    )


@router.get("/session")
def who_am_i(who: Viewer) -> Me:
    return Me.model_validate(who)


@router.delete("/session", status_code=204)
def sign_out(who: Viewer, server: Running, request: Request, response: Response) -> None:
    with server.station.database.writing() as session:
        session.execute(delete(Token).filter_by(id=who.token_id, kind="session"))
    response.delete_cookie(cookie_name(request))


@router.put("/session/password", status_code=204)
def change_password(who: Viewer, server: Running, change: PasswordChange) -> None:
    """Your other sessions end."""
    accounts.change_own_password(server.station.database, who, change.old, change.new)


@router.get("/users")
def list_users(_: Admin, server: Running) -> list[UserView]:
    with server.station.database.reading() as session:
        return [UserView.model_validate(user) for user in session.scalars(select(User).order_by(User.name))]


@router.post("/users", status_code=201)
def add_user(who: Admin, server: Running, spec: NewUser) -> UserView:
    digest = accounts.hash_password(spec.password)
    with server.station.database.writing() as session:
        return UserView.model_validate(accounts.add_user(session, who, spec.name, spec.role, digest))


@router.patch("/users/{user_id}")
def change_user(who: Admin, server: Running, user_id: str, changes: UserChanges) -> UserView:
    digest = changes.password and accounts.hash_password(changes.password)
    with server.station.database.writing() as session:
        user = accounts.user_of(session, user_id)
        accounts.change_user(session, who, user, changes.role, digest)
        return UserView.model_validate(user)


@router.delete("/users/{user_id}", status_code=204)
def remove_user(who: Admin, server: Running, user_id: str) -> None:
    """Their sessions and tokens go too. The log keeps their name."""
    with server.station.database.writing() as session:
        accounts.remove_user(session, who, accounts.user_of(session, user_id))


@router.get("/account-events")
def list_account_events(_: Admin, server: Running) -> list[EventView]:
    """The latest 500 sign-ins and changes to accounts and tokens."""
    with server.station.database.reading() as session:
        query = select(Event).filter_by(mission_id=None).order_by(Event.id.desc()).limit(500)
        return [EventView.model_validate(event) for event in session.scalars(query)]


@router.get("/tokens")
def list_tokens(who: Viewer, server: Running) -> list[TokenView]:
    with server.station.database.reading() as session:
        return [TokenView.model_validate(token) for token in accounts.tokens_of(session, who)]


@router.post("/tokens", status_code=201)
def add_token(who: Viewer, server: Running, spec: TokenSpec) -> TokenView:
    with server.station.database.writing() as session:
        # Otherwise revoking a leaked token would leave its offspring working.
        if who.token_id and session.get_one(Token, who.token_id).kind == "script":
            raise ForbiddenError(
                "A script's token cannot make other tokens. Sign in, or use the admin token."
            )
        row, token = accounts.add_token(session, who, spec.name, spec.role)
        return TokenView.model_validate(row).model_copy(update={"token": token})


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(who: Viewer, server: Running, token_id: str) -> None:
    with server.station.database.writing() as session:
        accounts.revoke_token(session, who, token_id)
