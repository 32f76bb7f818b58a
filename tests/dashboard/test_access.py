import asyncio
import base64
import io
import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qs, urlencode, urlsplit

import panel as pn
import pytest
import requests
from bokeh.document import Document
from panel.io.state import set_curdoc

from clusters import free_port, small_study, write_claims
from ruinlab.errors import RuinlabError, StudyError
from ruinlab_dashboard import services
from ruinlab_dashboard.access import passwords, sign_in
from ruinlab_dashboard.server import Entrance, listen

PASSWORD = "made up for this test"


@pytest.fixture(autouse=True)
def data(tmp_path):
    (tmp_path / "data").mkdir()
    services.configure(services.Settings(data=tmp_path / "data"))
    yield tmp_path / "data"
    services.stop()


@pytest.fixture
def users(tmp_path):
    passwords.set_password(tmp_path / "users", "Ann", PASSWORD)
    return tmp_path / "users"


@pytest.fixture
def browser():
    with requests.Session() as session:
        session.trust_env = False
        yield session


@contextmanager
def serving(passwords=None, oauth=None):
    """A real server under a prefix, whose page notes who each visitor is."""
    entrance = Entrance("127.0.0.1", free_port(), "risk", (), passwords, oauth, False)
    site = SimpleNamespace(url=f"http://127.0.0.1:{entrance.port}/risk/", visitors=[])
    loop = asyncio.new_event_loop()

    def page():
        site.visitors.append(services.visitor())
        return pn.pane.Str("the page")

    async def start():
        server = listen(page, entrance, entrance.sign_in_options())
        server.start()
        return server

    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield site
    finally:
        loop.call_soon_threadsafe(server.unlisten)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        pn.state._servers.clear()
        pn.config.param.update(_cookie_secret=None, _oauth_provider=None)


@contextmanager
def identity_provider(email):
    """Signs in everybody at once, as `email`."""

    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            asked = {key: value for key, [value] in parse_qs(urlsplit(self.path).query).items()}
            answer = urlencode({"code": "granted", "state": asked["state"]})
            self.send_response(302)
            self.send_header("Location", f"{asked['redirect_uri']}?{answer}")
            self.end_headers()

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            claims = base64.urlsafe_b64encode(json.dumps({"email": email}).encode()).decode()
            self.send_response(200)
            self.end_headers()
            self.wfile.write(
                json.dumps({"access_token": "a", "id_token": f"e30.{claims}."}).encode()
            )

    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def submit(browser, url, name="Ann", password=PASSWORD):
    return browser.post(browser.get(url).url, {"username": name, "password": password})


def test_signing_in_names_the_visitor_and_keeps_the_link(users, browser):
    with serving(users) as site:
        assert submit(browser, site.url, password="wrong").status_code == 401
        assert "&lt;b&gt;" in submit(browser, site.url, name='"><b>').text and not site.visitors
        assert submit(browser, f"{site.url}?run=r1&page=runs").url == f"{site.url}?run=r1&page=runs"
        assert [visitor.name for visitor in site.visitors] == ["Ann"]
        assert "signed out" in browser.get(f"{site.url}logout").text
        assert "/login" in browser.get(site.url).url
        assert submit(browser, f"{site.url}login?next=//127.0.0.1:1/").url == site.url


def test_a_new_password_or_removal_signs_the_user_out(users, browser):
    with serving(users) as site:
        submit(browser, site.url)
        passwords.set_password(users, "Ann", "another password")
        assert "/login" in browser.get(site.url).url
        assert submit(browser, site.url, password="another password").url == site.url
        users.unlink()
        assert submit(browser, site.url, password=str(users)).status_code == 401


def test_after_too_many_wrong_tries_even_the_right_password_waits(users, browser):
    with serving(users) as site:
        for _ in range(sign_in.TRIES_A_MINUTE):
            submit(browser, site.url, password="wrong")
        assert submit(browser, site.url).status_code == 429 and not site.visitors


def test_oauth_names_the_visitor(browser, monkeypatch):
    with identity_provider("ann@example.com") as provider:
        settings = {"KEY": "k", "SECRET": "s", "AUTHORIZE_URL": provider, "TOKEN_URL": provider}
        for key, value in settings.items():
            monkeypatch.setenv(f"PANEL_OAUTH_{key}", value)
        with serving(oauth="generic") as site:
            assert browser.get(site.url, allow_redirects=False).status_code == 302
            assert not site.visitors and browser.get(site.url).url == site.url
            assert [visitor.name for visitor in site.visitors] == ["ann@example.com"]
            assert "//" not in browser.get(f"{site.url}logout").text


def test_without_sign_in_only_loopbacks_own_names_are_served(browser):
    with serving() as site:
        assert browser.get(site.url, headers={"Host": "other.example"}).status_code == 403
        assert browser.get(site.url).ok and browser.get(f"{site.url}health").json()["store"] == "ok"
        assert browser.get(f"{site.url}favicon.ico").ok
        (services.store().folder / "catalogue.sqlite").write_bytes(b"damaged" * 100)
        assert browser.get(f"{site.url}health").status_code == 503


def test_a_bare_panel_serve_turns_away_other_machines():
    document, context = Document(), SimpleNamespace()
    context.request = SimpleNamespace(remote_ip="192.0.2.1", cookies={}, headers={}, arguments={})
    document._session_context = lambda: context
    with set_curdoc(document), pytest.raises(RuinlabError, match="must sign in"):
        services.visitor()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--address", "0.0.0.0"], "needs sign-in"),
        (["--origin", "risk.example.com"], "needs sign-in"),
        (["--origin", "*", "--no-sign-in"], "--origin"),
        (["--passwords", "absent"], "Cannot read the password file"),
        (["--passwords", __file__], "not a name and a hashed password"),
        (["--oauth", "generic"], "PANEL_OAUTH_KEY"),
        (["--oauth", "generic", "--no-sign-in"], "only one"),
        (["--data", "absent"], "not a folder"),
    ],
)
def test_a_server_that_would_be_open_or_broken_does_not_start(cli, monkeypatch, options, words):
    monkeypatch.setattr("ruinlab_dashboard.server.listen", lambda *_: pytest.fail("it listens"))
    refused = cli("serve", *options)
    assert refused.code == 2 and words in refused.err


def test_the_password_command_keeps_only_hashes(cli, tmp_path, monkeypatch):
    file = tmp_path / "users"
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\nshort\n{PASSWORD}\n"))
    assert [cli("password", file, name).code for name in ("Åse", "Bo", "a:b")] == [0, 2, 2]
    assert passwords.is_right(file, "Åse", PASSWORD) and not passwords.is_right(file, "Bo", "")
    assert PASSWORD not in file.read_text() and file.stat().st_mode & 0o077 == 0
    assert cli("password", file, "Åse", "--remove").code == 0 and not passwords.read_users(file)


def test_a_browser_may_name_uploads_data_and_demos(data):
    inside, upload = write_claims(data / "ours.csv"), services.store().uploads.add("up.csv", b"1")
    assert services.locate("ours.csv") == services.locate(str(inside)) == inside
    assert services.locate(upload.reference) == services.locate("up.csv") == upload.path
    assert {"ours.csv", upload.reference, "fire-claims.csv"} <= set(services.files())
    assert services.confine(small_study(claims={"file": "ours.csv"})).claims.file == str(inside)


def test_a_browser_may_name_nothing_else(data):
    outside = write_claims(data.parent / "outside.csv")
    (data / "link.csv").symlink_to(outside)
    names = ["../outside.csv", "link.csv", "catalogue.sqlite", "uploads/../catalogue.sqlite"]
    for name in (str(outside), *names, ".", "absent.csv", "a\0b", "x" * 5_000):
        with pytest.raises(StudyError, match="is not a file that this page may read"):
            services.locate(name)
    assert "link.csv" not in services.files()
