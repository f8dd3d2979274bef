"""Every key of the configuration file, with its default. docs/configuration.md explains them."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    create_model,
    field_validator,
    model_validator,
)

from eppproxy.config import values as v
from eppproxy.config.address import Address
from eppproxy.idn.dialects import VENDORS
from eppproxy.ledger.policy import NAMESTORE
from eppproxy.session.policy import Mode


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _blank_is_empty(cls, value: Any) -> Any:
        """A section whose keys are all commented out is still a section."""
        return {} if value == "" else value


class Tls(Section):
    min_version: v.TlsVersion = "1.2"
    """RFC 9325, section 3.1.1."""
    max_version: v.TlsVersion = "1.3"
    ciphers: v.Some[v.Text] = ()
    """Empty means those that RFC 9325 recommends."""


class Credentials(Section):
    """A certificate that the proxy presents."""

    certificate: v.File | None = None
    key: v.File | None = None
    key_password: SecretStr | None = None


class Listen(Credentials):
    addresses: v.Some[v.ListeningAddress] = Field(alias="address")
    security: Literal["mutual", "server", "none"] = "mutual"
    force_insecure: bool = False
    client_ca: v.File | None = None
    crl: v.File | None = None
    tls: Tls = Field(default_factory=Tls)
    proxy_protocol_from: v.Some[v.Network] = ()
    eai_draft: v.EaiDraft = 20

    @property
    def address(self) -> Address:
        """The first of `addresses`."""
        return self.addresses[0]


class Namespaces(Section):
    envelope: v.Uri | None = None
    contact: v.Uri | None = None
    domain: v.Uri | None = None


class Registry(Credentials):
    id: v.Text = ""
    """The route's name, unless the file says otherwise."""
    address: v.Some[v.RemoteAddress]
    name: v.HostName | None = None
    """The name to verify. None means the host of whichever address is dialled."""
    ca: v.File | None = None
    crl: v.File | None = None
    tls: Tls = Field(default_factory=Tls)
    source_address: v.IpAddress | None = None
    proxy_protocol: Literal["v1", "v2"] | None = None
    eai_draft: v.EaiDraft = 20
    fingerprints: v.Some[v.Fingerprint] = ()
    """Accepted in place of chain, name and dates."""
    ignore_extensions: v.Many[v.Extension] = ()
    context_extensions: v.Many[v.Extension] = (NAMESTORE,)
    accepts_utf8: bool = False
    copies_contacts: bool = False
    sponsor_ids: Annotated[dict[v.ClientId, v.Some[v.Text]], v.MayBeBlank] = {}
    namespaces: Namespaces = Field(default_factory=Namespaces)


class Limits(Section):
    command_bytes: v.FrameSize = 16_777_216
    """Some registries take a scanned document with a command, of 11 MB once it is in base64."""
    login_bytes: v.FrameSize = 32_768
    """The limit until login. A login that lists a hundred extensions takes under 10 KB."""
    response_bytes: v.FrameSize = 16_777_216
    """An info response lists every subordinate host, and some poll messages carry reports."""
    depth: v.Count = 32
    """A signed mark's signature, the deepest structure in use, nests about a dozen elements."""
    pipelined: v.Count = 64
    """Beyond this the proxy stops reading, so a deeper pipeline is slowed and not refused."""
    connections: v.Count = 10_000
    """Five hundred registrars with twenty sessions each."""
    connections_per_certificate: v.Count = 500
    """One registrar can take no more than a twentieth of the route."""
    command_rate: v.Positive | None = None
    """Commands a second in one session. Off, because the registry has its own policy."""
    registrar_command_rate: v.Positive | None = None
    """The same over all of one registrar's sessions."""
    registrar_sessions: v.Count | None = None
    """Logged-in sessions of one registrar."""
    failed_logins: v.Count = 3
    """RFC 5730, section 2.9.1.1 lets a server close the connection after repeated failures."""
    handshake_timeout: v.Positive = 10
    """A handshake is a few round trips, and this allows for lost packets."""
    connect_timeout: v.Positive = 10
    """For each registry address, so that the next is tried while the client still waits."""
    login_timeout: v.Positive = 60
    """Programs log in at once. This leaves a person time to paste a frame."""
    frame_timeout: v.Positive = 60
    """A larger frame has this long for each MiB, which takes 140 kbit/s."""
    idle_timeout: v.Positive = 7200
    """Long enough that the registry's own idle timeout normally comes first."""
    answer_timeout: v.Positive = 300
    """Giving up leaves a paid command's outcome unknown, so the proxy outwaits a slow registry."""


class RegistrarSettings(Credentials):
    fingerprints: v.Some[v.Fingerprint]
    """SHA-256, in lower-case hexadecimal without colons."""
    allow: v.Some[v.Network] = ()
    """Empty means any address."""
    mode: Mode | None = None
    source_address: v.IpAddress | None = None
    limits: Limits = Field(default_factory=Limits)
    """Only those that the file sets count. See `RouteSettings.limits_for`."""


class Email(Section):
    local_part: Literal["uax31", "rfc6531"] = "uax31"
    legacy_responses: Literal["substitute", "reject"] = "substitute"
    directory: v.File | None = None
    alias_domain: v.DomainName | None = None
    fields: v.Many[v.Element] = ()
    alias_days: v.Positive | None = None


class TableSource(Section):
    file: v.File | None = None
    script: v.Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _text_is_a_file(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


Tables = Annotated[dict[v.Text, TableSource], v.MayBeBlank]
TableTags = Annotated[dict[v.Text, v.Text], v.MayBeBlank]
_VENDOR_KEYS: dict[str, Any] = {vendor.name: (TableTags, {}) for vendor in VENDORS}


class Tags(create_model("Vendors", __base__=Section, **_VENDOR_KEYS)):  # type: ignore[misc]
    """A key for each vendor's IDN dialect."""


class Idn(Section):
    tables: Tables = {}
    zones: Annotated[dict[v.Zone, Tables], v.MayBeBlank] = {}
    tags: Tags = Field(default_factory=Tags)
    missing_table: Literal["refuse", "infer"] = "refuse"


class RouteSettings(Section):
    mode: Mode = "translate"
    offer: v.Many[Literal["addlEmail", "eai", "idn"]] | None = None
    listen: Listen
    registry: Registry
    registrars: Annotated[dict[v.ClientId, RegistrarSettings], Field(min_length=1), v.MayBeBlank] = {}
    """Empty means that any certificate from `client_ca` may log in as any clID."""
    email: Email = Field(default_factory=Email)
    idn: Idn = Field(default_factory=Idn)
    limits: Limits = Field(default_factory=Limits)

    def limits_for(self, cl_id: str) -> Limits:
        """Return the route's limits, with those that this registrar has of its own in their place."""
        own = self.registrars[cl_id].limits.model_dump(exclude_unset=True) if cl_id in self.registrars else {}
        return self.limits.model_copy(update=own) if own else self.limits


class Admin(Section):
    address: v.ListeningAddress | None = None


class Aliases(Section):
    address: v.LocalAddress | None = None


class Control(Section):
    address: v.SocketAddress | None = None


class Lookup(Credentials):
    address: v.ListeningAddress | None = None
    token: SecretStr | None = None


class Log(Section):
    level: Annotated[
        Literal["debug", "info", "warning", "error"],
        BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value),
    ] = "info"


class Settings(Section):
    """The file's own content, with absolute paths. Nothing that it names has been read."""

    store: v.StoreUrl = Field("sqlite:///eppproxy.db", validate_default=True, repr=False)
    store_id: v.Text | None = None
    history_days: v.Days = 400
    """A year's registration, and the grace periods after it."""
    store_timeout: v.Positive = 5
    drain_timeout: v.Positive = 30
    workers: Annotated[int, Field(gt=0, le=256)] = 1
    admin: Admin = Field(default_factory=Admin)
    aliases: Aliases = Field(default_factory=Aliases)
    control: Control = Field(default_factory=Control)
    lookup: Lookup = Field(default_factory=Lookup)
    log: Log = Field(default_factory=Log)
    routes: Annotated[dict[v.Text, RouteSettings], v.MayBeBlank]

    @field_validator("routes")
    @classmethod
    def _name_registries(cls, routes: dict[str, RouteSettings]) -> dict[str, RouteSettings]:
        for name, route in routes.items():
            if not route.registry.id:
                registry = route.registry.model_copy(update={"id": name})
                routes[name] = route.model_copy(update={"registry": registry})
        return routes
