import gzip
import hashlib
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import sparsenet as sn
from sparsenet.loaders import catalogue

BODY = gzip.compress(b"1 2\n2 3\n")


@pytest.fixture
def serve(monkeypatch):
    """Put a dataset called `toy` on a loopback server that answers as the script says. Return the script's rest."""
    script = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            action = script.pop(0)
            body = gzip.compress(b"1 2\n") if action == "wrong" else BODY
            self.send_response({"redirect": 302, "missing": 404, "busy": 429}.get(action, 200))
            self.send_header("Retry-After", "0")
            self.send_header("Location", "/elsewhere")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:9] if action == "cut" else body)

        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/toy.txt.gz"
    toy = replace(catalogue.datasets()["malawi"], name="toy", url=url, nodes=3, edges=2)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setattr(catalogue, "PAUSE_SECONDS", 0)

    def start(*actions, pinned=True):
        script.extend(actions)
        entry = replace(toy, sha256=hashlib.sha256(BODY).hexdigest() if pinned else None)
        monkeypatch.setattr(catalogue, "datasets", lambda: {"toy": entry})
        return script

    yield start
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("actions", [["ok"], ["redirect", "ok"], ["cut", "cut", "ok"], ["busy", "ok"]])
def test_a_dataset_is_downloaded_once_and_credited_once(serve, actions, caplog):
    left = serve(*actions)
    assert [sn.load("toy").edges for _ in range(2)] == [2, 2]
    assert not left
    assert caplog.text.count("Ozella") == caplog.text.count("non-commercial") == 1


def test_concurrent_jobs_share_one_download(serve):
    left = serve("ok", "ok")
    with ThreadPoolExecutor(4) as pool:
        assert [network.nodes for network in pool.map(sn.load, ["toy"] * 4)] == [3] * 4
    assert left == ["ok"]


@pytest.mark.parametrize(
    ("actions", "pinned", "message"),
    [
        (["missing"], True, "404"),
        (["cut"] * 3, True, "Could not download"),
        (["wrong"], True, "SHA256"),
        (["wrong"], False, "2 nodes and 1 links"),
    ],
)
def test_a_failed_download_leaves_nothing_in_the_cache(serve, actions, pinned, message):
    serve(*actions, pinned=pinned)
    with pytest.raises(sn.InputError, match=message):
        sn.load("toy")
    assert [path.name for path in catalogue.cache_folder().iterdir() if path.suffix != ".lock"] == []


def test_a_local_file_wins_and_then_the_data_folder(serve, tmp_path, monkeypatch):
    left = serve("ok")
    (tmp_path / "data/deep").mkdir(parents=True)
    (tmp_path / "data/deep/toy.txt").write_text("7 8\n8 9\n")
    monkeypatch.setenv("SPARSENET_DATA", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)
    assert sn.load("toy").labels.tolist() == [7, 8, 9]
    assert sn.datasets(verify=True).rows[0]["status"] == "verified"
    (tmp_path / "toy").write_text("a b\n")
    assert sn.load("toy").labels.tolist() == ["a", "b"]
    assert left == ["ok"]


def test_a_misspelt_name_gets_the_closest():
    with pytest.raises(sn.InputError, match="'malawi'"):
        sn.load("malwai")


def test_one_failure_does_not_stop_the_other_downloads(serve, monkeypatch):
    serve("missing", "ok")
    toy = catalogue.datasets()["toy"]
    gone = replace(toy, name="gone", url=toy.url.replace("toy", "gone"))
    monkeypatch.setattr(catalogue, "datasets", lambda: {"gone": gone, "toy": toy})
    with pytest.raises(sn.InputError, match=r"1 dataset failed.*gone.*404"):
        sn.datasets(fetch=True)
    assert [row["status"] for row in sn.datasets().rows] == ["not fetched", "at hand"]


def test_a_download_and_its_lock_follow_the_umask(serve):
    serve("ok")
    before = os.umask(0o002)
    try:
        sn.load("toy")
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in catalogue.cache_folder().glob("toy*")} == {0o664}


@pytest.mark.parametrize("name", ["soc-slashdot0902", "wiki-Vote", "email-Eu-core", "as-caida", "ca-GrQc"])
def test_the_counts_and_the_mark_of_direction_fit_the_file(public_file, name):
    dataset = catalogue.find(name)
    path = public_file(f"{name}*")
    network, one_way = sn.load(path, unweighted=True), sn.load(path, direction="follows", unweighted=True)
    assert (network.nodes, network.edges) == (dataset.nodes, dataset.edges)
    assert dataset.directed == (one_way.edges < 2 * network.edges)
