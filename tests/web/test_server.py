"""The guard, the uploads and the command, over real sockets."""

import http.client
import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest
from typer.testing import CliRunner

from nesting.cli import app
from nesting.web import uploads

ROOT = Path(__file__).parents[2]
ROUTES = [
    "GET /",
    "GET /events",
    "GET /drawings",
    "POST /downloads",
    "POST /commands",
    "POST /uploads",
    "POST /trials",
]


def ask(address, route, body=None, *, query="", token=None, **headers):
    url = urlsplit(address)
    method, path = route.split()
    with closing(http.client.HTTPConnection(url.hostname, url.port, timeout=60)) as connection:
        connection.request(method, f"{path}?{url.query if token is None else token}&{query}", body, headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


@pytest.mark.parametrize("route", ROUTES)
def test_only_the_page_gets_in(address, studio, route):
    before, port = studio.state, urlsplit(address).port
    strangers = [
        {"token": ""},
        {"token": "token=wrong"},
        {"token": "token=%C3%A9"},
        {"Host": f"other.invalid:{port}"},
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
    ]
    assert {ask(address, route, '{"do": "Example"}', **stranger)[0] for stranger in strangers} == {403}
    assert studio.state is before


def test_the_page_may_load_nothing_from_elsewhere(address):
    status, _, headers = ask(address, "GET /", Origin=f"http://{urlsplit(address).netloc}")
    assert status == 200
    assert "default-src 'self'" in headers["Content-Security-Policy"]


@pytest.mark.parametrize("path", ["/static/../guard.py", "/static/%2e%2e/guard.py", "/static/../drawings"])
def test_only_static_files_need_no_token(address, path):
    assert ask(address, "GET /static/main.js", token="")[0] == 200
    assert ask(address, f"GET {path}", token="")[0] == 404


def test_an_uploads_name_is_no_path(address, studio, tmp_path):
    for name in (tmp_path / "a.csv", f"../../../..{tmp_path}/a.csv", "..\\..\\a.csv"):
        _, body, _ = ask(address, "POST /uploads", "x", query=f"name={quote(str(name))}")
        assert studio.uploads.get(json.loads(body)["upload"]).name == "a.csv"
    assert not list(tmp_path.iterdir())
    assert {ask(address, "POST /uploads", "x", query=f"name={name}")[0] for name in ("", "..", "x" * 300)} == {400}


def test_an_upload_has_the_readers_limit(address, monkeypatch):
    monkeypatch.setattr(uploads, "MAX_FILE_BYTES", 2**20)
    status, body, _ = ask(address, "POST /uploads", b"x" * (2**20 + 1), query="name=big.dxf")
    assert (status, json.loads(body)["error"]) == (400, "The file big.dxf is larger than the limit of 1 MB")


@pytest.mark.parametrize(
    "body", ["", "{", "[]", b"\xff", '{"do": "Move", "poses": 1}', '{"do": "SetSeconds", "seconds": NaN}']
)
def test_a_malformed_command_gets_an_error(address, body):
    status, answer, _ = ask(address, "POST /commands", body)
    assert status == 400 and json.loads(answer)["error"]


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
def test_the_command_serves_its_inputs_until_ctrl_c_and_leaves_nothing_behind(tmp_path):
    command = [sys.executable, "-m", "nesting", "serve", "instances/cut-list.csv", "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=ROOT, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as server:
        try:
            url = urlsplit(server.stdout.readline().strip())
            with closing(http.client.HTTPConnection(url.hostname, url.port, timeout=60)) as tab:
                tab.request("GET", f"/events?{url.query}")
                stream = tab.getresponse()
                news = json.loads(next(line for line in stream if line.startswith(b"data:"))[5:])
                server.send_signal(signal.SIGINT)
                # The solver shares standard error, so this also waits for its end.
                _, said = server.communicate(timeout=30)
        finally:
            server.kill()
    assert url.hostname == "127.0.0.1"
    assert [part["name"] for part in news["parts"]] == ["bracket", "lid", "shelf", "pad"]
    assert (server.returncode, said.count("\n"), list(tmp_path.iterdir())) == (0, 1, [])


def test_the_command_refuses_a_missing_file_and_a_port_in_use(tmp_path):
    missing = CliRunner().invoke(app, ["serve", str(tmp_path / "lost.dxf"), "--no-browser"])
    assert missing.exit_code == 2 and "lost.dxf" in missing.output
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = CliRunner().invoke(app, ["serve", "--port", str(taken.getsockname()[1]), "--no-browser"])
    assert busy.exit_code == 2 and "cannot be used" in busy.output
