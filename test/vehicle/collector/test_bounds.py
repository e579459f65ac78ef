"""No link leads off a sensor's address, no name out of the store, and no listing on for ever."""

import pytest
from sensor_servers import Device, files_in, manifest_of

from uav_collect.model.errors import InputError
from uav_collect.vehicle.collector import listing, names, shelf, visit
from uav_collect.vehicle.collector.address import Address
from uav_collect.vehicle.collector.listing import Listing


def page(text):
    return lambda handler: handler.answer(200, text.encode(), Content_Type="text/html")


def links(*hrefs):
    return page("".join(f'<a href="{href}">file</a>' for href in hrefs))


def redirect(location):
    return lambda handler: handler.answer(302, Location=location)


def read(text):
    found = Listing(Address.parse("http://127.0.0.1/logs/"), "/logs/")
    for byte in text.encode():
        found.add(bytes([byte]))
    found.end()
    return found


def test_links_off_the_address_are_not_followed(store, collect):
    with Device({"x": b"x"}) as other, Device({"logs/a": b"a", "logs2/b": b"b", "x": b"x"}) as device:
        climbs = ["../x", "/x", "%2e%2e/x", "..%2fx", "..%5cx", "..\\x", "sub/../../x", "..;/x", "/logs/../x"]
        others = [f"{other.url}/logs/a", f"{other.url[5:]}/x", f"{device.url}@{other.url[7:]}/x"]
        device.routes["/logs/"] = links("a", "/logs2/b", "a%00", "file:///x", "http://[", *climbs, *others)
        assert collect(f"{device.url}/logs/") == []
    assert [path for _, path, _ in device.requests] == ["/logs/", "/logs/a"]
    assert other.requests == []
    assert files_in(store / "s") == {"a": b"a"}


def test_redirects_are_followed_only_within_the_address(store, collect):
    with Device({"x": b"x"}) as other, Device({"logs/real": b"real", "x": b"x"}) as device:
        moves = {"within": "real", "away": f"{other.url}/x", "up": "/x", "round": "round"}
        device.routes = {f"/logs/{name}": redirect(to) for name, to in moves.items()}
        device.routes["/logs/"] = links(*moves)
        problems = collect(f"{device.url}/logs/")
        assert "redirects off" in collect(f"{device.url}/logs/within", "single")[0]
    assert [problem.split(":")[0] for problem in problems] == ["/logs/away", "/logs/up", "/logs/round"]
    assert other.requests == [] and "/x" not in [path for _, path, _ in device.requests]
    assert files_in(store / "s") == {"within": b"real"}


def test_a_proxy_in_the_environment_is_not_used(collect, monkeypatch):
    with Device({}) as proxy, Device({"a": b"a"}) as device:
        for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        assert collect(device.url) == []
    assert proxy.requests == []


def test_a_devices_buttons_are_not_pressed():
    found = read(
        '<a href="a.csv">a.csv</a> <a href="a.csv?delete=1">x</a> <a href="delete/a.csv"><img></a>'
        '<a href="a.csv.do">[Delete]</a> <a href="format">Format card</a> <a href="?rm=a.csv">x</a>'
        '<a href="b.csv">Download</a> <a href="reset.log">reset.log</a>'
    )
    assert list(found.entries) == ["/logs/a.csv", "/logs/b.csv", "/logs/reset.log"]
    assert len(found.ignored) == 5


def test_sizes_are_read_from_the_usual_listings():
    found = read(
        '<![odd]><a href="?C=N;O=D">Name</a><a href="../">../</a><!-- <a href="old">old</a> -->\n'
        '<a href="a&amp;b">a&amp;b</a>    20-Dec-2025 06:06     12345\n'
        "<tr><td><A HREF=ü.jpg>ü.jpg</A></td><td>2025-12-20 06:06  </td><td>1.5M</td></tr>"
        "<li><a href='c 7'>c 7</a></li>"
    )
    assert found.entries == {"/logs/a&b": 12345, "/logs/%C3%BC.jpg": 1572864, "/logs/c%207": None}
    assert found.ignored == []


@pytest.mark.parametrize(
    "answer",
    [
        page("<h1>Welcome to nginx!</h1>"),
        page('<h1>Files</h1><a href="get?file=a.csv">a.csv</a>'),
        page('<script src="app.js"></script><script>start()</script>'),
        lambda handler: handler.answer(200, b'[{"name": "a"}]', Content_Type="application/json"),
    ],
)
def test_a_page_that_is_no_listing_does_not_pass_for_an_empty_folder(answer, collect):
    with Device({}, routes={"/": answer}) as device:
        assert len(collect(device.url)) == 1
        device.routes = {}
        assert collect(device.url) == []


@pytest.mark.parametrize("kind", ["links", "one tag", "drip", "folders", "loop"])
def test_a_listing_without_end_stops_its_sensor_and_loses_nothing(kind, store, collect, monkeypatch):
    def endless(handler):
        handler.answer(200, Content_Length=None, Content_Type="text/html")
        handler.wfile.write(b"<a href='" * (kind == "one tag"))
        for n in range(100_000):
            handler.wfile.write(
                {"links": b"<a href=f%d>f</a>" % n, "one tag": b"x" * 9000, "drip": b" "}[kind]
            )

    monkeypatch.setattr(listing, "MAX_FILES", 500)
    monkeypatch.setattr(visit, "MAX_FOLDERS", 50)
    monkeypatch.setattr(visit, "MAX_LISTING_S", 0.0 if kind == "drip" else 60.0)
    with Device({"a": b"a"}) as device:
        assert collect(f"{device.url}/a") == []
        answer = {"folders": links(*(f"{n}/" for n in range(9))), "loop": links("again/")}.get(kind, endless)
        device.on_request = lambda handler: device.routes.update({handler.path: answer})
        (problem,) = collect(device.url)
    assert "no end" in problem or "did not end" in problem
    assert files_in(store / "s") == {"a": b"a"}


def test_odd_names_and_ids_stay_within_the_store_and_apart(tmp_path, store, collect):
    odd = ["new\nline", "new%0Aline", "\udcff", "x" * 300 + "1.csv", "x" * 300 + "2.csv", "...", "~", "-rf"]
    ids = ["..", ".", "../out", "/root", ".collector", ".replaced", "manifest.json", "森" * 200, "%2E%2E"]
    with Device({name: ascii(name).encode() for name in odd}) as device:
        for sensor in ids:
            assert collect(device.url, sensor) == []
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
    stored = sorted((store / file).read_bytes() for file in manifest_of(store))
    assert stored == sorted(list(device.files.values()) * len(ids))


def test_a_link_in_the_store_is_not_written_through(tmp_path, store, collect):
    (tmp_path / "outside").mkdir()
    (store / "s").mkdir(parents=True)
    (store / "s/sub").symlink_to(tmp_path / "outside")
    (store / "s/b").symlink_to(tmp_path / "outside/b")
    with Device({"sub/a": b"a", "b": b"b"}) as device:
        assert collect(device.url) == []
    assert files_in(tmp_path / "outside") == {}
    assert sorted((store / file).read_bytes() for file in manifest_of(store)) == [b"a", b"b"]


def test_a_file_and_a_folder_may_follow_each_other_under_one_name(store, collect):
    for files in ({"a": b"1", "b/x": b"2"}, {"a/x": b"3", "b": b"4"}):
        with Device(files) as device:
            assert collect(device.url) == []
    assert sorted(files_in(store / "s").values()) == [b"1", b"2", b"3", b"4"]


def test_names_that_the_disk_takes_for_one_do_not_overwrite_each_other(store, collect):
    """A hard link stands in for a disk that ignores case: both names open one file."""
    with Device({"DATA.CSV": b"upper"}) as device:
        collect(device.url)
        (store / "s/data.csv").hardlink_to(store / "s/DATA.CSV")
        device.files |= {"data.csv": b"lower", "Data.csv": b"mixed"}
        assert collect(device.url) == []
    stored = {(store / file).read_bytes(): file for file in manifest_of(store)}
    assert (stored[b"upper"], stored[b"mixed"]) == ("s/DATA.CSV", "s/Data.csv")
    assert stored[b"lower"].startswith("s/data~") and not (store / shelf.REPLACED).exists()


def test_marks_that_a_memory_card_refuses_are_escaped(store, collect, monkeypatch):
    monkeypatch.setattr(names, "_is_kept", lambda folder, name: False)
    with Device({"12:30?.csv": b"a", "end.": b"b"}) as device:
        assert collect(device.url) == []
    assert files_in(store / "s") == {"12%3A30%3F.csv": b"a", "end%2E": b"b"}


@pytest.mark.parametrize(
    "url",
    [
        "127.0.0.1/a",
        "ftp://127.0.0.1/",
        "file:///a",
        "http://",
        "http://me:secret@127.0.0.1:x/",
        "http://a b/",
    ],
)
def test_an_address_must_be_an_http_url(url):
    with pytest.raises(InputError) as raised:
        Address.parse(url)
    assert "secret" not in str(raised.value)


@pytest.mark.parametrize(
    "link",
    [
        '<a href="format">format</a>',
        '<a href="reset/">reset</a>',
        '<a href="deleteAll"><img></a>',
        '<a href="deleteall">deleteall</a>',
        '<a href="clear_log">Empty the log</a>',
        '<a href="delete.cgi">X</a>',
        '<a href="delete.cgi">delete.cgi</a>',
        '<a href="sd/doErase/a.csv">a.csv</a>',
    ],
)
def test_a_button_is_known_in_its_usual_spellings(link):
    found = read(f'<h1>Index of /logs/</h1>{link} <a href="delta_information.csv">Download</a>')
    assert list(found.entries) == ["/logs/delta_information.csv"] and len(found.ignored) == 1


def test_a_login_page_does_not_replace_the_files_and_no_redirect_presses_a_button(store, collect):
    with Device({"a.csv": b"a", "b.csv": b"b"}) as device:
        collect(device.url)
        device.routes = {
            "/a.csv": redirect("/login"),
            "/login": page("<form>"),
            "/b.csv": redirect("/?rm=b.csv"),
        }
        assert [problem.split(": ")[0] for problem in collect(device.url)] == ["/a.csv", "/b.csv"]
    assert files_in(store / "s") == device.files
    assert not any("rm=" in path for _, path, _ in device.requests)
