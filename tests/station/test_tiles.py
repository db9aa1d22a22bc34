import os

import pytest

from gcs.network import may_reach
from gcs.station.tiles import Tile, TileServer, TileStore
from tests.support.tile_server import tile_server

PNG, TILE = b"\x89PNG first", Tile(3, 4, 5)


def test_a_tile_is_fetched_once_and_an_old_copy_serves_when_the_server_fails(tmp_path):
    with tile_server(PNG) as server:
        store = TileStore(TileServer(server.url), tmp_path)
        assert [store.load(TILE), TileStore(store.server, tmp_path).load(TILE)] == [PNG, PNG]
        ((path, agent),) = server.requests
        assert (path, agent[:6]) == ("/3/4/5.png", "Perch/")
        os.utime(next(tmp_path.rglob("4-5")), (0, 0))
        server.image = b"<html>Please sign in</html>"
        assert (store.load(TILE), len(server.requests)) == (PNG, 2)
        assert store.load(Tile(3, 0, 0)) is None


def test_the_cache_is_trimmed_oldest_first(tmp_path):
    with tile_server(PNG) as server:
        store = TileStore(TileServer(server.url), tmp_path)
        for x in range(3):
            store.load(Tile(3, x, 0))
    os.utime(next(tmp_path.rglob("1-0")), (0, 0))
    store.trim(2 * len(PNG))
    assert sorted(path.name for path in tmp_path.glob("*/3/*")) == ["0-0", "2-0"]


@pytest.mark.parametrize(
    ("url", "allowed"), [(TileServer().url, False), ("http://127.0.0.1.example/", False), ("http://[::1]:80/", True)]
)
def test_offline_means_loopback_only(monkeypatch, url, allowed):
    """Only the decision is tested; nothing is called."""
    assert may_reach(url) == allowed
    monkeypatch.delenv("GCS_OFFLINE")
    assert may_reach(url)
