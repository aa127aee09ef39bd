"""The page and its three requests, for this machine's own browser alone."""

import json
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request as HttpRequest
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from analysis.report.templates import scripts_and_policy, templates
from pipeline.config.request import Request
from pipeline.errors import UserError
from pipeline.explorer import views
from pipeline.explorer.runner import Answer, Runner
from pipeline.explorer.session import Session, State

_HERE = Path(__file__).parent
_MOST_BYTES = 1_000_000
_LOOPBACK = "127.0.0.1"


def explore(given: Sequence[str], config_dirs: Sequence[Path], port: int, opens: bool) -> int:
    session = Session(Request(given, config_dirs))
    if session.cells > 1:
        print(f"Note: these overrides make {session.cells} cells. The page starts at the first.")
    with ExitStack() as stack:
        try:
            listener = stack.enter_context(socket.create_server((_LOOPBACK, port)))
        except (OSError, OverflowError):
            raise UserError(
                f"--port {port} cannot be used. Leave it out to get a free one."
            ) from None
        port = listener.getsockname()[1]
        runs, limits = (
            stack.enter_context(closing(Runner(w))) for w in (views.view_run, views.view_limit)
        )
        app = _guarded(_application(session, runs, limits), port)
        options: dict[str, Any] = {"lifespan": "off", "ws": "none", "proxy_headers": False}
        config = uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=0, **options)
        print(f"Exploring at http://{_LOOPBACK}:{port}/  Press Ctrl-C to stop.", flush=True)
        if opens:
            _open_browser(f"http://{_LOOPBACK}:{port}/")
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
    return 0


def _open_browser(address: str) -> None:
    """In a thread, since some browsers do not return until they are closed."""
    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _application(session: Session, runs: Runner, limits: Runner) -> Starlette:
    scripts, policy = scripts_and_policy(_HERE / "explorer.js")
    policy += "; connect-src 'self'"
    page = templates(_HERE).get_template("explorer.html")
    html = page.render(scripts=scripts, policy=policy, data={"start": session.start})

    async def home(_: HttpRequest) -> Response:
        return HTMLResponse(html, headers={"X-Frame-Options": "DENY"})

    async def controls(state: State) -> Answer:
        return session.controls(state)

    return Starlette(
        routes=[
            Route("/", home),
            _post("/controls", controls),
            _post("/run", lambda state: runs.ask(session.job(state))),
            _post("/limit", lambda state: limits.ask(session.job(state))),
        ]
    )


def _post(path: str, answer: Callable[[State], Awaitable[Answer]]) -> Route:
    async def endpoint(request: HttpRequest) -> Response:
        if (state := await _read_state(request)) is None:
            return JSONResponse({"error": "The request must be a small JSON table of texts."}, 400)
        try:
            return JSONResponse(await answer(state))
        except UserError as error:
            return JSONResponse({"error": str(error)})

    return Route(path, endpoint, methods=["POST"])


async def _read_state(request: HttpRequest) -> State | None:
    # Another site cannot send this type without asking first, and is never told yes.
    if request.headers.get("content-type") != "application/json":
        return None
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _MOST_BYTES:
            return None
    with suppress(ValueError, RecursionError):
        state = json.loads(body)
        if isinstance(state, dict) and all(isinstance(value, str) for value in state.values()):
            json.dumps(state, ensure_ascii=False).encode()  # Refuses half a surrogate pair.
            return state
    return None


def _guarded(app: Starlette, port: int) -> Any:
    """The host is checked against DNS rebinding, and the origin against other sites' pages."""
    hosts = [f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")]

    async def guard(scope: Any, receive: Any, send: Any) -> None:
        headers = HttpRequest(scope).headers
        host = headers.get("host")
        is_ours = host in hosts and headers.get("origin", f"http://{host}") == f"http://{host}"
        refusal = PlainTextResponse("popsweep answers only its own page.", 403)
        await (app if is_ours else refusal)(scope, receive, send)

    return guard
