"""The accepted survivors. In survivors.txt, a reason stands above its mutants, which are indented."""

from pathlib import Path

LIST = Path(__file__).with_name("survivors.txt")


def reasons(text):
    """Return the reason for each mutant, by its name."""
    found = {}
    for paragraph in text.split("\n\n"):
        lines = [line for line in paragraph.splitlines() if not line.startswith("#")]
        reason = " ".join(line for line in lines if not line.startswith(" "))
        for name in (line.strip() for line in lines if line.startswith(" ")):
            if not reason or name in found:
                raise ValueError(f"{LIST.name} must give one reason for {name}")
            found[name] = reason
    return found


def complaints(survivors, accepted):
    return [
        *(f"survives, and needs a test or a reason: {name}" for name in survivors if name not in accepted),
        *(f"is in {LIST.name}, and no longer survives: {name}" for name in accepted if name not in survivors),
    ]
