"""The service's settings. Each is a flag of `cosieve serve` and a COSIEVE_* variable."""

import json
import re
from contextlib import suppress
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import ByteSize, Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from cosieve import InvalidRequest
from cosieve_engine.options import CLUSTER_HELP, validated
from cosieve_engine.search.options import DEFAULT_RECALL, Method, Ranking
from cosieve_indexer.options import DEFAULT_BACKLOG, LARGEST_QUICK_WRITE

DEFAULT_PORT = 8000
PREFIX = re.compile(r"(/[\w.~@+-]+)*", re.ASCII)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COSIEVE_", env_ignore_empty=True)

    index: Path = Field(description="The folder of the index.")
    host: str = Field("127.0.0.1", description="The address to listen on.")
    port: int = Field(DEFAULT_PORT, ge=0, le=65535, description="The port to listen on.")
    root_path: str = Field("", description="The prefix under which a proxy offers the service.")
    allowed_host: Annotated[list[str], NoDecode] = Field(
        [], description="A name to answer under, such as search.example.org. Others are refused."
    )
    trusted_proxy: Annotated[list[str], NoDecode] = Field(
        [], description="An address or network whose X-Forwarded headers to believe."
    )
    keep_alive: int = Field(
        75, ge=1, le=86_400, description="Seconds to keep an idle connection open."
    )
    workers: int = Field(1, ge=1, le=256, description="Processes. They share the index's memory.")
    cluster: str | None = Field(None, description=CLUSTER_HELP)
    method: Method = Field("auto", description="For a request that implies none.")
    ranking: Ranking = Field("list", description="For a request that names none.")
    recall: float = Field(DEFAULT_RECALL, gt=0, le=1, description="For a request that names none.")
    samples: int | None = Field(
        None, ge=1, le=10**9, description="For a sampled request that names none."
    )
    api_key: SecretStr | None = Field(
        None, description="A bearer token to require. Prefer the variable: ps shows flags."
    )
    api_key_file: Path | None = Field(None, description="A file that holds the API key.")
    writable: bool = Field(False, description="Also take documents, and merge them when due.")
    write_key: SecretStr | None = Field(
        None, description="A bearer token to require for writes. Prefer the variable."
    )
    write_key_file: Path | None = Field(None, description="A file that holds the write key.")
    max_backlog: int = Field(
        DEFAULT_BACKLOG,
        ge=1,
        le=LARGEST_QUICK_WRITE,
        description="Changes that may wait for a merge. Further writes get 429.",
    )
    merge_after: int | None = Field(
        None,
        ge=0,
        description="Merge when so many changes wait; 0 for never. Default: by number and age.",
    )
    cors_origins: Annotated[list[str], NoDecode] = Field(
        [], description="An origin whose pages may call the service, or *."
    )
    audit_share: float = Field(
        0.01, ge=0, le=1, description="The share of approximate answers to check exactly."
    )
    max_body: ByteSize = Field(
        ByteSize(16 * 10**6), ge=1, description="The largest request. Default: 16MB."
    )
    max_pending: int = Field(
        256, ge=1, description="Requests that a worker holds at once. Further ones get 503."
    )
    log_level: Literal["info", "warning", "error"] = Field(
        "info", description="info writes a line for each request."
    )
    log_queries: bool = Field(False, description="Also log the start of each query's text.")

    @classmethod
    def of(cls, flags: dict[str, Any]) -> Self:
        """The variables fill in what the flags leave open. A bad value raises `InvalidRequest`."""
        return validated(cls, flags)

    @field_validator("cors_origins", "allowed_host", "trusted_proxy", mode="before")
    @classmethod
    def _split(cls, given: Any) -> list[str]:
        listed = given if isinstance(given, str) else ",".join(given)
        return [item.strip(" /") for item in listed.split(",") if item.strip()]

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_a_link(cls, port: Any) -> Any:
        """For a service called cosieve, Kubernetes sets COSIEVE_PORT to tcp://address:port."""
        return DEFAULT_PORT if isinstance(port, str) and "://" in port else port

    @field_validator("root_path")
    @classmethod
    def _check_prefix(cls, prefix: str) -> str:
        if not PREFIX.fullmatch(prefix := f"/{prefix.strip('/')}".rstrip("/")):
            raise ValueError("must be a plain path, such as /tools/search")
        return prefix

    @field_validator("allowed_host")
    @classmethod
    def _only_names(cls, hosts: list[str]) -> list[str]:
        return [host_name(host.rpartition("://")[2]) or host for host in hosts]

    @field_validator("trusted_proxy")
    @classmethod
    def _check_networks(cls, proxies: list[str]) -> list[str]:
        return [str(ip_network(proxy, strict=False)) for proxy in proxies]

    @model_validator(mode="after")
    def _read_keys(self) -> Self:
        """A secret's final line end is no part of the key. A blank key must not pass for none."""
        for name in ("api_key", "write_key"):
            key, path = getattr(self, name), getattr(self, f"{name}_file")
            if key is not None and path:
                raise InvalidRequest(f"{name}_file", f"cannot be combined with {name}")
            try:
                given = None if key is None else key.get_secret_value()
                text = path.read_text("utf-8-sig") if path else given
            except (OSError, ValueError) as error:
                raise InvalidRequest(f"{name}_file", f"cannot be read: {error}") from None
            if text is not None and not text.strip():
                raise InvalidRequest(f"{name}_file" if path else name, "is blank")
            setattr(self, name, SecretStr(text.strip()) if text else None)
            setattr(self, f"{name}_file", None)
        return self

    @model_validator(mode="after")
    def _check_writing(self) -> Self:
        if self.write_key and self.write_key == self.api_key:
            raise InvalidRequest("write_key", "must differ from the key for searching")
        if self.writable and not self.write_key and (self.api_key or not is_loopback(self.host)):
            cause = (
                "beside --api-key" if self.api_key else f"on {self.host}, which others can reach"
            )
            raise InvalidRequest(
                "write_key",
                f"is needed for --writable {cause}; set --write-key or COSIEVE_WRITE_KEY",
            )
        return self

    def handed_over(self) -> str:
        """The settings as JSON for a worker process. The keys in it are not masked."""
        keys = {"api_key": self.api_key, "write_key": self.write_key}
        clear = {name: key.get_secret_value() if key else None for name, key in keys.items()}
        return json.dumps(self.model_dump(mode="json") | clear)


def host_name(header: str) -> str:
    with suppress(ValueError):
        return (urlsplit(f"//{header}").hostname or "").rstrip(".")
    return ""


def is_loopback(name: str) -> bool:
    try:
        return ip_address(name).is_loopback
    except ValueError:
        return name.lower().rstrip(".") == "localhost"
