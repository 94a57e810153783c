import re

import fitter


def test_r_cmd_check_passes_against_the_real_service(r, package, start_service, tmp_path):
    service = start_service(FITTER_API_KEYS="first-test-key,second-test-key")
    # The check reads the index of each repository that R knows. An empty local one keeps it off the network.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile.R").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    r.run("R", "CMD", "build", package, folder=tmp_path)
    output = r.run(
        *("R", "CMD", "check", "--no-manual", "--run-donttest", f"odefitter_{fitter.__version__}.tar.gz"),
        folder=tmp_path,
        R_PROFILE_USER=str(tmp_path / "profile.R"),
        _R_CHECK_TESTS_NLINES_="0",
        FITTER_URL=service.url,
        FITTER_API_KEY="first-test-key",
        FITTER_OTHER_KEY="second-test-key",
    )
    assert "Status: OK" in output, output
    tests = (tmp_path / "odefitter.Rcheck" / "tests" / "testthat.Rout").read_text(encoding="utf-8")
    assert re.search(r"FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]", tests), tests


def test_the_package_has_the_version_of_fitter(package):
    assert f"\nVersion: {fitter.__version__}\n" in (package / "DESCRIPTION").read_text(encoding="utf-8")


def test_no_export_hides_a_function_that_users_have_attached(r, tmp_path):
    code = """
    usual <- c("base", "stats", "utils", "graphics", "grDevices", "methods", "httr2", "jsonlite", "posterior")
    stopifnot(!getNamespaceExports("odefitter") %in% unlist(lapply(usual, getNamespaceExports)))
    cat("none hidden")
    """
    assert "none hidden" in r.script(code, tmp_path)
