"""A route's tables: which ones apply to a name, and what each vendor calls them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from eppproxy.idn.dialects import VENDORS
from eppproxy.idn.names import Name
from eppproxy.idn.tables import Table
from eppproxy.idn.vendors import VendorTag
from eppproxy.idna2008 import spellings

_DEFAULT_TAGS = {dialect.name: dialect.default_tag for dialect in VENDORS}


@dataclass(frozen=True)
class Catalogue:
    """Every mapping of table ids is in order of preference."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    """The tables of every zone that has none of its own."""
    zones: Mapping[str, Mapping[str, Table]] = field(default_factory=dict)
    """Zone, in either form → table id → table."""
    tags: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Vendor → table id → the vendor's tag."""

    def __post_init__(self) -> None:
        zones = {spellings(zone.strip(".")).a_name: tables for zone, tables in self.zones.items()}
        object.__setattr__(self, "zones", zones)

    def __bool__(self) -> bool:
        return bool(self.tables) or any(self.zones.values())

    def tables_for(self, name: Name) -> Mapping[str, Table]:
        """Return the tables of the longest zone that holds the name, or else the default ones."""
        zone = name.zone
        while zone:
            if zone in self.zones:
                return self.zones[zone]
            zone = zone.partition(".")[2]
        return self.tables

    def admitting(self, name: Name, vendor: str = "") -> Iterator[str]:
        """Yield the tables that admit the label. Those that the vendor has no tag for come last."""
        tables = self.tables_for(name)
        for table in sorted(tables, key=lambda table: self._own_tag(vendor, table) is None):
            if tables[table].judge(name.u_label).admitted:
                yield table

    def first_admitting(self, name: Name, vendor: str = "") -> str | None:
        return next(self.admitting(name, vendor), None)

    def tag(self, vendor: str, table: str) -> str:
        """Return the vendor's tag for a table. With none, the registry is left to judge the table's id."""
        return self._own_tag(vendor, table) or table

    def tag_warnings(self, vendor: str) -> list[str]:
        """Return a sentence for each table that has no tag in the vendor's dialect."""
        tables = dict.fromkeys(chain(self.tables, *self.zones.values()))
        return [
            f'the table "{table}" has no {vendor} tag, so its id is sent, which the registry may refuse. '
            f"Give it one under idn.tags.{vendor}"
            for table in tables
            if self._own_tag(vendor, table) is None
        ]

    def common_tag(self, vendor: str, names: Iterable[Name]) -> str | None:
        """Return the best tag that fits all of the names that any table admits, if there is one."""
        choices = [[self.tag(vendor, table) for table in self.admitting(name, vendor)] for name in names]
        first, *others = [tags for tags in choices if tags] or [[]]
        return next((tag for tag in first if all(tag in tags for tags in others)), None)

    def table_for_tag(self, vendor: str | None, name: Name, tag: str) -> str | None:
        """Return the name's table with this tag. Where several share it, prefer one that admits the label."""
        tables = self.tables_for(name)
        tagged = [table for table in tables if self._has_tag(vendor, table, tag)]
        return min(tagged, key=lambda table: not tables[table].judge(name.u_label).admitted, default=None)

    def table_meant(self, name: Name, said: VendorTag, known: str | None = None) -> str | None:
        """Return `known` if it has the vendor's tag, else a table that has, else the tag itself."""
        if said.tag is None:
            return None
        if known and self._has_tag(said.vendor, known, said.tag):
            return known
        return self.table_for_tag(said.vendor, name, said.tag) or said.tag

    def _has_tag(self, vendor: str | None, table: str, tag: str) -> bool:
        # A vendor that has no row may spell a tag as any other does.
        own = [self.tag(vendor, table)] if vendor else [table, *(self.tag(v, table) for v in _DEFAULT_TAGS)]
        # RFC 5646, section 2.1.1: the case of a language tag carries no meaning.
        return tag.lower() in map(str.lower, own)

    def _own_tag(self, vendor: str, table: str) -> str | None:
        return self.tags.get(vendor, {}).get(table) or _DEFAULT_TAGS.get(vendor, str)(table)
