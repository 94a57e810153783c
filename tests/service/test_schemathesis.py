"""Requests generated from the OpenAPI document, valid or not, get no 500, hang or undocumented answer."""

import os
import shutil
import subprocess
import sysconfig

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_generated_requests(serve_here, tmp_path):
    client = serve_here(FITTER_JOB_SECONDS=2, FITTER_REQUEST_SECONDS=5)
    client.get("/models")  # Until the workers are warm, /health rightly answers 503.
    command = [
        shutil.which("schemathesis", path=sysconfig.get_path("scripts")),
        *("run", f"{client.base_url}/openapi.json", "--checks", CHECKS, "--request-timeout", "120"),
        *("--phases", os.environ.get("FUZZ_PHASES", "fuzzing"), "--suppress-health-check", "all"),
        *(
            "--max-examples",
            os.environ.get("FUZZ_EXAMPLES", "15"),
            "--seed",
            os.environ.get("FUZZ_SEED", "1"),
        ),
    ]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, encoding="utf-8")
    assert ended.returncode == 0, ended.stdout[-20_000:] + ended.stderr
