"""Downloading the public files that a study names. Nothing else in the package downloads anything."""

import os
import shutil
import ssl
import tempfile
from os import PathLike
from pathlib import Path
from time import sleep
from typing import Any
from urllib.parse import urlsplit
from uuid import uuid4

import pandas as pd
import pooch
import requests
import truststore
from requests.adapters import HTTPAdapter
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from lifecycle.errors import InputError, caution, listing
from lifecycle.inputs.public import PublicFile, matching
from lifecycle.report.manifest import sha256
from lifecycle.study.files import absent, named_files, study_file
from lifecycle.study.pipeline import load_study
from lifecycle.support.progress import task

_WAIT_SECONDS = 30  # for a server to answer, or to send more
_TOO_MANY_REQUESTS = 429
_TRIES = 3
_USUAL_PAUSE, _LONGEST_PAUSE = 10, 60  # seconds, after a server has asked us to slow down


class _BusyError(Exception):
    """The server has asked for a pause of so many seconds, and we are not waiting for it."""


class _SystemCertificates(HTTPAdapter):
    """Trusts what the operating system trusts, such as the certificate with which an office inspects its traffic."""

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, ssl_context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT), **options)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        return super().proxy_manager_for(proxy, ssl_context=truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT), **options)


def fetch_study(
    study: str | PathLike[str], data: str | PathLike[str], *, mirror: str | None = None, progress: bool = True
) -> pd.DataFrame:
    """Download the public files that a study names, and check each against its known hash.

    No file is ever replaced. If some cannot be had, or yours differ from the published ones, the rest are still
    fetched and an InputError then says what to do.

    Parameters
    ----------
    study : path or str
        The study file, its folder, or the name of a bundled study such as "snake_hydrosystem".
    data : path
        The folder for the files, which is made if need be. Give the same one to `run_study`.
    mirror : str, optional
        The web address of a copy of such a folder, to use in place of the public addresses. By default, that in
        the environment variable LIFECYCLE_MIRROR, if it is set.
    progress : bool
        Print the credits and terms, and show progress on standard error.

    Returns
    -------
    DataFrame
        One row a `file`: whether it was `downloaded` now, its `credit`, `terms`, public `address` and `sha256`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> len(lc.fetch_study("path_hatchery", "data"))  # this study comes with all that it needs
    0
    """
    mirror = _checked_mirror((os.environ.get("LIFECYCLE_MIRROR") or None) if mirror is None else mirror)
    path, data = study_file(study), Path(data)
    names = named_files(load_study(path))
    if private := [name for name in absent(names, path.parent, data) if not matching(name)]:
        caution(f"The study also needs {listing(private)}, for which no public address is known. Put yours in {data}.")
    files = _with_notices([file for name in names for file in matching(name)])
    if progress and files:
        print(_credits(files), flush=True)

    problems: list[str] = []
    downloaded = []
    with task("Fetching", len(files), unit="files", shown=progress and bool(files)) as counted:
        for file in files:
            copies = [folder / file.name for folder in (path.parent, data) if os.path.lexists(folder / file.name)]
            try:
                for copy in copies:
                    _check_copy(file, copy)
                if not copies:
                    _download(file, data / file.name, mirror)
                    downloaded.append(file)
            except InputError as error:
                problems += error.problems
            except _BusyError as busy:  # asking for the other files would not respect it
                raise InputError(
                    *problems,
                    f"{urlsplit(file.address(mirror)).hostname} has had too many requests (HTTP 429). Wait "
                    f"{busy.args[0]:,.0f} seconds or more and fetch again, which keeps the files that have arrived.",
                ) from None
            except requests.RequestException as error:  # the other files would fail in the same way, as slowly
                raise InputError(*problems, _offline(file, mirror, error)) from None
            except OSError as error:
                unwritable = f"Cannot use {data / file.name} ({error.strerror or error})."
                raise InputError(*problems, f"{unwritable} Choose a --data folder that you may write to.") from None
            counted.update()
    if problems:
        raise InputError(*problems)
    rows = [(f.name, f in downloaded, f.source.credit, f.source.terms, f.address(), f.sha256) for f in files]
    return pd.DataFrame(rows, columns=["file", "downloaded", "credit", "terms", "address", "sha256"])


def _credits(files: list[PublicFile]) -> str:
    paragraphs = [
        "These data belong to the people who collected them. Credit them in your work, and keep to their terms."
    ]
    for source in dict.fromkeys(file.source for file in files):
        paragraphs.append(
            f"{source.what}\n"
            f"  Files:  {listing((file.name for file in files if file.source == source), most=3)}\n"
            f"  Credit: {source.credit}\n"
            f"  Terms:  {source.terms}{f'; see {source.notice}' if source.notice else ''}\n"
            f"  From:   github.com/{source.repository}, commit {source.commit[:8]}"
        )
    return "\n\n".join(paragraphs) + "\n"


def _with_notices(files: list[PublicFile]) -> list[PublicFile]:
    notices = [notice for file in files if file.source.notice for notice in matching(file.source.notice)]
    return list(dict.fromkeys([*files, *notices]))


def _checked_mirror(mirror: str | None) -> str | None:
    if mirror is None:
        return None
    try:
        parts = urlsplit(mirror)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return mirror
    except ValueError:  # such as a port that is not a number
        pass
    raise InputError(
        f"The mirror '{mirror}' is not a web address. Write it as in http://127.0.0.1:8000. "
        "If the files are in a folder already, give that folder to `run` as --data."
    )


def _check_copy(file: PublicFile, copy: Path) -> None:
    if not copy.is_file() or sha256(copy) != file.sha256:
        raise InputError(
            f"{copy} is not the published file, and was left as it is. To get the published one, rename or move "
            "yours and fetch again. To use yours, run the study without fetching again."
        )


def _download(file: PublicFile, target: Path, mirror: str | None) -> None:
    address, log = file.address(mirror), pooch.get_logger()
    was_disabled, log.disabled = log.disabled, True  # it would write across the progress display
    with tempfile.TemporaryDirectory() as scratch:
        try:
            checked = pooch.retrieve(address, f"sha256:{file.sha256}", "download", scratch, downloader=_receive)
        except requests.HTTPError as error:
            status = getattr(error.response, "status_code", "error")
            raise InputError(
                f"{file.name} could not be had from {address} (HTTP {status}). Try again later, "
                f"or get it from its owners and save it as {target}."
            ) from None
        except requests.RequestException:  # some of these are ValueErrors too
            raise
        except ValueError:
            raise InputError(
                f"What {address} sent is not the published {file.name}: its hash differs, so it was not kept. "
                "If your network shows a sign-in page, sign in. Then fetch again."
            ) from None
        finally:
            log.disabled = was_disabled
        _place(Path(checked), target)


def _receive(address: str, file: str, _: object) -> None:
    """A downloader for pooch, whose own takes no certificates from the system and does not wait when asked to."""
    with requests.Session() as session:
        session.mount("https://", _SystemCertificates())
        for tries in range(1, _TRIES + 1):
            with session.get(address, stream=True, timeout=_WAIT_SECONDS) as response:
                if response.status_code != _TOO_MANY_REQUESTS:
                    response.raise_for_status()
                    with Path(file).open("wb") as received:
                        received.writelines(response.iter_content(2**16))
                    return
            pause = _pause(response.headers.get("Retry-After", ""))
            if pause > _LONGEST_PAUSE or tries == _TRIES:
                raise _BusyError(pause)
            sleep(pause)


def _pause(asked: str) -> float:
    """A server gives seconds, a date or nothing."""
    try:
        return Retry().parse_retry_after(asked)
    except InvalidHeader:
        return _USUAL_PAUSE


def _place(checked: Path, target: Path) -> None:
    """The file appears whole or not at all."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid4().hex}.part")  # not a temporary file, which only its owner could read
    try:
        shutil.copyfile(checked, draft)
        if not os.path.lexists(target):
            draft.rename(target)
    finally:
        draft.unlink(missing_ok=True)


def _offline(file: PublicFile, mirror: str | None, error: Exception) -> str:
    if isinstance(error, requests.exceptions.SSLError):
        return (
            f"No trusted connection could be made to {file.address(mirror)}. If your office inspects web traffic, ask "
            "for its certificate to be added to this computer's own, or name its file in REQUESTS_CA_BUNDLE."
        )
    return (
        f"The download of {file.address(mirror)} failed ({type(error).__name__}). Check the connection, and set "
        "HTTPS_PROXY if your office has a proxy; then fetch again, which keeps the files that have arrived. To work "
        "offline, fetch on a machine that is connected, and copy its data folder here."
    )
