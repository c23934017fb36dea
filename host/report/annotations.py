"""Write events as SigMF annotations, sorted on disk so that their number doesn't matter."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, Self

from dyadscan.golden.errors import DyadscanError
from dyadscan.golden.files import atomic_path, check_output
from dyadscan.recordings import Recording, Source
from dyadscan.recordings.quantities import MAX_HZ
from dyadscan.recordings.sigmf_files import ARCHIVE, DATA, META
from dyadscan.recordings.sigmf_meta import whole_number
from dyadscan.recordings.sigmf_own import GENERATOR
from dyadscan.recordings.source import printable
from dyadscan.report.event import Event
from dyadscan.report.metadata import Plan, plan_document
from dyadscan.report.stored import Document, load_stored, put_baseband, put_marks

_USERS = -1  # in place of a channel, so that the user's annotations sort first


class SigmfWriter:
    """Collects events, and writes the `.sigmf-meta` file `path` whole on `close()`.

    The constructor refuses a bad path, so make the writer before the work. As a context
    manager it closes on success and writes nothing after an exception. Closing can add to
    `warnings`, and changes `path` if the annotations had to go to another file.
    """

    def __init__(
        self, path: str | os.PathLike[str], source: Source, fft: int, *, force: bool = False
    ) -> None:
        path = Path(path)
        if path.suffix.lower() in (DATA, ARCHIVE):
            raise DyadscanError(f"annotations go in a {META} file, not in {path}")
        if path.is_dir():
            raise DyadscanError(f"{path} is a folder; name a file")
        self.path = path if path.suffix.lower() == META else path.with_name(path.name + META)
        check_output(self.path, force=force)
        self._source, self._fft, self._force = source, fft, force
        self._channel, self._prefix = 0, ""
        if isinstance(source, Recording) and (source.channel or source.layout.channels > 1):
            self._channel, self._prefix = source.channel, f"channel {source.channel}, "
        plan = plan_document(self.path, source, self._channel)
        self.warnings = [printable(note) for note in plan.notes]
        self._axes = plan.axes
        self._offset = plan.document["global"].get("core:offset", 0)
        # An unnamed database is a temporary file, and SQLite sorts it in bounded memory.
        # Another thread may take over, as when one iterates what another's `find_events` began.
        self._spool = sqlite3.connect("", check_same_thread=False)
        self._spool.execute("CREATE TABLE annotation (start INTEGER, channel INTEGER, line TEXT)")
        self._closed = False

    def write(self, *events: Event) -> None:
        for event in events:
            self._add(self._annotation(event), self._channel)

    def _annotation(self, event: Event) -> dict[str, Any]:
        """The fields stand in the order that `sigmf_own.OWN_LINE` expects."""
        fields = event.to_json(self._axes, self._fft)
        comment = f"bins {fields['bin_start']}:{fields['bin_stop']} of {self._fft}"
        if fields["snr_db"] is not None:
            comment = f"SNR {fields['snr_db']} dB, {comment}"
        annotation = {
            "core:generator": GENERATOR,
            "core:sample_start": fields["sample_start"] + self._offset,
            "core:sample_count": fields["sample_stop"] - fields["sample_start"],
            "core:label": event.kind,
            "core:comment": self._prefix + comment,
        }
        if fields["freq_low_hz"] is not None:
            annotation["core:freq_lower_edge"] = max(fields["freq_low_hz"], -MAX_HZ)
            annotation["core:freq_upper_edge"] = min(fields["freq_high_hz"], MAX_HZ)
        return annotation

    def close(self, *, stopped_at: int | None = None) -> None:
        """Write the file, if that has not been done.

        After a run that ended early, `stopped_at` is the number of samples that were searched.
        The file is then marked as partial, and never takes the place of complete annotations.
        """
        if self._closed:
            return
        try:
            plan = self._final_plan(is_partial=stopped_at is not None)
            marks = self._keep_stored(plan)
            if stopped_at is not None:
                marks.append({"channel": self._channel, "samples_searched": int(stopped_at)})
                plan.notes.append(
                    f"{self.path.name} is marked as partial: {stopped_at:,} samples were searched"
                )
            put_marks(plan.document, marks)
            put_baseband(plan.document)
            self.warnings[:] = map(printable, plan.notes)
            with self._spooling(), atomic_path(self.path) as scratch:
                with scratch.open("w", encoding="ascii", newline="\n") as out:
                    out.writelines(self._text(plan.document))
                check_output(self.path, force=self._force)
        finally:
            self._discard()

    def _final_plan(self, *, is_partial: bool) -> Plan:
        """Plan again: during the run a stream may have retuned, and the file may have changed."""
        try:
            check_output(self.path, force=self._force)
            plan = plan_document(self.path, self._source, self._channel)
            if not (is_partial and plan.stored and plan.stored.is_complete(self._channel)):
                return plan
            reason = f"{self.path} keeps its complete annotations"
        except DyadscanError as error:
            reason = str(error)
        stem = self.path.stem + (".partial" if is_partial else ".new")
        names = (self.path.with_name(f"{stem}{n or ''}{META}") for n in count())
        self.path = next(name for name in names if not os.path.lexists(name))
        check_output(self.path, force=False)
        plan = plan_document(self.path, self._source, self._channel)
        plan.notes.insert(0, f"{reason}; this run's annotations are in {self.path.name}")
        return plan

    def _keep_stored(self, plan: Plan) -> list[dict[str, Any]]:
        """Spool the annotations of the user and of other channels. Return those channels' marks."""
        for annotation in plan.document.pop("annotations"):
            self._add(annotation, _USERS)
        if not (plan.stored and plan.is_merged):
            return []

        def keep(channel: int, text: str) -> None:
            if channel != self._channel:
                self._add(json.loads(text), channel)

        if plan.stored.channels - {self._channel}:
            load_stored(self.path, keep)
        return [mark for mark in plan.stored.marks if mark.get("channel") != self._channel]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *rest: object) -> None:
        if kind is None:
            self.close()
        self._discard()

    def _add(self, annotation: dict[str, Any], channel: int) -> None:
        row = whole_number(annotation, "core:sample_start"), channel, json.dumps(annotation)
        with self._spooling():
            self._spool.execute("INSERT INTO annotation VALUES (?, ?, ?)", row)

    def _text(self, document: Document) -> Iterator[str]:
        yield json.dumps(document, indent=2).removesuffix("\n}") + ',\n  "annotations": ['
        separator = ""
        query = "SELECT line FROM annotation ORDER BY start, channel, rowid"
        for (line,) in self._spool.execute(query):
            yield f"{separator}\n    {line}"
            separator = ","
        yield "\n  ]\n}\n"

    @contextmanager
    def _spooling(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, OverflowError) as error:
            raise DyadscanError(f"cannot sort the annotations for {self.path}: {error}") from None

    def _discard(self) -> None:
        self._closed = True
        self._spool.close()
