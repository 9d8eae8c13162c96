"""Keys, strangers, and the fleet."""

import pytest

from quietheat.errors import InputError
from quietheat.service.settings import ServiceSettings
from tests.service.support import MODEL, Caller, body, serving, tables

OPERATOR = {"Authorization": "Bearer operator-key"}
SITE = tables() | {"model": MODEL}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("guarded"), api_key="operator-key") as service:
        yield service


def create(service, name, **changes):
    site = Caller(service.client, f"/sites/{name}")
    response = site.send("PUT", "", SITE | changes, headers=OPERATOR)
    assert response.status_code == 201, response.text
    return site, {"X-API-Key": response.json()["key"]}


def test_only_health_and_docs_are_open(guarded):
    paths = guarded.ok("GET", "/openapi.json")["paths"]
    for headers in ({}, {"X-API-Key": "operator-ke"}, {"Authorization": "Basic operator-key"}):
        opened = {
            path
            for path, methods in paths.items()
            for method in methods
            if guarded.send(
                method, path.format(site="default", version=1, complaint=1, entry=1), headers=headers
            ).status_code
            != 401
        }
        assert opened == {"/healthz", "/readyz"}
    assert guarded.send("GET", "/docs").is_success
    assert guarded.send("HEAD", "/readyz").is_success


@pytest.mark.parametrize(
    "headers", [OPERATOR, {"authorization": "bearer operator-key"}, {"X-API-Key": "operator-key"}]
)
def test_the_key_is_taken_in_either_header(guarded, headers):
    assert guarded.send("GET", "/model", headers=headers).is_success


def test_the_key_is_checked_before_the_body(guarded):
    response = guarded.client.post("/setpoint", content=b"{" * 2**21, headers={"X-API-Key": b"\xff"})
    assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_a_sites_key_opens_that_site_and_nothing_else(guarded):
    (mine, key), (other, _) = create(guarded, "mine"), create(guarded, "mine2")
    assert mine.send("POST", "/setpoint", body(), headers=key).is_success
    assert other.ok("GET", "/history", headers=OPERATOR) == []
    for path in ("/sites/mine2", "/sites/mine2/history", "/sites/nobody", "/sites", "/history", "/metrics"):
        assert guarded.send("GET", path, headers=key).status_code == 401
    assert guarded.send("PUT", "/sites/new", SITE, headers=key).status_code == 401
    assert (
        mine.send("DELETE", "", headers=key).status_code
        == mine.send("POST", "/key", headers=key).status_code
        == 403
    )

    renewed = {"X-API-Key": mine.ok("POST", "/key", headers=OPERATOR)["key"]}
    assert [mine.send("GET", "/model", headers=each).status_code for each in (key, renewed)] == [401, 200]


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"ambient": {"url": "http://street.invalid/"}}, 403),
        ({"ambient": {"recording": "street.csv"}}, 403),
        ({"weather": {"latitude": 1, "longitude": 1, "api_key_env": "SOME_VARIABLE"}}, 403),
        ({"price": {"source": "energy-charts", "zone": "NL", "url": "http://prices.invalid/"}}, 403),
        ({"model": "model.json"}, 422),
        ({"ambient": {"typical": "urban"}}, 200),
    ],
)
def test_a_sites_key_cannot_name_a_file_or_a_url(guarded, request, change, status):
    site, key = create(guarded, request.node.callspec.id)
    assert [site.send("PUT", path, SITE | change, headers=key).status_code for path in ("", "/settings")] == [
        status
    ] * 2


def test_secrets_are_never_shown_and_survive_a_round_trip(guarded):
    feeds = {
        "price": {"source": "entsoe", "zone": "NL", "token": "s3cret"},
        "ambient": {"url": "http://user:s3cret@street.invalid/?key=s3cret"},
    }
    site, key = create(guarded, "secrets", **feeds)
    shown = site.ok("GET", "", headers=key)
    assert "s3cret" not in str(shown) + site.send("GET", "/settings/versions/1", headers=key).text
    site.ok("PUT", "", shown | {"comfort": {"min_c": 18}}, headers=key)
    stored = guarded.client.app.state.service.sites.current("secrets").settings
    assert (stored.price.secret(), stored.ambient.url) == ("s3cret", feeds["ambient"]["url"])
    assert stored.comfort.min_c == (18,)


def test_a_deleted_site_leaves_nothing_to_its_successor(guarded):
    site, key = create(guarded, "short-lived")
    site.ok("POST", "/setpoint", body(), headers=key)
    assert "short-lived" in guarded.ok("GET", "/sites", headers=OPERATOR)["sites"]
    site.ok("DELETE", "", headers=OPERATOR)
    assert site.send("POST", "/setpoint", body(), headers=OPERATOR).status_code == 404
    create(guarded, "short-lived")
    assert site.ok("GET", "/history", headers=OPERATOR) == []
    assert site.send("GET", "/history", headers=key).status_code == 401
    assert guarded.send("DELETE", "/sites/default", headers=OPERATOR).status_code == 409


def test_the_list_of_sites_comes_in_pages(shared, new_site):
    new_site(), new_site()
    first = shared.ok("GET", "/sites?limit=1")
    rest = shared.ok("GET", "/sites", params={"after": first["next"]})
    assert first["sites"] + rest["sites"] == shared.ok("GET", "/sites")["sites"]
    assert rest["next"] is None


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": None}, "model: required"),
        ({"model": MODEL | {"b": [[[0.1] * 9]]}}, "the limit is 8"),
        ({"model": MODEL | {"a": [1.1]}}, "model: the model is unstable"),
        ({"heat_pump": {"sound_dba": [[0, 30], [1, 60]]}}, "power_kw"),
        ({"heat_pump": {"sound_dba": [[0, 30], [2, 60]]}}, "heat_pump.sound_dba: each point"),
        ({"price": {"source": "entsoe", "zone": "NL"}}, "price.token"),
    ],
)
def test_a_site_that_cannot_work_is_not_created(shared, change, words):
    response = shared.send("PUT", "/sites/broken", SITE | change)
    assert (response.status_code, shared.send("GET", "/sites/broken").status_code) == (422, 404)
    assert words in response.json()["detail"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000", "Sec-Fetch-Site": "same-origin"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "localhost:8000", "Origin": "https://stranger.example"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "stranger.example:8000", "Origin": "http://stranger.example:8000"}, 403),
    ],
)
def test_without_a_key_a_strangers_web_page_gives_no_orders(site, headers, status):
    assert site.send("POST", "/setpoint", body(), headers=headers).status_code == status


def test_a_key_file_is_read_as_it_was_saved_and_a_blank_one_opens_nothing(tmp_path):
    file = tmp_path / "key"
    file.write_text("long-secret\r\n", encoding="utf-16")
    assert ServiceSettings(api_key_file=file).read_key() == "long-secret"
    file.write_text("\n")
    for settings in ({"api_key_file": file}, {"api_key_file": tmp_path / "none"}, {"api_key": " "}):
        with pytest.raises(InputError):
            ServiceSettings(**settings).read_key()
