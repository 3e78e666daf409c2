"""The FastAPI application, and the process that serves it."""

import os
import socket
import threading
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import uvicorn
from fastapi import FastAPI

from quickroute import __version__
from quickroute.algorithms.warmup import compile_kernels
from quickroute.model.api.changes import COMMENT, MAX_COMMENT
from quickroute.model.errors import InputError
from quickroute.model.service_settings import ServiceSettings
from quickroute.server import problems
from quickroute.server.backend import Backend
from quickroute.server.endpoints import (
    bookings,
    health,
    jobs,
    networks,
    page,
    plans,
    questions,
    syncs,
    telemetry,
    tokens,
)
from quickroute.server.gate import OPEN_PATHS, Gate, only_reads
from quickroute.server.metrics import Metrics
from quickroute.service.processes import keep_running, wait_for_servers

_COMMENT = {"name": "comment", "in": "query", "required": False, "description": COMMENT} | {
    "schema": {"type": "string", "maxLength": MAX_COMMENT}
}


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """The usual document, with the token and the comment that the gate reads."""
        document = super().openapi()
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for method, operation in operations.items():
                operation["security"] = [] if path in OPEN_PATHS else [{"token": []}]
                if method != "get" and not only_reads(method.upper(), path):
                    own = [it for it in operation.get("parameters", ()) if it["name"] != "comment"]
                    operation["parameters"] = [*own, _COMMENT]
        return document


def make_app(backend: Backend) -> FastAPI:
    app = _App(
        title="quickroute",
        summary="Exact quickest routes for bulk transfers on a network that keeps changing.",
        version=__version__,
        docs_url=None,  # the page's module serves one that loads nothing from elsewhere
        redoc_url=None,
        responses=problems.DOCUMENTED,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.backend, app.state.metrics = backend, Metrics(backend.store)
    # Routes are matched in turn, so the busiest come first.
    busiest = (questions, health, bookings, networks, jobs, plans)
    for module in (*busiest, syncs, telemetry, tokens, page):
        app.include_router(module.router)
    app.add_middleware(Gate, backend=backend, metrics=app.state.metrics)
    problems.install(app)
    return app


def serve(settings: ServiceSettings, host: str, port: int, processes: int = 1) -> None:
    """One process listens at once, and answers 503 until Neo4j is there and the kernels are loaded.

    Several start only then, so that what they cannot mend stops the command.
    """
    if processes > 1 and os.name != "posix":
        raise InputError("--processes needs Linux or macOS. Run several `serve` instead.")
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise InputError(
            f"Cannot listen on {host}:{port}: {reason}. Choose another --host or --port."
        ) from None
    if processes == 1:
        _answer(listener, None, settings)
        return
    compile_kernels()
    wait_for_servers(settings, needs_redis=False)
    with TemporaryDirectory(prefix="quickroute-") as folder:
        child = partial(_answer, listener, Path(folder))
        keep_running("serve", settings, {f"Process {n + 1}": child for n in range(processes)})


def _answer(listener: socket.socket, shared: Path | None, settings: ServiceSettings) -> None:
    backend = Backend(settings, shared)
    config = uvicorn.Config(
        make_app(backend),
        log_config=None,
        access_log=False,
        lifespan="off",
        ws="none",
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
        ssl_certfile=settings.tls_cert_file,
        ssl_keyfile=settings.tls_key_file,
    )
    server, failures = uvicorn.Server(config), []

    def start() -> None:
        try:
            backend.start()
        except Exception as error:
            failures.append(error)
            server.should_exit = True

    threading.Thread(target=start, daemon=True).start()
    server.run([listener])
    if failures:
        raise failures[0]
