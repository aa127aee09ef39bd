import asyncio
import json
import os
import re
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit
from urllib.request import Request, urlopen

import pytest

from pipeline.explorer import runner
from tests.helpers import PATIENCE, address_of


def test_only_its_own_page_is_answered(start):
    address = address_of(start("explore", "--no-browser"))
    port, query = re.fullmatch(r"http://127\.0\.0\.1:(\d+)/(\?token=\w{48})", address).groups()
    port = int(port)

    def status(path="/controls", body="{}", query=query, **headers):
        with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as connection:
            headers = {"content-type": headers.pop("kind", "application/json")} | headers
            connection.request("POST" if body else "GET", path + query, body, headers)
            return connection.getresponse().status

    assert status() == status("/", None) == 200
    assert status(Host=f"localhost:{port}", Origin=f"http://localhost:{port}") == 200
    for foreign in {"Host": f"other.example:{port}"}, {"Origin": "http://other.example"}:
        assert status(**foreign) == status("/", None, **foreign) == 403
    assert status(Origin="null") == status(Origin=f"http://127.0.0.1:{port + 1}") == 403
    for path in "/controls", "/run", "/limit":
        assert status(path, query="") == status(path, query="?token=%C3%A9") == 403
    with urlopen(address.partition("?")[0], timeout=PATIENCE) as plain:
        assert b'name="token"' in (page := plain.read())
        assert query[7:].encode() not in page and b"Plotly" not in page
    assert status(kind="text/plain") == 400
    for body in "[]", '{"agents": 5}', "{", '{"agents": "\\ud800"}', "[" * 100_000:
        assert status(body=body) == 400
    assert status(body=json.dumps({"agents": "(("})) == 200


@pytest.mark.long
def test_a_file_that_never_answers_stops_neither_the_page_nor_sigterm(start, tmp_path):
    (file := tmp_path / "A.csv").write_text("1,2\n3,4\n")
    process = start("explore", "--no-browser", "game=matrix", "game.A=A.csv")
    address, kind = address_of(process), {"content-type": "application/json"}
    os.mkfifo(tmp_path / "pipe")
    state = json.dumps({"game": "matrix", "game.A": "pipe"}).encode()
    with urlopen(Request(address.replace("?", "run?"), state, kind), timeout=PATIENCE) as answer:
        assert "only plain files" in json.load(answer)["error"]

    (tmp_path / "pipe").replace(file)
    place = urlsplit(address)
    with closing(HTTPConnection(place.netloc, timeout=PATIENCE)) as stuck:
        state = json.dumps({"game": "matrix", "game.A": str(file)})
        stuck.request("POST", f"/controls?{place.query}", state, kind)
        with urlopen(address, timeout=PATIENCE) as page:
            assert page.status == 200
        process.terminate()
        process.wait(PATIENCE)


def test_without_the_extra(popsweep, monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    assert ".[explore]" in popsweep("explore", expect=2)


@pytest.mark.long
def test_a_job_that_will_not_give_way_or_that_dies_costs_only_a_process():
    deaf = "(s := __import__('signal')).signal(s.SIGUSR1, s.SIG_IGN), __import__('time').sleep(999)"
    alive = "{'pid': __import__('os').getpid()}"

    async def replacing(worker, job):
        slow = asyncio.create_task(worker.ask(job))
        await asyncio.sleep(2)
        answer = await worker.ask(alive)
        assert await slow == runner.REPLACED
        return answer

    async def scenario():
        with closing(runner.Runner(eval)) as worker:
            first = await worker.ask(alive)
            assert await replacing(worker, "__import__('time').sleep(999)") == first
            assert await replacing(worker, deaf) != first
            assert "died" in (await worker.ask("__import__('os')._exit(1)"))["error"]
            assert "pid" in await worker.ask(alive)

    asyncio.run(scenario())
