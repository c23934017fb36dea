"""Download the public recordings that benchmarks/recordings.py scores, about 50 MB.

Each stays under the licence that the manifest gives for it. A file that is there is kept.
"""

import argparse
import shutil
import sys
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from recording_manifest import PUBLIC, File, checksum, read_manifest

from dyadscan import DyadscanError
from dyadscan.golden.files import atomic_path

TIMEOUT_S = 60


def fetch(file: File, folder: Path) -> None:
    path = folder / file.name
    if path.exists():
        if file.sha256 not in (None, checksum(path)):
            raise DyadscanError("another file has this name; move it away")
        return
    if file.source is None or file.sha256 is None:
        raise DyadscanError("the manifest gives no source with a checksum")
    folder.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as scratch:
        with urlopen(file.source, timeout=TIMEOUT_S) as response, scratch.open("wb") as out:
            shutil.copyfileobj(response, out)
        if checksum(scratch) != file.sha256:
            raise DyadscanError(f"what came from {file.source} has another checksum")


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="gets a folder for each collection")
    parser.add_argument("--manifest", type=Path, default=PUBLIC, help="(the public recordings')")
    args = parser.parse_args(argv)
    try:
        manifest = read_manifest(args.manifest)
    except (DyadscanError, OSError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 2

    files = [(x.collection, file) for x in manifest for file in (x.file, *x.companions)]
    failures = 0
    for collection, file in files:
        try:
            fetch(file, args.folder / collection)
            print(f"{collection}/{file.name}", flush=True)
        except (DyadscanError, OSError, HTTPException, ValueError) as error:
            print(f"{collection}/{file.name}: {error}", file=sys.stderr)
            failures += 1
    print(f"{len(files) - failures} of {len(files)} files are in {args.folder}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
