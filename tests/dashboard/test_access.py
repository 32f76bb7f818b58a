import asyncio
import io
import re
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import panel as pn
import pytest
import requests
from bokeh.document import Document
from bokeh.util.token import get_token_payload
from cryptography.fernet import Fernet
from panel.io.state import set_curdoc
from panel.util import decode_token
from tornado.web import decode_signed_value

from clusters import Process, free_port, small_study, write_claims
from ruinlab.errors import RuinlabError, StudyError
from ruinlab.store import Role
from ruinlab_dashboard import services
from ruinlab_dashboard.access import gate, passwords
from ruinlab_dashboard.access.rights import read_rights
from ruinlab_dashboard.server import Entrance, listen
from visiting import answers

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
def serving(passwords=None, oauth=None, rights=None, port=None):
    """A real server under a prefix, whose page notes who each visitor is."""
    entrance = Entrance(
        "127.0.0.1", port or free_port(), "risk", (), passwords, oauth, False, rights
    )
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
        pn.state.encryption = None


@pytest.fixture(scope="module")
def provider(tmp_path_factory):
    """django-oauth-toolkit, which knows the redirect that the manual says to register."""
    folder, own, ours = tmp_path_factory.mktemp("provider"), free_port(), free_port()
    script = Path(__file__).parents[1] / "identity_provider.py"
    arguments = (folder, own, f"http://127.0.0.1:{ours}/risk/login", PASSWORD)
    with Process(folder / "log", sys.executable, script, *arguments) as process:
        process.until(lambda: answers(f"http://127.0.0.1:{own}/.well-known/openid-configuration"))
        yield SimpleNamespace(url=f"http://127.0.0.1:{own}", port=ours)


@pytest.fixture
def oauth(provider, monkeypatch):
    """Starts our server on the registered port, with these PANEL_OAUTH_* variables."""

    def start(kind="generic", rights=None, **variables):
        client = {"KEY": "ruinlab", "SECRET": PASSWORD} if kind == "generic" else {"KEY": "public"}
        urls = {f"{name.upper()}_URL": f"{provider.url}/{name}/" for name in ("authorize", "token")}
        for key, value in {**client, **urls, "SCOPE": "openid,email", **variables}.items():
            monkeypatch.setenv(f"PANEL_OAUTH_{key}", value)
        return serving(oauth=kind, rights=rights, port=provider.port)

    return start


def bokeh_token(page):
    return get_token_payload(re.search(r'"token":\s*"([^"]+)"', page.text)[1])


def recorded():
    return [(event.user, event.action) for event in services.store().audit.events()]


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
        for _ in range(gate.TRIES_A_MINUTE):
            submit(browser, site.url, password="wrong")
        assert submit(browser, site.url).status_code == 429 and not site.visitors


def test_sign_ins_and_refusals_are_recorded_but_no_mistyped_password(users, browser, caplog):
    with serving(users) as site:
        submit(browser, site.url, name=PASSWORD)
        submit(browser, site.url, password="wrong")
        assert bokeh_token(submit(browser, site.url))["cookies"] == {}
        browser.get(f"{site.url}logout")
        with pytest.raises(RuinlabError, match="sign-in has ended"):
            site.visitors[0].user()
    refused = [(name, "sign-in refused") for name in ("unknown", "Ann")]
    assert recorded() == [*refused, ("Ann", "sign in"), ("Ann", "sign out")]
    assert "'Ann' was refused" in caplog.text and PASSWORD not in caplog.text


def test_an_open_page_has_the_rights_that_the_files_give_at_that_moment(users, browser, tmp_path):
    (rights := tmp_path / "rights.toml").write_text('administrators = ["ann"]\nviewers = ["*"]')
    with serving(users, rights=rights) as site:
        submit(browser, site.url)
        [ann] = site.visitors
        assert ann.user().role is Role.ADMINISTRATOR
        rights.write_text('viewers = ["*"]')
        assert ann.user().role is Role.VIEWER
        for text, words in [('viewers = ["Bo"]', "not on the list"), ("x =", "cannot read")]:
            rights.write_text(text)
            with pytest.raises(RuinlabError, match=words):
                ann.user()
            assert words in browser.get(site.url).text and words in submit(browser, site.url).text
        rights.write_text('analysts = ["Ann"]')
        passwords.remove_user(users, "Ann")
        with pytest.raises(RuinlabError, match="sign-in has ended"):
            ann.user()


def test_the_highest_right_applies_and_a_name_is_no_group(tmp_path):
    (file := tmp_path / "r").write_text('analysts = ["group:Risk"]\nviewers = ["Ann", "audit"]')
    asked = [("ann", ["risk"]), ("ann", []), ("group:risk", []), ("risk", ["audit"])]
    assert [read_rights(file).role(*one) for one in asked] == [2, 1, None, None]
    assert read_rights(None).role("anyone") is Role.ANALYST
    faults = {'admins = ["A"]': "'admins' is none", 'viewers = "A"': "list", "": "nobody"}
    for text, words in faults.items():
        file.write_text(text)
        with pytest.raises(RuinlabError, match=words):
            read_rights(file)


@pytest.mark.parametrize("kind", ["generic", "auth_code"])
def test_a_real_provider_takes_the_documented_redirect_and_no_token_is_left(oauth, browser, kind):
    with oauth(kind) as site:
        asked = browser.get(f"{site.url}login", allow_redirects=False).headers["Location"]
        assert parse_qs(urlsplit(asked).query)["redirect_uri"] == [f"{site.url}login"]
        page = submit(browser, f"{site.url}?page=runs", "ann")
        assert page.url == f"{site.url}?page=runs" and bokeh_token(page)["cookies"] == {}
        assert not [name for name, _ in browser.cookies.items() if name.endswith("_token")]
        assert [(one.name, one.user().role) for one in site.visitors] == [("ann@example.com", 2)]
        assert "//" not in browser.get(f"{site.url}logout").text
    assert recorded() == [("ann@example.com", "sign in"), ("ann@example.com", "sign out")]


def test_tokens_are_encrypted_and_rights_follow_the_providers_groups(oauth, browser, tmp_path):
    (rights := tmp_path / "rights.toml").write_text('administrators = ["group:risk"]')
    key = Fernet.generate_key()
    with oauth(rights=rights, ENCRYPTION=key.decode()) as site:
        token = bokeh_token(submit(browser, site.url, "ann"))
        assert token["cookies"] == {} and list(token["headers"]) == ["Host"]
        cookie = browser.cookies["id_token"].strip('"')
        sealed = decode_signed_value(pn.config.cookie_secret, "id_token", cookie)
        assert "risk" in decode_token(Fernet(key).decrypt(sealed).decode())["groups"]
        assert len(browser.cookies["ruinlab"]) < 4_000
        assert site.visitors[0].user().role is Role.ADMINISTRATOR

        browser.cookies.clear()
        refused = submit(browser, site.url, "bo")
        assert refused.status_code == 403 and "bo@example.com is not on the list" in refused.text
        assert len(site.visitors) == 1 and recorded()[-1] == ("bo@example.com", "sign-in refused")


@pytest.mark.parametrize(
    ("kind", "variables", "words"),
    [("generic", {"SECRET": "wrong"}, "invalid_client"), ("auth_code", {"SCOPE": "x"}, "scope")],
)
def test_the_providers_own_refusal_is_shown(oauth, browser, kind, variables, words):
    with oauth(kind, **variables) as site:
        page = browser.get(site.url)
        page = page if "/risk/" in urlsplit(page.url).path else submit(browser, site.url, "ann")
        assert page.status_code == 401 and words in page.text and not site.visitors


def test_health_fails_when_the_store_can_be_read_but_not_written(browser):
    with serving() as site:
        assert browser.get(f"{site.url}health").ok
        runs = services.store().folder / "runs"
        runs.rmdir()
        runs.touch()
        assert services.store().runs() == []
        assert browser.get(f"{site.url}health").status_code == 503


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
        (["--rights", "absent"], "add --passwords or --oauth"),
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
