"""Accounts and their credentials."""

from datetime import datetime
from typing import Literal, TypeAlias

from sqlalchemy import ForeignKey, String
from sqlalchemy.orm import Mapped, mapped_column

from isopleth.store.base import Base, Key, Now, Serial

Role: TypeAlias = Literal["viewer", "scientist", "operator", "admin"]


class User(Base):
    __tablename__ = "users"

    id: Mapped[Key]
    name: Mapped[str] = mapped_column(unique=True)
    role: Mapped[Role] = mapped_column(String)
    password_hash: Mapped[str]
    created_at: Mapped[Now]


class Token(Base):
    """A browser's session or a script's token. Without a user it is the owner's."""

    __tablename__ = "tokens"

    id: Mapped[Key]
    token_hash: Mapped[str] = mapped_column(unique=True)
    user_id: Mapped[str | None] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"))
    kind: Mapped[str]
    name: Mapped[str]
    role: Mapped[Role] = mapped_column(String)
    created_at: Mapped[Now]
    expires_at: Mapped[datetime | None]


class SignInFailure(Base):
    __tablename__ = "sign_in_failures"

    id: Mapped[Serial]
    name: Mapped[str]
    address: Mapped[str]
    time: Mapped[Now] = mapped_column(index=True)
