"""Which record belongs to which object, and writes whose outcome is unknown.

`restoring` holds the rule, and `reading` applies it to an info. `writing` saves an intent before each
command; `evidence` and `intents` settle one whose answer never came. Nothing here knows a dialect.
"""
