"""Runs a stage unless an earlier run has done the same work.

A finished step leaves a stamp: a digest of its options and inputs, and the size and time of each
file that it wrote. A file that is made anew has a new time, so all that rests on it is redone.
The stamp is also the only ground on which a file is ever removed.
"""

import hashlib
import json
import logging
import os
from collections import defaultdict
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from adnars import progress
from adnars._core import __version__
from adnars.errors import AdnarsError, OptionError, OutputError
from adnars.outputs import Outputs, clear_leftovers, locked
from adnars.pipeline.result import SampleResult, Step
from adnars.pipeline.settings import Settings, stage_function
from adnars.summary import FORMAT_VERSION, Notice, plain, read_summary

_log = logging.getLogger(__name__)

STAMPS = ".adnars-steps"


class Steps:
    """The steps of one sample or pool, which has its folder to itself."""

    def __init__(self, folder: Path, settings: Settings, threads: int) -> None:
        self.folder, self.settings, self.threads = folder, settings, threads
        self.done: list[Step] = []
        self.summaries: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.warnings: list[Notice] = []
        self.failures: list[str] = []
        self.pending: list[Path] = []

    def carry_out(self, name: str, work: Callable[["Steps"], None]) -> SampleResult:
        """A failure ends this one alone, unless an option is at fault, which would end them all."""
        error, token = None, progress.sample.set(name)
        try:
            if self.settings.dry_run:
                work(self)
            else:
                with locked(self.folder, wait=True):
                    clear_leftovers(self.folder, "**/.adnars-partial-*")
                    work(self)
        except OptionError:
            raise
        except AdnarsError as cause:
            error = str(cause)
        except (OSError, MemoryError) as cause:
            error = f"{self.folder}: {getattr(cause, 'strerror', None) or 'out of memory'}"
        except Exception as cause:
            error = f"a fault in adnars itself; please report it: {cause!r}"
        finally:
            progress.sample.reset(token)
        return SampleResult(
            name,
            self.folder,
            "; ".join(filter(None, (*self.failures, error))) or None,
            self.done,
            dict(self.summaries),
            self.warnings,
        )

    def attempt(self, stage: str, prefix: Path, *inputs: Path, **options: Any) -> None:
        """For a step on which no other rests: if it fails, the others go on."""
        try:
            self.run(stage, prefix, *inputs, **options)
        except (OptionError, OutputError):
            raise
        except AdnarsError as cause:
            if not self.settings.dry_run:
                _retire(_stamp(self.folder, stage, prefix), self.settings)
            if str(cause) not in self.failures:
                self.failures.append(str(cause))

    def run(
        self,
        stage: str,
        prefix: Path,
        *inputs: Path,
        without: Collection[str] = (),
        function: Callable[..., Any] | None = None,
        rests_on: Collection[Path] = (),
        **options: Any,
    ) -> dict[str, Any] | None:
        """Returns the stage's summary, or `None` if it is only planned.

        `without` names the user's options that are not for this step. `function` does a step that
        is no public stage. `rests_on` has the files that it reads and is not given.
        """
        progress.report(0)  # Lets Ctrl-C end the sample between stages too short to notice it.
        options = {name: value for name, value in options.items() if value is not None}
        chosen = self.settings.stages.get(stage, {})
        options |= {name: value for name, value in chosen.items() if name not in without}
        digest = self._digest([__version__, stage, [*inputs, *rests_on], sorted(options.items())])
        stamp = _stamp(self.folder, stage, prefix)
        if not any(map(self.is_pending, inputs)) and self._holds(stamp, digest):
            _log.info("%s is up to date", stage)
            self.done.append(Step(stage, prefix, "reused"))
        elif self.settings.dry_run:
            self.done.append(Step(stage, prefix, "planned"))
            self.pending.append(prefix)
            return None
        else:
            function = function or stage_function(stage)
            _log.info("running %s", stage)
            before = _listing(prefix)
            function(*inputs, output=prefix, threads=self.threads, **options)
            written = {
                str(path.relative_to(self.folder)): _state(path)
                for path, identity in _listing(prefix).items()
                if before.get(path) != identity
            }
            _retire(stamp, self.settings, but=written)
            with Outputs(stamp.with_suffix(""), []) as outputs:
                content = {"format_version": FORMAT_VERSION, "digest": digest, "files": written}
                outputs.write_text("json", json.dumps(content))
            self.done.append(Step(stage, prefix, "ran"))
        summary = read_summary(Path(f"{prefix}.{stage}.json"))
        self.summaries[stage].append(summary)
        return summary

    def is_pending(self, path: Path) -> bool:
        """Whether a planned step, here or in a pool, has yet to make this file."""
        promised = (
            self.settings.dry_run and self.settings.output in path.parents and not path.exists()
        )
        return promised or any(str(path).startswith(f"{prefix}.") for prefix in self.pending)

    def _holds(self, stamp: Path, digest: str) -> bool:
        try:
            content = json.loads(stamp.read_bytes())
            files = content["files"].items()
            return content["digest"] == digest and all(
                _state(self.folder / name) == state for name, state in files
            )
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return False

    def _digest(self, value: Any) -> str:
        def described(item: Any) -> Any:
            if isinstance(item, list | tuple):
                return [described(part) for part in item]
            if not isinstance(item, Path):
                return plain(item)
            # A folder stands for its files, and a prefix for those that start with it.
            files = (
                [item]
                if item.is_file()
                else item.rglob("*")
                if item.is_dir()
                else item.parent.glob(f"{item.name}.*")
            )
            ours = self.settings.output
            files = sorted(
                file
                for file in files
                if file.is_file() and (file == item or ours not in file.parents)
            )
            return [[str(file), _state(file)] for file in files]

        return hashlib.sha256(json.dumps(described(value)).encode()).hexdigest()


def remove_stale(unit: SampleResult, settings: Settings) -> None:
    """What earlier runs wrote for a sample or pool, in steps that this run did not need.

    One that failed keeps them, since it may not have come as far.
    """
    if unit.error is None and not settings.dry_run:
        current = {_stamp(unit.folder, step.stage, step.prefix) for step in unit.steps}
        for stamp in set((unit.folder / STAMPS).glob("*.json")) - current:
            _retire(stamp, settings)


def _stamp(folder: Path, stage: str, prefix: Path) -> Path:
    place = hashlib.sha256(os.fsencode(prefix.relative_to(folder))).hexdigest()[:12]
    return folder / STAMPS / f"{stage}-{place}.json"


def _retire(stamp: Path, settings: Settings, but: Collection[str] = ()) -> None:
    """Removes a stamp and its files, less any that was changed since or that an option names."""
    folder, named = stamp.parent.parent.resolve(), {path.resolve() for path in settings.paths()}
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        for name, state in json.loads(stamp.read_bytes())["files"].items():
            path = folder / name
            is_ours = name not in but and path.resolve() == path and folder in path.parents
            if is_ours and named.isdisjoint([path, *path.parents]):
                with suppress(OSError):
                    if _state(path) == state:
                        path.unlink()
                        path.parent.rmdir()  # If that was the last file of the lanes.
        stamp.unlink()


def _state(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns]


def _listing(prefix: Path) -> dict[Path, list[int]]:
    """With the inode, which tells a new file where the clock is coarse."""
    files = (path for path in prefix.parent.glob("*") if path.name.startswith(f"{prefix.name}."))
    return {path: [*_state(path), path.stat().st_ino] for path in files if path.is_file()}
