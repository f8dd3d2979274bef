"""`eppproxy serve`: run the proxy."""

import os
import signal

import typer

from eppproxy.cli.check import ConfigOption, load_or_exit


def serve(config: ConfigOption) -> None:
    """Run the proxy. SIGHUP reloads it; SIGTERM and Ctrl-C finish the commands in flight and stop it."""
    # Until there are handlers, a signal waits. Threads started meanwhile leave signals to this one.
    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGHUP, signal.SIGINT, signal.SIGTERM))
    # logrotate's usual script sends it, and by default it kills. There is no log file to open again.
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    loaded = load_or_exit(config)

    from eppproxy.server.active import ActiveConfig
    from eppproxy.server.single import SingleProcess
    from eppproxy.server.sockets import ListenError
    from eppproxy.server.supervisor import Supervisor
    from eppproxy.store.interface import StoreError
    from eppproxy.telemetry.log import Log
    from eppproxy.telemetry.metrics import Metrics

    log, metrics = Log(level=loaded.log.level, shared=loaded.workers > 1), Metrics()
    try:
        active = ActiveConfig(loaded, log, metrics)
        try:
            (Supervisor if loaded.workers > 1 else SingleProcess)(active, log, metrics).run()
        finally:
            active.sockets.rebind({})
    except (ListenError, StoreError, ChildProcessError) as error:
        log.close()
        typer.echo(f"store: {error}." if isinstance(error, StoreError) else str(error), err=True)
        raise typer.Exit(1) from None
    log.event("notice", "stopped")
    log.close()
    # The store and the log are closed. A thread that is stuck looking up a name must not delay the exit.
    os._exit(0)
