"""Replace a folder's results whole or not at all, and touch no file that is not ours.

Files are written to a hidden folder beside the results and then renamed into place. A journal lets
the next run undo a swap that was killed half-way.
"""

from __future__ import annotations

import json
import shutil
import signal
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from feederquake.errors import InputError, listing

STATE = ".feederquake"


@contextmanager
def replacing(out: Path, command: str, then: Callable[[], None] | None = None) -> Iterator[Path]:
    """Yield an empty folder to write in. On success its files replace what this command last wrote to `out`.

    `then` is called once they have, while the folder is still locked.
    """
    from xlsxwriter.exceptions import FileCreateError

    state = out / STATE
    fresh = not out.exists()
    try:
        state.mkdir(parents=True, exist_ok=True)
        with _locked(state):
            _undo(out)
            (state / "new").mkdir()
            try:
                yield state / "new"
                with _uninterrupted():
                    _swap(out, command)
                    if then:
                        then()
            finally:
                _undo(out)
    except (OSError, FileCreateError, sqlite3.DatabaseError) as error:
        cause = f"The results cannot be written ({error}). Any previous results are unchanged."
        fix = "Close them in QGIS or Excel, free some disk space, or choose another folder."
        raise InputError(cause, fix, file=out) from None
    finally:
        if fresh and [path.name for path in out.rglob("*")] == [STATE, "lock"]:
            shutil.rmtree(out, ignore_errors=True)


def write_new(path: Path, text: str) -> None:
    """Write a file that must not exist yet."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(
            f"It cannot be written ({error.strerror}).", "Move it away, or choose another place.", file=path
        ) from None


@contextmanager
def _locked(state: Path) -> Iterator[None]:
    # SQLite's lock works on every system, and dies with the process.
    with closing(sqlite3.connect(state / "lock", timeout=0)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            raise InputError(
                "Another run is writing here.", "Wait for it to end.", file=state.parent
            ) from None
        yield


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and a polite kill until the swap is over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    before = {
        each: signal.signal(each, lambda got, _: held.append(got)) for each in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, handler or signal.SIG_DFL)
        for got in held:
            signal.raise_signal(got)


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def _inside(names: list[str]) -> list[str]:
    return [name for name in names if not Path(name).anchor and ".." not in Path(name).parts]


def _swap(out: Path, command: str) -> None:
    state = out / STATE
    record = f"{STATE}/written.json"
    written = json.loads((out / record).read_text()) if (out / record).exists() else {}
    new = sorted(
        path.relative_to(state / "new").as_posix() for path in (state / "new").rglob("*") if path.is_file()
    )
    ours = set(_inside(written.get(command, [])))
    if foreign := [name for name in new if name not in ours and (out / name).exists()]:
        cause = f"It holds {listing(foreign)}, which `{command}` did not write and will not replace."
        raise InputError(cause, "Move them away, or choose another folder.", file=out)
    old = sorted(name for name in ours if (out / name).is_file())
    # SQLite would apply the old file's write-ahead log to the new one, and corrupt it.
    if held := [name for name in old if (out / f"{name}-wal").exists()]:
        fix = "Close it and run again. If nothing has it open, delete the -wal and -shm files beside it."
        raise InputError(f"{listing(held)} is open in QGIS or another program.", fix, file=out)

    (state / "new" / STATE).mkdir()
    (state / "new" / record).write_text(json.dumps({**written, command: new}))
    # The summary leaves first and arrives last, so a folder that has one is whole.
    old = sorted([*old, *([record] if written else [])], key=lambda name: name != "summary.json")
    new = sorted([*new, record], key=lambda name: name == "summary.json")
    (state / "new" / "journal").write_text(json.dumps({"old": old, "new": new}))
    _move(state / "new" / "journal", state / "journal")
    for name in old:
        _move(out / name, state / "old" / name)
    for name in new:
        _move(state / "new" / name, out / name)
    (state / "journal").unlink()
    _prune(out, old)


def _undo(out: Path) -> None:
    """Put back the results that an unfinished swap had moved, and clear its leavings."""
    state = out / STATE
    if (state / "journal").exists():
        journal = json.loads((state / "journal").read_text())
        for name in reversed(_inside(journal["new"])):
            if not (state / "new" / name).exists() and (out / name).exists():
                _move(out / name, state / "new" / name)
        for name in reversed(_inside(journal["old"])):
            if (state / "old" / name).exists():
                _move(state / "old" / name, out / name)
        (state / "journal").unlink()
        _prune(out, _inside(journal["new"]))
    for folder in ("new", "old"):
        shutil.rmtree(state / folder, ignore_errors=True)


def _prune(out: Path, names: list[str]) -> None:
    """Remove the folders of these files where they are left empty."""
    for name in names:
        for folder in Path(name).parents[:-1]:
            with suppress(OSError):
                (out / folder).rmdir()
