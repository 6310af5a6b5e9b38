import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import zoo
from zoo.data import catalogue

SYNTHESIS = """#V3.30
2000 #_StartYr
2003
2
6 6
2 1 2 10 1
3 #_Nfleets
1 -1 1 1 0 trawl
2 -1 1 1 0 bycatch
3 1 1 2 0 survey
2 1 1 0 0 0
-999 1 1 77 0.01
2000 1 1 10 0.01
2000 1 1 5 0.01
2001 2 2 7 0.01
# 2002 1 1 1000 0.01
2003 1 1 9 0.01
-9999 0 0 0 0
1 1 0 0
2 2 0 0
3 0 0 0
2000 1 3 2 0.1
2000 7 3 4 0.3
2001 1 3 2 0.2
2002 1 -3 99 0.2
2002 1 2 50 0.2
2003 1 3 1 0.2
-9999 1 1 1 1
"""


def test_stock_synthesis_sums_catch_averages_seasons_and_skips_what_is_switched_off(tmp_path):
    (tmp_path / "data.ss").write_text(SYNTHESIS)
    table = zoo.read_data(tmp_path / "data.ss")
    assert list(table) == ["year", "catch", "cpue_survey", "cv_survey"]
    expected = [[15, 3, 0.2], [0, 2, 0.2], [0, np.nan, np.nan], [9, 1, 0.2]]
    np.testing.assert_allclose(table.iloc[:, 1:], expected)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """An entry whose file a server on this machine holds."""
    (tmp_path / "t.csv").write_text("content")
    monkeypatch.setenv("ZOO_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.delenv("ZOO_DATA_DIR", raising=False)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    url, checksum = (
        f"http://127.0.0.1:{server.server_port}/t.csv",
        hashlib.sha256(b"content").hexdigest(),
    )
    yield catalogue.Entry(
        "test", "", "", "tidy", [{"name": "t.csv", "url": url, "sha256": checksum}]
    )
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once(served, tmp_path):
    (path,) = catalogue.fetch(served)
    (tmp_path / "t.csv").unlink()
    assert catalogue.fetch(served) == [path] and path.read_text() == "content"


def test_a_download_with_the_wrong_checksum_is_not_kept(served, tmp_path):
    (tmp_path / "t.csv").write_text("changed")
    with pytest.raises(zoo.InputError, match="checksum"):
        catalogue.fetch(served)
    assert not list((tmp_path / "cache").rglob("*.csv"))


def test_a_failed_download_says_what_to_get_and_where_to_put_it(served, tmp_path):
    (tmp_path / "t.csv").unlink()
    with pytest.raises(zoo.InputError) as caught:
        catalogue.fetch(served)
    for part in (
        served.files[0]["url"],
        str(tmp_path / "cache" / "data" / "test" / "t.csv"),
        "ZOO_DATA_DIR",
    ):
        assert part in str(caught.value)


def test_the_data_folder_is_read_first_and_checked(served, tmp_path, monkeypatch):
    own = tmp_path / "mine" / "test" / "t.csv"
    own.parent.mkdir(parents=True)
    own.write_text("content")
    monkeypatch.setenv("ZOO_DATA_DIR", str(tmp_path / "mine"))
    assert catalogue.fetch(served) == [own]
    own.write_text("changed")
    with pytest.raises(zoo.InputError, match="SHA-256"):
        catalogue.fetch(served)


@pytest.mark.needs("iotc-albacore", "iotc-swordfish", "satl-swordfish")
def test_the_catalogue_s_readers_meet_their_check_values():
    albacore, swordfish = (
        zoo.read_data(n).set_index("year") for n in ("iotc-albacore", "iotc-swordfish")
    )
    assert list(albacore.loc[[1950, 1979, 2009], "catch"]) == pytest.approx(
        [4, 18_093, 37_270.87], rel=1e-4
    )
    assert list(albacore.loc[[1979, 2009], "cpue_LLCPUE3"]) == pytest.approx(
        [1.159293, 0.685641], abs=1e-6
    )
    assert list(swordfish.loc[[1950, 2009], "catch"]) == pytest.approx([43, 24_340], abs=0.5)
    assert swordfish.shape == (69, 21)
    assert zoo.read_data("satl-swordfish").shape == (66, 18)
