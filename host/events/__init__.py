"""Join what the core sends into events. docs/how/events.md explains the method.

    pieces ► grow ► pair ► explain ► measure ► report

`judge` takes the pieces through those steps, and `hiding` follows a signal while it cannot be seen.
`joiner` does so as the pieces come, at the frames that `pace` chooses. `limits` has the numbers.
"""

from dyadscan.events.joiner import Joiner as Joiner
