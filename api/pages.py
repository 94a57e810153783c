"""The pages for a browser. They need no key."""

from fastapi import FastAPI
from fastapi.responses import RedirectResponse


def add_pages(app: FastAPI) -> None:
    app.add_api_route("/", lambda: RedirectResponse("/openapi.json"), include_in_schema=False)
