import base64
import math
import zlib
from urllib.parse import parse_qsl

import numpy as np
import pytest

from ruinlab.analysis.ruin.focus import Selection
from ruinlab_dashboard import links, services
from ruinlab_dashboard.session import Session
from small_runs import stored_run


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    services.configure(services.Settings(store=tmp_path_factory.mktemp("store")))
    for name in ("older", "newer"):
        stored_run(services.store(), name=name)
    yield
    services.stop()


@pytest.fixture
def session(store):
    opened = Session()
    opened.open_run("older")
    return opened


def restored(keys):
    links.restore(session := Session(), keys)
    return session


def followed(session):
    return restored(dict(parse_qsl(links.query(session))))


def test_a_link_gives_the_same_view_and_the_typed_draft(session):
    session.param.update(
        page="Losses",
        tab="Theory",
        selection=Selection((-0.1, 0.2), (4.0, 4.0)),
        horizon=math.inf,
        swept={"arrivals_rate": 2.5},
        marks={"Reserves & more": 0.07},
        address={"against": "r1"},
    )
    session.edit_draft(arrivals={"rate": "half typed…"})
    other = followed(session)
    assert other.run.id == session.run.id
    for name in set(links.LINKED) - {"run"}:
        assert getattr(other, name) == getattr(session, name)


def test_a_draft_is_in_the_address_only_when_it_differs_from_the_run(session):
    assert links.query(session) == f"run={session.run.id}"


def test_a_draft_too_long_for_an_address_survives_a_reload(session):
    session.edit_draft(grid={"u": np.random.default_rng(1).random(1000).tolist()})
    assert len(links.query(session)) < 200
    assert followed(session).draft == session.draft


def test_a_bare_address_opens_the_latest_run(session):
    assert restored({}).draft["name"] == "newer"


def packed(text):
    return base64.urlsafe_b64encode(zlib.compress(text.encode())).decode()


@pytest.mark.parametrize(
    "keys",
    [
        {"theta": "nan", "u": "1"},
        {"horizon": "soon"},
        {"job": "gone"},
        {"draft": "cut-short"},
        {"draft": packed('{"claims": 5}')},
        {"draft": packed('{"name": "' + "x" * 5_000_000 + '"}')},
    ],
)
def test_a_damaged_link_says_so_and_still_opens_its_run(session, keys):
    other = restored({"run": session.run.id, **keys})
    assert "link" in other.message[0]
    assert other.draft == session.draft
