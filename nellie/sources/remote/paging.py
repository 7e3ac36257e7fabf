"""Fetches all rows of a selection from a server that sends only so many at a time, and proves that they are all.

Pages by OFFSET need no ORDER BY, which some servers refuse: if as many rows came as the server counts, and none came
on two pages, they are all. Where that fails, the rows are fetched by ranges of their hash, which needs no order at all.
"""

import hashlib
import shutil
import time
from pathlib import Path

import polars as pl

from nellie.errors import SourceError
from nellie.sources.remote.client import HttpError
from nellie.sources.remote.endpoint import Endpoint, PartialAnswerError, may_be_time_out
from nellie.sources.remote.selection import Selection
from nellie.system.progress import Advance

_RESUMABLE_SECONDS = 24 * 3600
_HASHES = 16**8
_SMALLEST_PAGE = 50


class IncompleteError(SourceError):
    """The rows that came are provably not the selection."""


class Pager:
    """Keeps each page as a file in `folder`, from which a harvest that was interrupted carries on."""

    def __init__(self, endpoint: Endpoint, folder: Path, page_size: int) -> None:
        self._endpoint, self._folder, self._size = endpoint, folder, page_size
        # The most rows that one answer has held: an answer with fewer was not cut off by a cap.
        self.largest = 0

    def pages(self, selection: Selection, total: int | None, by_hash: bool = True) -> list[Path]:
        """The rows of a selection, page by page. `total` is the server's count of the rows, if it gives one."""
        folder = self._resumable_folder(selection, total)
        try:
            try:
                return self._by_offset(selection, total, folder)
            except SourceError as error:
                is_refusal = isinstance(error, HttpError) and error.status in (400, 500)
                if not (by_hash and self.largest and (is_refusal or isinstance(error, IncompleteError))):
                    raise
            return self._by_hash(selection, total, folder)
        except IncompleteError:
            shutil.rmtree(folder)
            raise

    def first_rows(self, selection: Selection, most: int) -> pl.DataFrame:
        return self._endpoint.select_exact(
            lambda exact: f"{selection.rows_query(exact)} LIMIT {most}", selection.variables
        )

    def _resumable_folder(self, selection: Selection, total: int | None) -> Path:
        identity = f"{self._endpoint.label} {selection.count_query()} {total}"
        folder = self._folder / hashlib.sha256(identity.encode()).hexdigest()[:16]
        if folder.exists() and time.time() - folder.stat().st_mtime > _RESUMABLE_SECONDS:
            shutil.rmtree(folder)
        folder.mkdir(parents=True, exist_ok=True)
        return folder

    def _by_offset(self, selection: Selection, total: int | None, folder: Path) -> list[Path]:
        pages, hashes, offset = [], [], 0
        while True:
            path = folder / f"offset-{offset}.parquet"
            rows = pl.read_parquet(path, glob=False) if path.exists() else _saved(self._page(selection, offset), path)
            if rows.is_empty():
                path.unlink()
                break
            pages.append(path)
            hashes.append(rows.hash_rows().unique())
            offset += rows.height
            self._report(offset, total)
            # After a full page even the count is not believed: the cap may have cut that too.
            if offset == total and rows.height < min(self.largest, self._size):
                break
            self.largest = max(self.largest, rows.height)
            # Checking at every doubling finds a server that ignores OFFSET early, and costs little.
            if len(pages).bit_count() == 1:
                self._check_no_repeats(hashes)
        self._check_no_repeats(hashes)
        self._check_total(offset, total)
        return pages

    def _check_no_repeats(self, hashes: list[pl.Series]) -> None:
        if hashes and pl.concat(hashes).is_duplicated().any():
            raise IncompleteError(f"{self._endpoint.label} sends the same rows on different pages.")

    def _check_total(self, received: int, total: int | None) -> None:
        if received < (total or 0):
            raise IncompleteError(f"{self._endpoint.label} counts {total:,} rows but sent {received:,}.")

    def _page(self, selection: Selection, offset: int) -> pl.DataFrame:
        """A server that runs out of time is asked for less."""

        def query(exact: bool) -> str:
            return f"{selection.rows_query(exact)} LIMIT {self._size} OFFSET {offset}"

        def attempt() -> pl.DataFrame:
            try:
                return self._endpoint.attempt_exact(query, selection.variables)
            except HttpError as error:
                if (error.status in (None, 502) or may_be_time_out(error)) and self._size > _SMALLEST_PAGE:
                    self._size = max(self._size // (4 if isinstance(error, PartialAnswerError) else 2), _SMALLEST_PAGE)
                raise

        return self._endpoint.client.retrying(attempt)

    def _by_hash(self, selection: Selection, total: int | None, folder: Path) -> list[Path]:
        cap = self.largest
        parts = 1 + int((total or cap) / cap * 1.25)
        ranges = [(_HASHES * part // parts, _HASHES * (part + 1) // parts) for part in range(parts)]
        texts = ", ".join(f'COALESCE(STR(?{name}), "")' for name in selection.variables)
        digest = f"LCASE(MD5(CONCAT({texts})))"
        pages, received = [], 0
        while ranges:
            low, high = ranges.pop()
            path = folder / f"hash-{low}-{high}-{cap}.parquet"
            upper = f' && {digest} < "{high:08x}"' if high < _HASHES else ""
            if not path.exists():
                _saved(self.first_rows(selection.where(f'{digest} >= "{low:08x}"{upper}'), cap), path)
            height = pl.read_parquet(path, glob=False).height
            if height < cap:
                pages.append(path)
                received += height
                self._report(received, total)
            elif high - low > 1:
                ranges += [(low, (low + high) // 2), ((low + high) // 2, high)]
            else:
                raise IncompleteError(f"{self._endpoint.label} cannot be paged: its order changes between requests.")
        self._check_total(received, total)
        return pages

    def _report(self, received: int, total: int | None) -> None:
        amount = f"{received:,}" if total is None else f"{received:,} of {total:,}"
        self._endpoint.client.progress(Advance.of(f"harvesting {self._endpoint.label}: {amount} rows", received, total))


def _saved(rows: pl.DataFrame, path: Path) -> pl.DataFrame:
    rows.write_parquet(path.with_suffix(".part"))
    path.with_suffix(".part").replace(path)
    return rows
