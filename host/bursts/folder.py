"""Put clips into a folder, within a limit, and never over another file."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from dyadscan.bursts.clip import Clip
from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.files import write_text
from dyadscan.recordings.sigmf_files import DATA, META
from dyadscan.report.writable import check_writable

DEFAULT_DISK = "1G"

_DISK_BLOCK = 4096  # bytes; even a small file takes this much of most disks
_SIZE = re.compile(r"(\d+\.?\d*(?:e\+?\d{1,2})?)\s*(?:([kmgt])(i?))?b?", re.ASCII)


def parse_size(flag: str, value: str | float) -> int:
    """Bytes, from a number or from text like `500M` or `2GiB`."""
    if match := _SIZE.fullmatch(str(value).strip().lower()[:40]):
        power = "kmgt".index(match[2]) + 1 if match[2] else 0
        if size := int(float(match[1]) * (1024 if match[3] else 1000) ** power):
            return size
    raise DyadscanError(f"{flag} must be a size above 0, like 500M or 2G, not {value!r:.40}")


def _on_disk(size: int) -> int:
    return size + -size % _DISK_BLOCK


class BurstFolder:
    """Saves clips as SigMF pairs in `folder`, which it makes if need be.

    The SigMF files there, old and new, are kept within `disk` bytes. The constructor refuses what
    cannot work.
    """

    def __init__(self, folder: str | os.PathLike[str], *, disk: str | float | None = None) -> None:
        self._folder = Path(folder)
        self._disk = parse_size("--burst-disk", DEFAULT_DISK if disk is None else disk)
        self._used = self._prepare_folder()
        self.saved = self._unsaved = 0
        self.warnings: list[str] = []

    def close(self) -> None:
        """Warn of the clips that were not saved."""
        if self._unsaved:
            self._warn(f"{self._unsaved:,} of {self._unsaved + self.saved:,} bursts were not saved")

    def _prepare_folder(self) -> int:
        """Make the folder, and return the bytes that recordings in it take already."""
        if os.path.lexists(self._folder) and not self._folder.is_dir():
            raise DyadscanError(f"--save-bursts needs a folder, which {self._folder} is not")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with os.scandir(self._folder) as entries:
                ours = (entry for entry in entries if entry.name.endswith((DATA, META)))
                used = sum(_on_disk(entry.stat(follow_symlinks=False).st_size) for entry in ours)
        except OSError as error:
            raise DyadscanError(f"cannot save bursts in {self._folder}: {error.strerror}") from None
        check_writable(self._folder / f"burst{DATA}")
        return used

    def save(self, clip: Clip) -> None:
        text = json.dumps(clip.metadata(), indent=2) + "\n"
        size = _on_disk(clip.size) + _on_disk(len(text))
        if self._used + size > self._disk:
            self._unsaved += 1
            self._warn(
                f"bursts that would take {self._folder} past {self._disk / 1e6:,.6g} MB "
                "are not saved; --burst-disk raises that"
            )
            return
        # The metadata comes last and at once, so a pair that can be seen is whole.
        file, path = self._new_data_file(clip.name())
        try:
            with file:
                file.writelines(clip.data())
            write_text(path.with_suffix(META), text)
        except BaseException:
            path.unlink(missing_ok=True)
            raise
        self._used += size
        self.saved += 1

    def _new_data_file(self, name: str) -> tuple[BinaryIO, Path]:
        """Claim a pair's name. Making the file is the test, so two runs can share a folder."""
        path, number = self._folder / f"{name}{DATA}", 1
        while True:
            if not os.path.lexists(path.with_suffix(META)):
                with suppress(FileExistsError):
                    return path.open("xb"), path
            number += 1
            path = self._folder / f"{name}-{number}{DATA}"

    def _warn(self, line: str) -> None:
        if line not in self.warnings:
            self.warnings.append(line)
