"""Named sources, against a server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from mdl_jax.data import limits, read
from mdl_jax.errors import InputError

STATES = b"date,state,fips,cases,deaths\n2020-03-01,Utah,49,1,0\n2020-03-02,Utah,49,3,0\n"
WORLD = b"Province/State,Country/Region,1/22/20,1/23/20,1/24/20\n,Freedonia,0,1,2\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.server.files.get(self.path[1:])
        self.send_response(404 if body is None else 200)
        self.send_header("Content-Length", str(len(body or b"") + self.server.withheld))
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.withheld = {"us-states.csv": STATES}, 0
        monkeypatch.setenv("MDL_JAX_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("MDL_JAX_CACHE", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_download_credit_cache_and_refresh(server):
    tasks = []
    data = read("nyt:states", progress=lambda task, done, total: tasks.append(task))
    assert data.cases.total == 3 and "New York Times" in data.warnings[0] and tasks
    server.files["us-states.csv"] += b"2020-03-03,Utah,49,7,0\n"
    assert read("nyt:states").cases.total == 3
    assert read("nyt:states", refresh=True).cases.total == 7


def test_jhu_brings_deaths_and_populations(server):
    for kind in ("confirmed", "deaths"):
        server.files[f"time_series_covid19_{kind}_global.csv"] = WORLD
    assert read("jhu:global").population is None
    server.files["UID_ISO_FIPS_LookUp_Table.csv"] = (
        b"iso3,Admin2,Province_State,Country_Region,Population\n"
        b"FRE,,,Freedonia,900\nFRE,,North,Freedonia,100\n"
    )
    data = read("jhu:global")
    assert (data.deaths.total, data.population) == (2, 900)


@pytest.mark.parametrize("fault", ["404", "broke off", "did not send a table", "limit", "offline"])
def test_a_failed_download_leaves_nothing(server, tmp_path, monkeypatch, fault):
    if fault == "404":
        server.files.clear()
    elif fault == "broke off":
        server.withheld = 100
    elif fault == "limit":
        monkeypatch.setattr(limits, "MAX_BYTES", 10)
    elif fault == "offline":
        server.shutdown()
        server.server_close()
    else:
        server.files["us-states.csv"] = b"<html>Welcome, please log in</html>"
    with pytest.raises(InputError, match=fault):
        read("nyt:states")
    assert not list((tmp_path / "sources").iterdir())


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match="nyt:states"):
        read("nyt:state")
