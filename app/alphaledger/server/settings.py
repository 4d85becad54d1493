"""The service's settings. Each comes from a flag, or else from an ALPHALEDGER_* variable."""

from typing import Annotated, Any, Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from alphaledger.core.errors import InvalidInput
from alphaledger.server import DEFAULT_DATABASE, is_service_link

PREFIX = "ALPHALEDGER_"


class ServerSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1, le=256)
    database_url: str = DEFAULT_DATABASE
    open: bool = False
    allowed_hosts: Annotated[list[str], NoDecode] = []
    trusted_proxies: str = "127.0.0.1,::1"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    allow_private_webhooks: bool = False
    admin_token: SecretStr | None = None

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: object) -> object:
        return cls.model_fields["port"].default if is_service_link(port) else port

    @field_validator("allowed_hosts", mode="before")
    @classmethod
    def _split(cls, hosts: str | list[str]) -> list[str]:
        return [h.strip().lower() for h in (hosts.split(",") if isinstance(hosts, str) else hosts)]

    def environment(self) -> dict[str, str]:
        """These settings as variables, which is how worker processes receive them."""
        values = self.model_dump(exclude={"admin_token"})
        values["allowed_hosts"] = ",".join(self.allowed_hosts)
        return {PREFIX + name.upper(): str(value) for name, value in values.items()}


def load_settings(**flags: Any) -> ServerSettings:
    """Flags that are None were not given."""
    try:
        return ServerSettings(**{name: v for name, v in flags.items() if v is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        where = f"--{name.replace('_', '-')} (or {PREFIX}{name.upper()})"
        raise InvalidInput(f"{where}: {first['msg']}.") from None
