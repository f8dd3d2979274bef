"""Records, their history, intents and aliases, in SQLite or PostgreSQL.

`interface` and `records` are all that a flow sees, and `open` gives it a store. A call goes through:

    serving/    the threads that read and write, so that nothing blocks the reactor, and the locks
    sql/        each operation, for either database. A write edits a `draft`, whose differences are saved
    databases/  the two drivers, behind the interfaces in `database`

`tools/` has what an operator's commands do, on a connection of their own.
"""
