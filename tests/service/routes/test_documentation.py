"""/docs, the manual, and the API against its own schema."""

import re
from pathlib import Path

import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from quietheat.control.solve.planner import no_solver
from quietheat.service.learning.fitter import Fitter
from quietheat.service.problems import Refusal
from quietheat.service.settings import ServiceSettings
from tests.service.support import codes, serving, write_site

DOCS = Path(__file__).parents[3] / "docs"


def test_every_example_runs_as_it_stands(tmp_path):
    with serving(tmp_path) as demo:
        sent = 0
        for path, operations in demo.ok("GET", "/openapi.json")["paths"].items():
            for method, operation in operations.items():
                content = operation.get("requestBody", {}).get("content", {}).get("application/json")
                if content is None or path.startswith("/sites/{site}/"):
                    continue
                values = {
                    each["name"]: next(iter(each["examples"]))
                    for each in operation.get("parameters", [])
                    if each["in"] == "path"
                }
                for name, example in content["examples"].items():
                    reply = demo.ok(method, path.format(**values), example["value"])
                    assert name != "full" or codes(reply) == {"demo_house"}
                    assert path == "/samples" or not re.search(r"\d{4}-\d\d-\d\d", str(example))
                    sent += 1
    assert sent > 10


def test_the_docs_page_needs_no_internet_and_offers_the_key(shared):
    links = re.findall(r'(?:src|href)="([^"]+)"', shared.send("GET", "/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and shared.send("GET", link).is_success for link in links)
    assert set(shared.ok("GET", "/openapi.json")["components"]["securitySchemes"]) == {"Bearer", "X-API-Key"}


def test_every_field_of_a_call_and_its_reply_is_explained_with_its_unit(shared):
    schemas = shared.ok("GET", "/openapi.json")["components"]["schemas"]
    units = {"_c": "°C", "_kw": "kW", "_dba": "dB(A)", "_w_m2": "W/m²", "_ms": "ms", "_k": "K", "_kwh": "kWh"}
    for name in ("PlanRequest", "SentForecast", "Reply", "PlanReply", "CostsReply", "HistoryRow", "FitReply"):
        for field, schema in schemas[name]["properties"].items():
            unit = next((unit for ending, unit in units.items() if field.endswith(ending)), "")
            assert unit in schema["description"], f"{name}.{field}"


def test_every_warning_option_and_metric_is_explained_where_the_manual_says(shared, run, monkeypatch):
    shared.setpoint()
    families = text_string_to_metric_families(shared.send("GET", "/metrics").text)
    assert [each.name for each in families if not each.documentation] == []
    text = "".join(
        (DOCS / f"{page}.md").read_text("utf-8") for page in ("warnings", "handing-back", "operating")
    )
    faults = tuple(re.findall(r"`(_\w+)`", text))
    assert [
        code
        for code in shared.ok("GET", "/warnings")
        if f"`{code}`" not in text and not code.endswith(faults)
    ] == []
    monkeypatch.setenv("COLUMNS", "400")
    flags = run("serve", "--help").out
    unlisted = [name for name in ServiceSettings.model_fields if f"--{name.replace('_', '-')} " not in flags]
    assert [name for name in unlisted if f"`QUIETHEAT_{name.upper()}`" not in text] == []


def test_metrics_count_steps_and_each_site_has_its_own_page(shared, site):
    def value(caller, name, **labels):
        families = text_string_to_metric_families(caller.send("GET", "/metrics").text)
        return sum(s.value for each in families for s in each.samples if (s.name, s.labels) == (name, labels))

    before = value(shared, "quietheat_warnings_total", code="indoor_temp_wrong_unit")
    modulation = site.setpoint(indoor_temp_c=68)["modulation"]
    assert value(shared, "quietheat_warnings_total", code="indoor_temp_wrong_unit") == before + 1
    assert value(shared, "quietheat_requests_total", route="/setpoint", method="POST", code="200") >= 1
    assert value(site, "quietheat_site_modulation", unit="1") == modulation
    assert "site-" not in shared.send("GET", "/metrics").text


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """Generated settings may name any URL or file, so the key is a site's, which can reach neither.

    Fits are refused, since each would start a process; test_learning.py has those.
    """

    def refuse(*_):
        raise Refusal(429, "no fits in this test")

    folder = tmp_path_factory.mktemp("generated")
    with (
        serving(folder, write_site(folder), solver=no_solver, api_key="operator") as service,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(Fitter, "fit", refuse)
        patch.setattr("quietheat.sources.feeds.cache.SharedCache.get", refuse)
        key = service.ok("POST", "/sites/default/key", headers={"X-API-Key": "operator"})["key"]
        service.client.headers["X-API-Key"] = key
        yield service


@pytest.mark.parametrize(
    ("method", "path", "examples"),
    [
        ("POST", "/setpoint", 80),
        ("POST", "/plan", 30),
        ("PUT", "/override", 25),
        ("PATCH", "/quietness", 15),
        ("PATCH", "/daily", 20),
        ("POST", "/calendar", 30),
        ("GET", "/history", 25),
        ("POST", "/samples", 25),
        ("POST", "/complaints", 15),
        ("GET", "/nights", 10),
        ("GET", "/comparison", 10),
        ("GET", "/sound", 2),
        ("PUT", "/model", 10),
        ("POST", "/model/identify", 15),
        ("POST", "/model/versions/{version}/restore", 10),
        ("GET", "/settings/versions/{version}", 10),
        ("GET", "/sites/{site}", 15),
        ("PUT", "/settings", 20),
    ],
)
def test_generated_calls_never_get_a_500(api, method, path, examples):

    operation = schemathesis.openapi.from_dict(api.ok("GET", "/openapi.json"))[path][method]
    strategies = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

    @settings(max_examples=examples, suppress_health_check=list(HealthCheck))
    @given(st.one_of(strategies))
    def call(case):
        request = case.as_transport_kwargs(base_url=str(api.client.base_url))
        content = request.get("data") if isinstance(request.get("data"), bytes) else None
        response = api.client.request(
            method, request["url"], params=request["params"], json=request.get("json"), content=content
        )
        assert response.status_code < 500, response.text
        assert "internal_error" not in response.text

    call()
