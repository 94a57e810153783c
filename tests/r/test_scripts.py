"""Scripts as users write them: the examples of the docs, and calls without the package."""

import re
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BLOCK = re.compile(r"^```r\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = {
    page.relative_to(ROOT).as_posix(): "\n".join(blocks)
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if (blocks := BLOCK.findall(page.read_text(encoding="utf-8")))
}


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_run(r, service_url, tmp_path, page):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    code = PAGES[page].replace("http://127.0.0.1:8000", service_url) + '\ncat("reached the end")'
    assert "reached the end" in r.script(code, tmp_path, FITTER_URL=service_url)


def test_plain_httr2_and_jsonlite_calls_work(r, service_url, tmp_path):
    output = r.run("Rscript", "--vanilla", Path(__file__).with_name("plain.R"), service_url, folder=tmp_path)
    assert "all agree" in output


def test_a_script_with_greek_letters_runs_in_a_c_locale(r, service_url, tmp_path):
    code = """
    run <- odefitter::ode_simulate("y' = -β1 * y", 0:1, c("β1" = 2), c(y = 1))
    cat(sprintf("%.5f", run$trajectory$y[2]))
    """
    assert "0.13534" in r.script(code, tmp_path, FITTER_URL=service_url, LC_ALL="C")
