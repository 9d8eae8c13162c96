"""Examples do no harm, replies say what they did, and large bodies are met calmly."""

import http.client
import tracemalloc

import httpx
import pytest

from quietheat.service.schemas import admin, daily, evidence, fleet, reply, request, sound
from quietheat.service.schemas.example_replies import REPLIES
from tests.evidence.support import table
from tests.service.past import write_past
from tests.service.support import Server, serving, tables, write_site

REAL = {
    "noise": {"limit": {"rule": "de-wa"}},
    "hot_water": {"volume_l": 200},
    "command": {"lever": "room_setpoint"},
}


def test_no_example_changes_a_real_site(shared, new_site):
    site = new_site(**REAL)
    routes = ("/settings", "/settings/versions", "/model/versions", "/override", "/away", "/complaints")
    before, sent = [site.ok("GET", route) for route in routes], 0
    for path, operations in shared.ok("GET", "/openapi.json")["paths"].items():
        for method, operation in operations.items():
            content = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            for example in content.get("examples", {}).values() if path.startswith("/sites/{site}") else ():
                site.ok(method, path.removeprefix("/sites/{site}"), example["value"])
                sent += 1
    assert sent > 10
    assert [site.ok("GET", route) for route in routes] == before


def test_a_reply_names_what_was_removed(new_site):
    site = new_site(**REAL)
    trial = site.ok("PUT", "/settings", tables(comfort={"min_c": 19}) | {"dry_run": True})
    written = site.ok("PUT", "/settings", tables(comfort={"min_c": 19}))
    for each, saved in ((trial, False), (written, True)):
        assert (each["saved"], each["changed"]) == (saved, ["comfort.min_c"])
        assert each["removed"] == ["noise.limit.rule", "command.lever", "hot_water"]
    assert "hot_water. POST /settings/versions/1/restore" in written["warnings"][-1]


def test_a_reply_names_its_site_and_lever(new_site):
    site = new_site(**REAL)
    answer = site.setpoint()
    assert (answer["site"], answer["lever"]) == (site.prefix.removeprefix("/sites/"), "room_setpoint")


def test_every_reply_has_a_valid_example_and_no_form_starts_on_a_real_site(shared):
    document = shared.ok("GET", "/openapi.json")
    for name, example in REPLIES.items():
        model = next(
            getattr(each, name)
            for each in (admin, daily, evidence, fleet, reply, request, sound)
            if hasattr(each, name)
        )
        assert set(example) <= set(model.model_validate(example).model_dump())
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert all("default" not in each.get("examples", {}) for each in operation.get("parameters", []))
            for response in operation["responses"].values():
                content = response.get("content", {}).get("application/json", {})
                if schema := content.get("schema"):
                    named = [name for name in REPLIES if f"/{name}'" in str(schema)]
                    assert named or "example" in content, path


def test_an_override_that_is_over_is_not_active(site):
    assert not site.ok("PUT", "/override", {"modulation": 0.5, "until": "2001-01-01T00:00Z"})["active"]


@pytest.mark.parametrize(
    ("modulation", "detail"),
    [
        (50, "modulation: Input should be less than or equal to 1"),
        ([0.5, 50], "modulation[1]: Input should be less than or equal to 1"),
        ("half", "modulation: Input should be a valid number"),
    ],
)
def test_a_bad_override_gets_one_plain_message(site, modulation, detail):
    assert site.send("PUT", "/override", {"modulation": modulation, "minutes": 60}).json()["detail"] == detail


def test_a_saved_quietness_outlasts_other_edits_and_its_loss_is_said(tmp_path):
    def started(**noise):
        return serving(tmp_path, write_site(tmp_path, noise=noise))

    with started() as service:
        service.ok("PATCH", "/quietness", {"level": "quietest"})
    with started(bedtime="22:30") as service:
        assert service.ok("GET", "/quietness")["level"] == "quietest"
        assert service.ok("GET", "/settings")["noise"]["bedtime"] == "22:30"
        assert not service.ok("GET", "/dashboard.json")["file_note"]
    with started(bedtime="22:30", weight=0.5) as service:
        assert service.ok("GET", "/quietness")["weight"] == 0.5
        assert (
            "(weight 0.5) has replaced the one that was saved here (level quietest)"
            in service.ok("GET", "/dashboard.json")["file_note"]
        )


def test_a_long_history_is_streamed(shared, site):
    site.setpoint()
    frame = table("2026-10-01", 100, modulation=0.5)
    write_past(
        shared.client.app.state.service.database, site.prefix.removeprefix("/sites/"), frame, "quietheat"
    )
    tracemalloc.start()
    lines = site.send("GET", "/history?format=csv").content.count(b"\n")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lines == 9602
    assert peak_bytes < 12e6  # the text itself is 2 MB, and holding every row took 30
    assert [row["time"] for row in site.history(limit=2500, end="2026-12-01T00:00Z")][::2499] == [
        "2026-11-04T23:00:00Z",
        "2026-11-30T23:45:00Z",
    ]


def test_a_caller_that_sends_too_much_before_it_listens_gets_the_refusal(tmp_path):
    with Server(tmp_path) as server:
        server.ready()
        address = httpx.URL(server.client.base_url)
        connection = http.client.HTTPConnection(address.host, address.port, timeout=60)
        connection.request("POST", "/model/identify", b"x" * 33 * 2**20, {"Connection": "close"})
        response = connection.getresponse()
        assert (response.status, b"33,554,432 bytes" in response.read()) == (413, True)
        connection.close()
