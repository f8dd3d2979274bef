"""A count on standard error, once a run is long."""

import sys
import time

import typer


class Meter:
    ON_A_TERMINAL = 0.5
    IN_A_LOG = 5.0

    def __init__(self, doing: str) -> None:
        self.count = 0
        self._doing, self._terminal = doing, sys.stderr.isatty()
        self._started = self._shown = time.monotonic()
        self._on_screen = False

    def tick(self) -> None:
        self.count += 1
        if (now := time.monotonic()) - self._shown >= (
            self.ON_A_TERMINAL if self._terminal else self.IN_A_LOG
        ):
            self._shown, self._on_screen = now, self._terminal
            line = f"{self._doing}: {self.count:,} so far, in {now - self._started:.0f} s"
            typer.echo(f"{line}\r" if self._terminal else line, err=True, nl=not self._terminal)

    def clear(self) -> None:
        """Make room on the terminal for a line of output."""
        if self._on_screen:
            self._on_screen = False
            typer.echo("\x1b[K", err=True, nl=False)
