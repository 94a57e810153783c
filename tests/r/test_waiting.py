"""A wait that is interrupted, or that meets a service in trouble."""

import json
import signal
import socket
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

FIT = 'odefitter::ode_fit("sir", "sir_synthetic", progress = TRUE)'
CATCH = "tryCatch({}, fitter_error = function(error) cat(error$code, error$id, conditionMessage(error)))"
RUNNING = {"id": "abc123", "status": "running", "progress": 0.5, "stage": "sampling"}
FAILED = {**RUNNING, "status": "failed", "error": {"code": "time_limit", "detail": "It took too long."}}
HANG_UP = (0, None)


@pytest.fixture
def stand_in():
    """A server that gives these answers in turn, and the last one from then on."""
    servers = []

    def start(*answers, seconds=0.0):
        seen = []

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, body = answers[min(len(seen), len(answers) - 1)]
                seen.append((self.command, self.headers.get("Idempotency-Key")))
                time.sleep(seconds if self.command == "GET" else 0)
                if status:
                    self.send_response(status)
                    self.send_header("Retry-After", "1")
                    self.end_headers()
                    self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

            do_POST = do_GET

        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}", seen

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_an_interrupt_leaves_the_id(r, stand_in, tmp_path):
    url, seen = stand_in((202, RUNNING), seconds=0.5)
    code = f'tryCatch({FIT}, interrupt = function(signal) cat("was an interrupt"))'
    process = r.start_script(code, tmp_path, FITTER_URL=url)
    while len(seen) < 3 and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    output = r.finish(process)
    assert "50% sampling" in output
    assert 'ode_open("abc123")' in output
    assert "was an interrupt" in output


def test_a_full_queue_and_a_restart_are_waited_out(r, stand_in, tmp_path):
    full = {"code": "queue_full", "detail": "The queue is full."}
    url, seen = stand_in((429, full), (202, RUNNING), HANG_UP, (502, "<html>"), (200, FAILED))
    output = r.script(CATCH.format(FIT), tmp_path, FITTER_URL=url)
    assert "The queue is full." in output
    assert "time_limit abc123 It took too long." in output
    assert [method for method, _ in seen] == ["POST", "POST", "GET", "GET", "GET"]
    assert seen[0][1] is not None
    assert seen[0][1] == seen[1][1]


@pytest.mark.parametrize("answer", [(200, "<html>"), (404, {"error": "no"}), (500, "")])
def test_another_kind_of_server_is_named(r, stand_in, tmp_path, answer):
    url, _ = stand_in(answer)
    assert f"unexpected_answer {url} answered" in r.script(CATCH.format(FIT), tmp_path, FITTER_URL=url)


def test_no_service_says_how_to_start_one(r, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
        output = r.script(CATCH.format(FIT), tmp_path, FITTER_URL=url)
    assert f"unreachable No fitter service answers at {url}. Start one with `fitter serve`" in output
