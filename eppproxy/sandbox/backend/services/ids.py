"""How a registry spells, makes and finds the ids of contacts and organisations."""

from eppproxy.sandbox.backend.objects import Object
from eppproxy.sandbox.backend.repository import Request

_HAVE_IDS = ("contact", "org")


def spellings(request: Request, kind: str, asked: str) -> tuple[str, str]:
    """The keys that a command may mean: as it is, and with the caller's prefix."""
    return asked, _prefixed(request, kind, asked)


def new_key(request: Request, kind: str, asked: str) -> str:
    """The key that a new object gets. `asked` is empty if the create has none."""
    repository = request.repository
    if kind in _HAVE_IDS and (not asked or repository.habits.assigns_ids or is_auto(request, kind, asked)):
        asked = repository.new_id()
    return repository.key(kind, _prefixed(request, kind, asked))


def is_auto(request: Request, kind: str, asked: str) -> bool:
    return request.repository.habits.auto_ids and kind == "contact" and asked.lower() == "auto"


def echo(request: Request, target: Object, asked: str) -> str:
    """The id for a response: the command's spelling, where that is the habit."""
    echoes = request.repository.habits.echoes_id and target.kind in _HAVE_IDS
    return asked if echoes and asked.lower() == target.key.lower() else target.key


def _prefixed(request: Request, kind: str, key: str) -> str:
    if not (request.repository.prefixes_ids and kind in _HAVE_IDS):
        return key
    prefix = f"{request.cl_id.upper()}:"
    return prefix + key.upper().removeprefix(prefix)
