"""Endpoints for stored networks: list, upload, export, change and delete."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from tempfile import SpooledTemporaryFile
from typing import IO, TYPE_CHECKING, Annotated, Any, Literal

from fastapi import APIRouter, BackgroundTasks, Query, Request, Response
from pydantic import Field, create_model
from starlette.datastructures import FormData, UploadFile

from quickroute.ingest import export
from quickroute.ingest.common.options import OPTIONS, ReadOptions
from quickroute.model.api import network_document
from quickroute.model.api.changes import NAME_PATTERN, ChangeBatch, Commented
from quickroute.model.api.records import (
    HistoryEntry,
    Job,
    NetworkDetail,
    NetworkInfo,
    Page,
    Version,
)
from quickroute.model.api.refusals import NotFound, validated
from quickroute.model.errors import InputError, ServiceUnavailable
from quickroute.server.context import (
    AtVersion,
    BackendDep,
    BeforeNumber,
    IdempotencyKey,
    Limit,
    Name,
    authorship,
    backend_of,
    caller_of,
    head_of,
)
from quickroute.service.calendar.editing import CalendarEditor
from quickroute.service.dispatch import LONG_JOBS
from quickroute.service.job_kinds import ImportJob
from quickroute.store import edits, imports
from quickroute.store.connections import blobs
from quickroute.store.connections.database import Row
from quickroute.store.networks import catalogue, history, past, touches
from quickroute.store.records import syncs
from quickroute.store.records.jobs import Submission
from quickroute.store.store import Store

router = APIRouter(prefix="/v1/networks", tags=["Networks"])

_PURGED_AT_ONCE = 100_000  # nodes and links; the data of a larger network is left to a worker
_EXPORT_TYPES = {"csv": "text/csv", "graphml": "application/xml", "json": "application/json"}
_Format = Annotated[
    Literal["csv", "graphml", "json", "document"], Query(description="document is the client's.")
]
_EXPORTS: dict[str, Any] = {it: {} for it in (*_EXPORT_TYPES.values(), network_document.MEDIA_TYPE)}
_EXPORTS["text/csv"] = {"schema": {"type": "string"}}
_FILE = {"type": "string", "format": "binary"}
_UPLOAD_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": {"schema": _FILE},
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}}},
            network_document.MEDIA_TYPE: {"schema": {"type": "object"}},
        },
    }
}


class _Upload(Commented):
    dry_run: bool = Field(False, description="Only report the difference.")
    force: bool = Field(False, description="Go ahead even if over half of the links would go.")


_EMPTY = {bool: False, list[str]: []}
_OPTIONS: dict[str, Any] = {
    name: (it.kind, Field(_EMPTY.get(it.kind), description=it.help)) for name, it in OPTIONS.items()
}
if TYPE_CHECKING:
    UploadParameters = _Upload
else:
    UploadParameters = create_model("UploadParameters", __base__=_Upload, **_OPTIONS)


def _with_index(store: Store, row: Row) -> Row:
    return row | {"index": store.indexes.describe(row["uid"], row["version"])}


@router.get("")
async def list_networks(request: Request, backend: BackendDep) -> Page[NetworkInfo]:
    def work() -> Page[NetworkInfo]:
        reaches = caller_of(request).reaches
        rows = [row for row in catalogue.describe_all(backend.database) if reaches(row["name"])]
        return Page(items=[NetworkInfo(**_with_index(backend.store, row)) for row in rows])

    return await backend.records.run(work)


@router.get("/{name}")
async def get_network(request: Request, backend: BackendDep, name: Name) -> NetworkDetail:
    head = head_of(request, name)

    def work() -> NetworkDetail:
        row = _with_index(backend.store, catalogue.describe(backend.database, head.name))
        triggered = touches.in_force(backend.database)
        return NetworkDetail(**row, cypher_edits="trigger" if triggered else "comparison")

    return await backend.records.run(work)


@router.put("/{name}", status_code=202, openapi_extra=_UPLOAD_BODY)
async def upload(
    request: Request,
    response: Response,
    name: Name,
    parameters: Annotated[UploadParameters, Query()],
    idempotency_key: IdempotencyKey = None,
) -> Job:
    """Import a file, sent as the body or as a form's one file. A name in use is synced."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f'"{name}" cannot name a network. Use up to 100 letters, digits, "_", "-" and ".", '
            "and start with a letter or a digit."
        )
    backend = backend_of(request)
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()

    async def accept(content: IO[bytes], given: UploadParameters, filename: str | None) -> Job:
        by = authorship(request, given)
        options = given.model_dump(exclude_defaults=True, exclude={"dry_run", "force"})
        options.setdefault("filename", filename or "the upload")
        ReadOptions.of(options)
        if not content.seek(0, 2):
            raise InputError("The upload is empty. Send the file as the body of the request.")
        content.seek(0)
        job = ImportJob(
            network=name,
            is_document=media_type == network_document.MEDIA_TYPE,
            options=options,
            dry_run=given.dry_run,
            force=given.force,
        )

        def store() -> Job:
            blob = blobs.write(backend.database, content)
            submission = Submission(job.kind, name, job.model_dump_json(), LONG_JOBS, blob, by)
            return backend.submit(submission, idempotency_key)

        accepted = await backend.bulk.run(store)
        response.headers["Location"] = f"/v1/jobs/{accepted.id}"
        return accepted

    if media_type == "multipart/form-data":
        async with request.form(max_files=1, max_fields=100) as form:
            files = [value for _, value in form.multi_items() if isinstance(value, UploadFile)]
            if not files:
                raise InputError('The form holds no file. With curl, write -F "file=@wan.csv".')
            return await accept(files[0].file, _with_fields(parameters, form), files[0].filename)
    with SpooledTemporaryFile(16 << 20) as spool:
        async for chunk in request.stream():
            spool.write(chunk)
        return await accept(spool, parameters, None)


def _with_fields(parameters: UploadParameters, form: FormData) -> UploadParameters:
    """A form may carry parameters beside its file."""
    fields: dict[str, Any] = {key: value for key, value in form.items() if isinstance(value, str)}
    if "map" in fields:
        fields["map"] = form.getlist("map")
    return validated(UploadParameters, parameters.model_dump() | fields)


@router.delete("/{name}", status_code=204)
async def delete_network(request: Request, name: Name) -> None:
    """Delete the network, with its history, calendar, sync and telemetry. Its plans wait."""
    backend, head = backend_of(request), head_of(request, name)
    store, editor = backend.store, CalendarEditor(backend.replicas.calendars, authorship(request))

    def work() -> None:
        row = catalogue.describe(store.database, head.name)
        with suppress(NotFound):
            syncs.delete(store.database, head.name)
        hidden = editor.delete_network(head)
        if row["nodes"] + row["links"] <= _PURGED_AT_ONCE:
            with suppress(ServiceUnavailable):  # the relay sees to whatever is left
                imports.purge(store, hidden)

    await backend.bulk.run(work)


@router.get("/{name}/export", response_class=Response, responses={200: {"content": _EXPORTS}})
async def export_network(
    request: Request, name: Name, format: _Format = "json", version: AtVersion = None
) -> Response:
    """The network as a file that imports again. The header `Network-Version` has its version."""
    store, head = backend_of(request).store, head_of(request, name)

    def work() -> Response:
        if version is None or version == head.version:
            state = store.states.at(store.database, head, head.version)
        else:
            state = past.load(store.database, head, version, store.states.get(head))
        network, headers = state.network, {"Network-Version": str(state.version)}
        if format != "document":
            file = io.BytesIO()
            export.write(network, file, format)
            return Response(file.getvalue(), 200, headers, _EXPORT_TYPES[format])
        is_newest = state.version == head.version  # only the last import's report is kept
        report = catalogue.describe(store.database, name)["report"] if is_newest else {}
        body = network_document.encode_network(replace(network, report=report), state.version)
        return Response(body, 200, headers, network_document.MEDIA_TYPE)

    return await backend_of(request).bulk.run(work)


@router.post("/{name}/changes")
async def change_network(
    request: Request,
    name: Name,
    batch: ChangeBatch,
    afterwards: BackgroundTasks,
    idempotency_key: IdempotencyKey = None,
) -> Version:
    """Apply the changes as one new version. Every later answer reflects them."""
    backend, head = backend_of(request), head_of(request, name)
    by = authorship(request, batch)
    version = await backend.records.run(
        edits.commit, backend.store, head, batch, idempotency_key, by
    )
    afterwards.add_task(backend.replan, head)
    return Version(version=version)


@router.get("/{name}/changes")
async def list_changes(
    request: Request, name: Name, before: BeforeNumber = None, limit: Limit = 50
) -> Page[HistoryEntry]:
    """The network's history, newest first."""
    backend, head = backend_of(request), head_of(request, name)
    return await backend.records.run(history.page, backend.database, head, before, limit)
