"""From a source of samples to events: the one path under `find_events` and the commands.

- `settings` checks the options, and says what they mean for the core and for the events.
- `input` opens the source, and cuts it into blocks of samples that fit the core.
- `running` takes those through a backend and the joiner. Start reading at `running/search.py`.
- `output` writes the files that were asked for.
- `comparing` serves `dyadscan compare`, which runs several backends side by side.
"""
