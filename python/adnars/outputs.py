"""A stage's output files: written out of sight, and moved into place when all are whole."""

import errno
import fcntl
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType
from typing import Any

from adnars.errors import AdnarsError, OptionError, OutputError
from adnars.options import PathLike
from adnars.summary import format_summary


class Outputs:
    """The files `PREFIX.<suffix>` of one command.

    Inside the `with` block they lie in a hidden folder beside the prefix. Leaving the block
    normally moves them into place, the summary last, so that a summary vouches for the rest.
    """

    def __init__(self, prefix: PathLike, inputs: Iterable[PathLike | None]) -> None:
        self.prefix = Path(prefix)
        if os.fspath(prefix).endswith(os.sep) or self.prefix.name in ("", ".."):
            raise OptionError(f"--output {prefix} is a folder; give a prefix, like out/sample")
        named = ("/dev/stdin" if str(path) == "-" else path for path in inputs if path is not None)
        self._inputs = {_identity(Path(path)) for path in named} - {None}
        self._staged: dict[Path, Path] = {}
        self._obsolete: list[Path] = []

    def __enter__(self) -> "Outputs":
        try:
            self.prefix.parent.mkdir(parents=True, exist_ok=True)
            self.scratch = Path(tempfile.mkdtemp(prefix=".adnars-partial-", dir=self.prefix.parent))
        except OSError as cause:
            raise OutputError(f"cannot write in {self.prefix.parent}: {cause.strerror}") from None
        return self

    def final(self, suffix: str) -> Path:
        """Where the file will be once the stage has succeeded."""
        return self.prefix.with_name(f"{self.prefix.name}.{suffix}")

    def path(self, suffix: str) -> Path:
        """Where to write the file now. Ask before the work starts, so that a refusal is early."""
        final = self.final(suffix)
        if _identity(final) in self._inputs:
            raise OutputError(f"{final} is an input, and would be overwritten; choose another -o")
        if os.path.isdir(final):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            raise OutputError(f"cannot write {final}: it is a folder")
        return self._staged.setdefault(final, self.scratch / f"{final.name}.partial")

    def retire(self, suffix: str) -> None:
        """On success, remove an earlier run's file that this run does not write."""
        if _identity(self.final(suffix)) not in self._inputs:
            self._obsolete.append(self.final(suffix))

    def write_text(self, suffix: str, text: str) -> None:
        try:
            self.path(suffix).write_text(text, encoding="utf-8", errors="replace", newline="")
        except OSError as cause:
            raise OutputError(f"cannot write {self.final(suffix)}: {cause.strerror}") from None

    def write_summary(self, command: str, options: Mapping[str, Any], result: Any) -> None:
        self.write_text(f"{command}.json", format_summary(command, options, result))

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        try:
            if error is None:
                self._publish()
            elif isinstance(error, AdnarsError):
                error.args = (self._with_final_names(str(error)),)
            elif isinstance(error, OSError):
                raise OutputError(f"cannot write {self.prefix}.*: {error.strerror}") from None
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)

    def _publish(self) -> None:
        summaries = [final for final in self._staged if final.suffix == ".json"]
        others = [final for final in self._staged if final.suffix != ".json"]
        try:
            # An earlier run's files all go first, so that no index is left beside another's BAM.
            for final in summaries + self._obsolete + others:
                final.unlink(missing_ok=True)
            for final in others + summaries:
                self._staged[final].replace(final)
        except OSError as cause:
            raise OutputError(f"cannot write {final}: {cause.strerror}") from None

    def _with_final_names(self, message: str) -> str:
        for final, staged in self._staged.items():
            message = message.replace(str(staged), str(final))
        return message


@contextmanager
def locked(folder: Path, *, wait: bool) -> Iterator[None]:
    """The system frees the lock when its holder dies, so none is ever stale."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / ".adnars-lock").open("a")
    except OSError as cause:
        raise OutputError(f"cannot write in {folder}: {cause.strerror}") from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OutputError(f"{folder}: another adnars run is writing to this folder") from None
        except OSError as cause:
            # Some cluster file systems are mounted without locks.
            if cause.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP):
                raise
        yield


def cache_folder(kind: str, source: Path, cache: PathLike | None, *details: str) -> Path:
    """Where to keep what is made of `source`, for as long as that is unchanged."""
    status = source.stat()
    identity = " ".join(map(str, (source.resolve(), status.st_size, status.st_mtime_ns, *details)))
    usual = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "adnars")
    digest = hashlib.sha256(os.fsencode(identity)).hexdigest()
    return Path(cache or usual).absolute() / f"{kind}-{digest[:16]}"


def clear_leftovers(folder: Path, pattern: str = ".adnars-partial-*") -> None:
    """What a killed run was writing, in a folder whose lock is held."""
    for leftover in list(folder.glob(pattern)):
        shutil.rmtree(leftover, ignore_errors=True)


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every name and link of one file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
