"""Access tokens. They are long and random, so a plain SHA-256 keeps them safe at rest."""

import hashlib
import secrets
from dataclasses import dataclass

from sqlalchemy import exists, select

from floqheat_store.database import Database
from floqheat_store.errors import TokenError
from floqheat_store.tables import tokens

#: Who owns the jobs sent while no token exists, and those of the data folder's own user.
LOCAL_OWNER = "local"

_LONGEST_NAME = 64
_valid = tokens.c.revoked_at.is_(None)


@dataclass(frozen=True)
class Token:
    name: str
    created_at: float
    revoked_at: float | None


def create(database: Database, name: str) -> str:
    """Make a token for `name`. This is the only time that it can be read."""
    _check_name(name)
    token = f"fqh_{secrets.token_urlsafe(32)}"
    with database.write() as transaction:
        connection = transaction.connection
        if connection.scalar(select(exists().where(tokens.c.name == name, _valid))):
            raise TokenError(f"{name} has a token already. Revoke it first, or choose another name.")
        connection.execute(
            tokens.insert().values(digest=_digest(token), name=name, created_at=transaction.now)
        )
    return token


def revoke(database: Database, name: str) -> None:
    _check_name(name)
    with database.write(frees=True) as transaction:
        revocation = tokens.update().where(tokens.c.name == name, _valid).values(revoked_at=transaction.now)
        if not transaction.connection.execute(revocation).rowcount:
            raise TokenError(f"{name} has no token to revoke. `floqheat token list` shows who has.")


def list_all(database: Database) -> list[Token]:
    query = select(tokens.c.name, tokens.c.created_at, tokens.c.revoked_at).order_by(tokens.c.created_at)
    with database.read() as transaction:
        return [Token(*row) for row in transaction.connection.execute(query)]


def any_made(database: Database) -> bool:
    """Revoked ones count: taking back the last token must not open the server."""
    with database.read() as transaction:
        return transaction.connection.scalar(select(tokens.c.name).limit(1)) is not None


def owner_of(database: Database, token: str) -> str | None:
    query = select(tokens.c.name).where(tokens.c.digest == _digest(token), _valid)
    with database.read() as transaction:
        owner: str | None = transaction.connection.scalar(query)
        return owner


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _check_name(name: str) -> None:
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise TokenError(
            f"A token's name takes 1 to {_LONGEST_NAME} printable characters, with no space at either end."
        )
