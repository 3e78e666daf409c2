"""Each question's definition, put to a view with no server."""

import json
from dataclasses import replace

import numpy as np
import pytest

import quickroute as qr
from quickroute.service import questions
from quickroute.service.job_kinds import STORED_REQUEST
from quickroute.service.routers.replicas import View
from quickroute.service.what_if_questions import ExposureQuestion, PlanExposureQuestion
from quickroute.store.networks.state import State
from tests.networks import ring

ARGUMENTS = {"source": 0, "target": 3, "size": 40, "deadline": 6, "explain": True}
ARGUMENTS["transfers"] = [{"source": 0, "target": it, "size": 1} for it in (0, 3, "nowhere")]
OF_A_VIEW = [it for it in questions.QUESTIONS if it is not PlanExposureQuestion]
PLAIN = ring(6)
RICH = replace(
    PLAIN,
    unitless=False,
    labels=[f"city {number}" for number in range(6)],
    capacity=[np.inf, np.inf, np.inf, 5, 5, 5],
    estimated=[1, 0, 0, 0, 0, 2],
)


def view_of(network):
    return View(State(uid="", version=7, base=network))


@pytest.mark.parametrize("network", [PLAIN, RICH], ids=["plain", "rich"])
@pytest.mark.parametrize("kind", OF_A_VIEW, ids=lambda kind: kind.name)
def test_an_answer_is_just_what_its_model_says(kind, network):
    given = {key: it for key, it in ARGUMENTS.items() if key in kind.model_fields}
    if kind is ExposureQuestion:
        given["transfers"] = given["transfers"][:2]
    question = kind(**given)
    text = json.dumps(question.compute(view_of(network), None) | {"version": 7}, allow_nan=False)
    answer = kind.answer.model_validate_json(text, strict=True, extra="forbid")
    assert answer.model_dump(exclude_unset=True) == json.loads(text)


def test_routes_go_in_batches_and_only_failures_are_asked_singly(monkeypatch):
    singly, route = [], qr.Router.route

    def counted(router, *transfer, **terms):
        singly.append(transfer)
        return route(router, *transfer, **terms)

    monkeypatch.setattr(qr.Router, "route", counted)
    transfers = [{"source": 0, "target": 2 + at % 3, "size": at} for at in range(300)]
    transfers[150]["target"] = 1
    question, stages = questions.RoutesQuestion(transfers=transfers, avoid_nodes=[1]), []
    entries = question.compute(view_of(PLAIN), lambda done, _: stages.append(done))["routes"]
    assert singly == [(0, 1, 150)]
    assert stages == [0, 1 / 3, 2 / 3]
    assert "is to be avoided" in entries.pop(150)["error"]["detail"]
    assert [it["size"] for it in entries] == [at for at in range(300) if at != 150]


def test_a_jobs_stored_text_is_as_it_was_so_that_old_idempotency_keys_match():
    text = (
        '{"network":"wan","avoid_nodes":[],"avoid_links":[],"method":"auto","source":"a",'
        '"target":7,"size":"1GB","disjoint":"link","kind":"backup"}'
    )
    assert STORED_REQUEST.validate_json(text).model_dump_json() == text
