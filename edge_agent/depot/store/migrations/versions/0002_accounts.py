"""Accounts, sessions and tokens for the page, and the webhook's place in the alerts."""

from alembic import op
from sqlalchemy import BigInteger, Column, ForeignKey, Integer, String

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "accounts",
        Column("name", String(64), primary_key=True),
        Column("role", String(16), nullable=False),
        Column("password_hash", String(256), nullable=False),
    )
    op.create_table(
        "web_sessions",
        Column("secret_hash", String(64), primary_key=True),
        Column("account", String(64), ForeignKey("accounts.name"), nullable=False),
        Column("expires", BigInteger, nullable=False),
    )
    op.create_table(
        "api_tokens",
        Column("account", String(64), ForeignKey("accounts.name"), primary_key=True),
        Column("label", String(64), primary_key=True),
        Column("secret_hash", String(64), nullable=False, unique=True),
    )
    op.create_table(
        "webhook_cursor",
        Column("id", Integer, primary_key=True, autoincrement=False),
        Column("alert_id", BigInteger, nullable=False),
    )
