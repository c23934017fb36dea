"""The core as IP for another design. See docs/reference/export.md."""

from dyadscan.boards.export.files import FILES, export

__all__ = ["FILES", "export"]
