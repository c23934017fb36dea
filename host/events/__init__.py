"""Join what the core sends into events. See docs/how/events.md."""

from dyadscan.events.joiner import Joiner as Joiner
