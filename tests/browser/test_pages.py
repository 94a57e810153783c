"""What the service sends to a browser, and the API reference."""

import re
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

WEB = Path(__file__).resolve().parents[2] / "api" / "web"


@pytest.mark.parametrize("path", ["/", "/docs", "/web/frame.html"])
def test_a_page_may_load_nothing_from_outside(service_url, path):
    policy = httpx.get(service_url + path, trust_env=False).headers["content-security-policy"]
    rules = {name: sources for name, *sources in map(str.split, policy.split(";"))}
    assert rules["default-src"] == ["'none'"]
    assert rules.get("script-src", ["'self'"]) == ["'self'"]
    assert {source for sources in rules.values() for source in sources} <= {
        "'none'", "'self'", "'unsafe-inline'", "data:",
    }  # fmt: skip


@pytest.mark.parametrize("name", ["nothing.js", "..%2Fpages.py", "common"])
def test_only_the_page_s_files_are_served(service_url, name):
    assert httpx.get(f"{service_url}/web/{name}", trust_env=False).json()["code"] == "not_found"


def test_only_the_report_is_ever_parsed_as_markup():
    parsing = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser|srcdoc")
    assert [path.name for path in WEB.rglob("*.js") if parsing.search(path.read_text("utf-8"))] == [
        "report.js"
    ]


def test_the_api_reference_runs_an_example(visit, service_url):
    user = visit(f"{service_url}/docs")
    user.page.locator('.opblock-summary-path[data-path="/simulate"]').click()
    user.button("Try it out").click()
    user.button("Execute").click()
    answer = user.page.locator(".live-responses-table .response")
    expect(answer.locator(".response-col_status")).to_have_text("200")
    expect(answer).to_contain_text("trajectory")
