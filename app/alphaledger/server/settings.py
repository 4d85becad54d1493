"""The service's settings. Each comes from a flag, or else from an ALPHALEDGER_* variable."""

import json
import re
from ipaddress import ip_network
from typing import Annotated, Any, Literal, Self

import httpx
from pydantic import (
    BaseModel,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from alphaledger.core.errors import InvalidInput
from alphaledger.core.limits import MAX_NAME, STREAM_NAME
from alphaledger.ledger.access.rights import Caller, Role
from alphaledger.server import DEFAULT_DATABASE, is_service_link
from alphaledger.service.web.guard import is_loopback
from alphaledger.service.web.site import SESSION_HOURS

PREFIX = "ALPHALEDGER_"


def _split(items: str | list[str]) -> list[str]:
    listed = items.split(",") if isinstance(items, str) else items
    return [item.strip().lower() for item in listed if item.strip()]


_WithCommas = Annotated[list[str], NoDecode, BeforeValidator(_split)]


def _web_url(text: str) -> httpx.URL:
    """No refusal repeats the text, since a proxy's URL may hold a password."""
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or url.query or url.fragment:
        raise ValueError("it must be a URL that begins with https:// or http://, with no ? or #")
    return url


class GroupRights(BaseModel, extra="forbid"):
    """What one of the provider's groups may do. The members are those of a token."""

    role: Role
    team: str = Field("", max_length=MAX_NAME)
    streams: list[Annotated[str, Field(pattern=STREAM_NAME)]] | None = Field(None, min_length=1)
    all_teams: bool = False

    def as_caller(self) -> Caller:
        scope = None if self.streams is None else frozenset(self.streams)
        return Caller(self.role, self.team, scope, all_teams=self.all_teams)


class MigrationSetting(BaseSettings):
    """ALPHALEDGER_MIGRATE. It stands apart since the commands that write read it too."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True)

    migrate: bool = True


class ServerSettings(MigrationSetting):
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1, le=256)
    database_url: str = DEFAULT_DATABASE
    open: bool = False
    allowed_hosts: _WithCommas = []
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    admin_token: SecretStr | None = None

    public_url: str | None = None
    trusted_proxies: _WithCommas = ["127.0.0.1", "::1"]
    keep_alive_seconds: int = Field(75, ge=1, le=86400)
    drain_seconds: int = Field(20, ge=1, le=86400)

    send_webhooks: bool = True
    allow_private_webhooks: bool = False
    webhook_private_hosts: _WithCommas = []
    webhook_proxy: SecretStr | None = None

    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_groups: Annotated[dict[str, GroupRights], NoDecode] = {}
    oidc_groups_claim: str = "groups"
    oidc_scopes: str = "openid profile email"
    session_hours: float = Field(SESSION_HOURS, gt=0, le=24 * 366)

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        return cls.model_fields["port"].default if is_service_link(port) else port

    @field_validator("public_url")
    @classmethod
    def _as_browsers_spell_it(cls, text: str | None) -> str | None:
        if text is None:
            return None
        url = _web_url(text)
        if url.userinfo or not re.fullmatch(r"(/[\w~-][\w.~-]*)*/?", url.path, re.ASCII):
            raise ValueError("it must be like https://tools.example.com/alphaledger")
        return f"{url.scheme}://{url.netloc.decode()}{url.path.rstrip('/')}"

    @field_validator("trusted_proxies")
    @classmethod
    def _check_networks(cls, proxies: list[str]) -> list[str]:
        for proxy in proxies:
            if proxy not in ("*", "none"):
                ip_network(proxy)
        return proxies

    @field_validator("webhook_private_hosts")
    @classmethod
    def _check_hosts(cls, hosts: list[str]) -> list[str]:
        for host in hosts:
            if not re.fullmatch(r"[a-z0-9._-]+", host):
                ip_network(host)
        return hosts

    @field_validator("webhook_proxy")
    @classmethod
    def _check_proxy(cls, proxy: SecretStr | None) -> SecretStr | None:
        return proxy and SecretStr(str(_web_url(proxy.get_secret_value())))

    @field_validator("oidc_issuer")
    @classmethod
    def _check_issuer(cls, issuer: str | None) -> str | None:
        if issuer and (url := _web_url(issuer)).scheme != "https" and not is_loopback(url.host):
            raise ValueError("it must begin with https://")
        return issuer and issuer.strip()

    @field_validator("oidc_groups", mode="before")
    @classmethod
    def _from_json(cls, groups: object) -> object:
        try:
            return json.loads(groups) if isinstance(groups, str) else groups
        except ValueError:
            raise ValueError('it must be JSON, like {"analysts": {"role": "reader"}}') from None

    @field_validator("oidc_scopes")
    @classmethod
    def _with_openid(cls, scopes: str) -> str:
        return " ".join(dict.fromkeys(["openid", *scopes.replace(",", " ").split()]))

    @model_validator(mode="after")
    def _check_sign_on(self) -> Self:
        """Half of the settings must not leave open a service that was meant to be closed."""
        needed = ("oidc_issuer", "oidc_client_id", "oidc_groups", "public_url")
        missing = [PREFIX + name.upper() for name in needed if not getattr(self, name)]
        if missing and (self.oidc_issuer or self.oidc_client_id or self.oidc_groups):
            raise ValueError(f"Sign-on also needs {' and '.join(missing)}")
        return self

    def environment(self) -> dict[str, str]:
        """These settings as variables, which is how worker processes receive them."""
        values = self.model_dump(exclude={"admin_token"})
        return {PREFIX + name.upper(): _as_text(value) for name, value in values.items()}


def _as_text(value: object) -> str:
    match value:
        case None:
            return ""
        case SecretStr():
            return value.get_secret_value()
        case list():
            return ",".join(value)
        case dict():
            return json.dumps(value)
    return str(value)


def _refusal(error: ValidationError, flags: dict[str, Any]) -> InvalidInput:
    first = error.errors()[0]
    why = first["msg"].removeprefix("Value error, ")
    if not first["loc"]:
        return InvalidInput(f"{why}.")
    name, *inner = map(str, first["loc"])
    where = f"--{name.replace('_', '-')}" if name in flags else PREFIX + name.upper()
    return InvalidInput(f"{', '.join([where, *inner])}: {why}.")


def load_settings(**flags: Any) -> ServerSettings:
    """Flags that are None were not given."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return ServerSettings(**given)
    except ValidationError as error:
        raise _refusal(error, given) from None


def may_migrate() -> bool:
    try:
        return MigrationSetting().migrate
    except ValidationError as error:
        raise _refusal(error, {}) from None
