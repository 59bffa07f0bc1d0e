"""`fetch`, against mirrors on loopback. No test may ask a public address."""

import csv
import hashlib
import socket
import ssl
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import lifecycle as lc
from lifecycle.inputs import public
from lifecycle.inputs.bundled import bundled
from lifecycle.study.files import absent, named_files, study_file
from lifecycle.study.pipeline import load_study

BUNDLED = sorted(path.parent.name for path in bundled("analyses").glob("*/study.toml"))
SOURCE = public.Publication("Simulated broods", "nobody", "free to use", "owner/repository", "0" * 40, "made/NOTICE")
FILES = {
    "made/broods 1.csv": b"stock,brood_year,spawners,recruits\nA,1990,100,250\nA,1991,200,310\nA,1992,400,380\n",
    "made/flow.csv": b"year,flow\n1990,1\n1991,2\n1992,4\n",
    "made/NOTICE": b"Simulated.",
    "made/unused.csv": b"not named by the study",
}
STUDY = """version = 2
title = "Simulated"
simulated = true
broods = { file = "made/broods 1.csv" }
series.flow = { file = 'made\\flow.csv', value = "flow", lag = 0 }
"""


class Handler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        self.server.asked.append(self.path)

    def do_GET(self):
        if not self.server.pauses:
            return super().do_GET()
        self.send_response(429)
        self.send_header("Retry-After", self.server.pauses.pop(0))
        return self.end_headers()

    def copyfile(self, source, destination):
        destination.write(source.read()[: self.server.most_bytes])


@pytest.fixture(autouse=True)
def only_loopback(monkeypatch):
    """A fault that ignored the mirror would fail here, before any request left this machine."""
    look_up = socket.getaddrinfo

    def guarded(host, *more, **options):
        assert host == "127.0.0.1"
        return look_up(host, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.delenv("LIFECYCLE_MIRROR", raising=False)


@pytest.fixture
def serve():
    servers = []

    def start(folder, certificate=None):
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
        server.asked, server.most_bytes, server.url = [], None, f"http://127.0.0.1:{server.server_port}"
        server.pauses = []
        if certificate:
            certificate.configure_cert(context := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http", "https")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        servers.append(server)
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def mirror(serve, tmp_path, monkeypatch):
    """Made-up public files on a mirror, and a study of them, in the working folder."""
    monkeypatch.chdir(tmp_path)
    for folder in ("mirror/made", "study"):
        Path(folder).mkdir(parents=True)
    for name, content in FILES.items():
        Path("mirror", name).write_bytes(content)
    Path("study/study.toml").write_text(STUDY)
    known = [public.PublicFile(name, name, hashlib.sha256(text).hexdigest(), SOURCE) for name, text in FILES.items()]
    monkeypatch.setattr(public, "public_files", lambda: known)
    return serve(tmp_path / "mirror")


@pytest.fixture
def fetch(cli, mirror):
    return lambda: cli("fetch", "study", "--data", "data", "--mirror", mirror.url)


def held():
    return {
        path.relative_to("data").as_posix(): path.read_bytes() for path in Path("data").rglob("*") if path.is_file()
    }


def test_run_points_to_fetch_and_neither_run_touches_the_network(cli, mirror, fetch, monkeypatch):
    def run(*more):
        with monkeypatch.context() as patch:
            patch.setenv("LIFECYCLE_MIRROR", mirror.url)
            patch.setattr(socket.socket, "connect", lambda *_: pytest.fail("run opened a connection"))
            return cli("run", "study", "--out", "results", *more)

    for early in (run(), run("--data", "data"), cli("check", "study")):
        assert early.exit_code == 2 and "lifecycle fetch" in early.stderr and '--data "data"' in early.stderr
    assert not mirror.asked and not Path("results").exists()

    fetched = fetch()
    assert fetched.exit_code == 0
    assert held() == {name: content for name, content in FILES.items() if "unused" not in name}
    assert "Credit: nobody" in fetched.stdout and "Terms:  free to use; see made/NOTICE" in fetched.stdout
    assert "3 of 3 files" in fetched.stderr and 'lifecycle run "study" --data "data"' in fetched.stderr
    assert run("--data", "data").exit_code == 0


def test_a_second_fetch_asks_only_for_what_is_missing(mirror, monkeypatch, capsys):
    monkeypatch.setenv("LIFECYCLE_MIRROR", mirror.url + "/")
    assert lc.fetch_study("study", "data", progress=False)["downloaded"].all()
    Path("data/made/flow.csv").unlink()
    again = lc.fetch_study("study", "data", progress=False)
    assert list(again.query("downloaded")["file"]) == ["made/flow.csv"]
    assert mirror.asked[3:] == ["/made/flow.csv"]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("folder", ["data", "study"])
def test_a_file_of_the_user_is_never_replaced(fetch, folder):
    mine = Path(folder, "made/flow.csv")
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    result = fetch()
    assert result.exit_code == 2 and f"{mine} is not the published file" in result.stderr
    assert mine.read_text() == "mine" and "made/broods 1.csv" in held()
    assert held().get("made/flow.csv", b"mine") == b"mine"


def test_a_wrong_or_absent_file_is_not_kept_and_the_rest_are(fetch):
    Path("mirror/made/broods 1.csv").write_text("<html>Sign in</html>")
    Path("mirror/made/flow.csv").unlink()
    result = fetch()
    assert result.exit_code == 2 and "hash differs" in result.stderr and "HTTP 404" in result.stderr
    assert list(held()) == ["made/NOTICE"]


def test_a_broken_download_leaves_no_partial_file(mirror, fetch):
    mirror.most_bytes = 5
    assert fetch().exit_code == 2
    assert not held()


def test_offline_says_what_to_do_once(mirror, fetch):
    mirror.shutdown()
    mirror.server_close()
    result = fetch()
    assert result.exit_code == 2 and result.stderr.count("copy its data folder here") == 1
    assert not Path("data").exists()


@pytest.mark.parametrize("address", ["", "mirror", "C:\\data", "http://", "http://127.0.0.1:port"])
def test_a_mirror_must_be_a_web_address(mirror, address):
    with pytest.raises(lc.InputError, match="is not a web address"):
        lc.fetch_study("study", "data", mirror=address)


def test_a_data_folder_that_cannot_hold_the_files(fetch):
    Path("data").mkdir()
    Path("data/made").write_text("mine")
    result = fetch()
    assert result.exit_code == 2 and "Choose a --data folder" in result.stderr
    assert held() == {"made": b"mine"}


def test_a_file_that_is_not_public_is_named(mirror):
    Path("study/study.toml").write_text(STUDY.replace("broods 1", "private"))
    with pytest.warns(lc.LifecycleWarning, match=r"also needs made/private\.csv"):
        lc.fetch_study("study", "data", mirror=mirror.url)


def test_a_bundled_study_goes_by_its_name_unless_the_user_has_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("snake_hydrosystem").mkdir()  # such as the folder of an earlier run
    assert study_file("snake_hydrosystem") == bundled("analyses", "snake_hydrosystem", "study.toml")
    Path("snake_hydrosystem/study.toml").touch()
    assert study_file("snake_hydrosystem") == Path("snake_hydrosystem/study.toml")
    with pytest.raises(lc.InputError, match="Did you mean 'snake_hydrosystem'"):
        study_file("snake_hydrosytem")


@pytest.mark.parametrize("study", BUNDLED)
def test_every_file_that_a_bundled_study_lacks_has_a_source(study):
    lacking = absent(named_files(load_study(study)), study_file(study).parent, None)
    assert [name for name in lacking if not public.matching(name)] == []
    assert lacking or study not in ("snake_hydrosystem", "columbia_chinook", "hatchery_fraction", "skagit_steelhead")


def test_every_source_is_of_a_file_that_a_bundled_study_names():
    named = [file for study in BUNDLED for name in named_files(load_study(study)) for file in public.matching(name)]
    needed = {file.name for file in named} | {file.source.notice for file in named}
    assert [file.name for file in public.public_files() if file.name not in needed] == []


def test_public_addresses_are_pinned_to_a_commit():
    assert all(len(file.source.commit) == 40 and len(file.sha256) == 64 for file in public.public_files())
    (harvest,) = public.matching("adults/noaa_harvest_rates.csv")
    assert harvest.address() == (
        f"https://raw.githubusercontent.com/noaa-nwfsc/Salmon_trends_2025/{harvest.source.commit}/"
        "input_files/compiled%20harvest%20data%2012.11.24_with_citations.csv"
    )


def test_the_sources_are_those_of_the_real_files(shared):
    with (shared / "data/sources.csv").open(encoding="utf-8") as file:
        recorded = set(map(tuple, csv.reader(file)))
    ours = {(f.name, f.source.repository, f.source.commit, f.path, f.sha256) for f in public.public_files()}
    assert ours <= recorded


def test_the_real_files_of_every_bundled_study_arrive(shared, serve, tmp_path):
    address = serve(shared / "data").url
    for study in BUNDLED:
        lc.fetch_study(study, tmp_path, mirror=address, progress=False)
        assert absent(named_files(load_study(study)), study_file(study).parent, tmp_path) == []
    for pattern in ("*.rls", "copyright.txt"):
        assert len([*tmp_path.rglob(pattern)]) == len([*(shared / "data").rglob(pattern)])


@pytest.mark.parametrize(
    ("asked", "waited", "said"),
    [
        (["7", "soon"], [7, 10], None),
        (["Wed, 21 Oct 2015 07:28:00 GMT"], [0], None),
        (["3600"], [], "Wait 3,600 seconds"),
        (["1", "2", "3", "4"], [1, 2], "Wait 3 seconds"),
    ],
)
def test_a_request_to_slow_down_is_respected(mirror, fetch, monkeypatch, asked, waited, said):
    pauses = []
    monkeypatch.setattr("lifecycle.study.fetch.sleep", pauses.append)
    mirror.pauses = list(asked)
    result = fetch()
    assert pauses == waited
    if said:
        assert result.exit_code == 2 and said in result.stderr
        assert len(mirror.asked) == len(waited) + 1 and len(set(mirror.asked)) == 1
    else:
        assert result.exit_code == 0 and len(held()) == 3


def test_a_certificate_is_trusted_only_if_the_computer_trusts_it(cli, mirror, serve, tmp_path, monkeypatch):
    office = pytest.importorskip("trustme").CA()
    office.cert_pem.write_to_path(tmp_path / "office.pem")
    server = serve(tmp_path / "mirror", office.issue_cert("127.0.0.1"))
    for name in ("REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    refused = cli("fetch", "study", "--data", "data", "--mirror", server.url)
    assert refused.exit_code == 2 and "No trusted connection" in refused.stderr
    # On Linux this names the system's store, which requests alone would not read. A test cannot add to another's.
    monkeypatch.setenv(
        "SSL_CERT_FILE" if sys.platform == "linux" else "REQUESTS_CA_BUNDLE", str(tmp_path / "office.pem")
    )
    assert cli("fetch", "study", "--data", "data", "--mirror", server.url).exit_code == 0
