"""What an operator can set, each as an `ENROLCAST_*` variable. docs/deployment.md describes them."""

import hashlib
import os
import re
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from platformdirs import user_data_path
from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

SHORTEST_KEY = 16
_MOST_CORES_BY_DEFAULT = 8


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def secure_url(url: str) -> str:
    parts = urlsplit(url)
    if not (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname or ""))):
        raise ValueError("give an https:// address; http:// is accepted only on loopback")
    return url


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(usable, _MOST_CORES_BY_DEFAULT)


def _database_url(secret: SecretStr) -> SecretStr:
    """The messages quote nothing: in a URL that is misread, any part may be a piece of the password."""
    from sqlalchemy import make_url  # Slow to load, and most deployments set no URL.
    from sqlalchemy.exc import ArgumentError

    text = secret.get_secret_value()
    if not re.match(r"postgres(ql)?(\+psycopg)?://", text):
        raise ValueError("give postgresql://user:password@host/database, or leave it unset for SQLite")
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    # The password ends at its first @, so a second one before the options shows that it was cut short.
    cut_short = re.match(r"[^:/]*:[^@]*@[^?]*@", text.partition("://")[2])
    if not (url and url.database) or cut_short or not 0 < (url.port or 1) <= 65535:
        raise ValueError(
            "write postgresql://user:password@host:port/database, and percent-encode the password: "
            "@ as %40, : as %3A, / as %2F, ? as %3F and % as %25"
        )
    return secret


def _origin(text: str) -> str:
    if not re.fullmatch(r"https?://[^/*?#@\s]+/?", text):
        raise ValueError("name each origin in full and without a path, such as https://portal.example.org")
    return text.removesuffix("/").lower()


def _items(value: object) -> object:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _name_and_key(entry: SecretStr) -> tuple[str, str]:
    name, colon, key = entry.get_secret_value().partition(":")
    return (name, key) if colon else (hashlib.sha256(name.encode()).hexdigest()[:16], name)


SecureUrl = Annotated[str, AfterValidator(secure_url)]
Origin = Annotated[str, AfterValidator(_origin)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="ENROLCAST_",
        env_ignore_empty=True,
        frozen=True,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1, le=256)
    root_path: str = Field("", pattern=r"^(/[\w.~-]+)*$")
    threads: int = Field(4, ge=1, le=64)
    child_processes: int = Field(2, ge=1, le=64)
    portfolio_cores: int = Field(default_factory=_cores, ge=1, le=64)
    shutdown_seconds: int = Field(30, ge=1)

    api_keys: Annotated[list[SecretStr], NoDecode, BeforeValidator(_items)] = []
    oidc_issuer: SecureUrl | None = None
    oidc_audience: str | None = None
    oidc_audience_claim: Literal["aud", "client_id", "azp"] = "aud"
    oidc_jwks_url: SecureUrl | None = None
    allow_unauthenticated: bool = False
    public_metrics: bool = False
    cors_origins: Annotated[list[Origin], NoDecode, BeforeValidator(_items)] = []

    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    data_dir: Path = Field(default_factory=lambda: user_data_path("enrolcast", appauthor=False))
    database_url: Annotated[SecretStr, AfterValidator(_database_url)] | None = None
    run_jobs: bool = True
    job_slots: int = Field(2, ge=1, le=256)
    max_unfinished_jobs: int = Field(100, ge=1)
    inline_seconds: float = Field(10, ge=0, le=120)
    max_job_seconds: float = Field(4 * 3600, gt=0)
    job_expiry_seconds: float = Field(7 * 86400, gt=0, le=1e9)
    takeover_seconds: float = Field(10, ge=1)

    @field_validator("api_keys")
    @classmethod
    def _check_keys(cls, entries: list[SecretStr]) -> list[SecretStr]:
        pairs = [_name_and_key(entry) for entry in entries]
        if not all(name and re.fullmatch(rf"[!-~]{{{SHORTEST_KEY},}}", key) for name, key in pairs):
            raise ValueError(
                f"write name:key,name:key, each key {SHORTEST_KEY} or more ASCII characters without spaces "
                "(`openssl rand -hex 24` makes one)"
            )
        if len({key for _, key in pairs}) < len(pairs):
            raise ValueError("the same key is listed twice")
        return entries

    @model_validator(mode="after")
    def _check_oidc(self) -> Self:
        if (self.oidc_issuer or self.oidc_audience or self.oidc_jwks_url) and not (
            self.oidc_issuer and self.oidc_audience
        ):
            raise ValueError("OIDC needs both ENROLCAST_OIDC_ISSUER and ENROLCAST_OIDC_AUDIENCE")
        return self

    @property
    def authenticates(self) -> bool:
        return bool(self.api_keys or self.oidc_issuer)

    @property
    def loopback_only(self) -> bool:
        return not (self.authenticates or self.allow_unauthenticated)

    def named_keys(self) -> list[tuple[str, str]]:
        """Each API key after its caller's name. A key given without a name is named by its digest."""
        return [_name_and_key(entry) for entry in self.api_keys]
