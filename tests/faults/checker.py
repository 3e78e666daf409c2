"""Replays a fault run's history against the oracle. It imports nothing of the product.

The links of each version are worked out from what the clients sent. The service's own log is
trusted only to say in which version a Cypher edit landed, and is checked against the rest.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import accumulate

from tests.faults import plan_checker
from tests.faults.history import Answer
from tests.faults.versions import Versions
from tests.oracle import Link, close_to

QUICK_SECONDS = 10
RECOVERY_SECONDS = 60


def violations(history, ending):
    """Each broken promise, as its kind and the evidence."""
    found = []
    changes = replay(history, ending.log, found)
    answers = history.answers + _job_answers(history, ending.jobs, found)
    found += _stale_answers(answers, history.writes)
    versions, decisions = Versions(changes), plan_checker.decisions(history, ending.plans)
    found += _check_routes([*answers, *decisions], versions)
    found += plan_checker.check_histories(history, ending.plans, max(changes))
    found += plan_checker.check_events(ending.plans, ending.posts)
    last = versions.links
    for where, links in (("graph", ending.graph), ("export", ending.export)):
        if wrong := [id for id in links | last if links.get(id) != last.get(id)]:
            found.append(("wrong state", f"the {where} differs from the replay in {wrong[:5]}"))
    found += [("wrong import", it.id) for it in history.imports if it.found != it.wanted]
    found += [("wrong cache", f"version {it}") for it, equal in history.caches if not equal]
    found += [
        ("slow recovery", f"{it:.0f} s") for it in history.recoveries if it > RECOVERY_SECONDS
    ]
    found += [("bad refusal", str(call)) for call in history.calls if not _is_proper(history, call)]
    return found


def refusal_seconds(history, call):
    """How long a 503 took. Work that was under way when Neo4j failed is timed from the failure."""
    ended = call.began + call.seconds
    return ended - min(
        (at for at in history.outages if call.began < at < ended), default=call.began
    )


def _is_proper(history, call):
    if call.status == 503:
        return call.retry_after is not None and refusal_seconds(history, call) <= QUICK_SECONDS
    if call.status == 409:  # no room, or too late for that booking
        return "/bookings" in call.what
    return call.status in (200, 201, 202, 204, 404, "unreachable")


def _logged_link(id, row):
    return row and Link(id, *(row[name] for name in Link._fields[1:]))


def replay(history, log, found):
    """By version, the links that it changed: each by its id, or None if it was removed."""
    writes, unseen = {}, defaultdict(list)
    for write in history.writes:
        if writes.setdefault(write.version, write).values != write.values:
            found.append(("lost change", f"two batches were both given version {write.version}"))
    sent = Counter(repr(write.values) for write in writes.values())
    found += [("repeated change", values) for values, versions in sent.items() if versions > 1]
    for number, transaction in enumerate(history.edits):
        for id, link in transaction.items():
            unseen[id].append((number, link))
    changes, links = {1: history.start}, dict(history.start)
    for version, entry in enumerate(log, 2):
        if entry["version"] != version:
            found.append(("lost change", f"the log has no version {version}"))
        shown = set()
        logged = {row["id"]: _logged_link(row["id"], row["after"]) for row in entry["links"]}
        if write := writes.pop(version, None):
            made = {id: _changed(links.get(id), id, new) for id, new in write.values.items()}
            if made != logged:
                found.append(("lost change", f"version {version} is {logged}, not {made}"))
        else:
            made = logged
            for id, link in logged.items():
                # Edits of one link may show as the last of them, but never out of order.
                waiting = [it for _, it in unseen[id]]
                if entry["origin"] == "cypher" and link in waiting:
                    shown |= {number for number, _ in unseen[id][: waiting.index(link) + 1]}
                    del unseen[id][: waiting.index(link) + 1]
                else:
                    found.append(("extra change", f"nobody was told of {id} in version {version}"))
        changes[version] = made
        links.update(made)
        found += [
            ("half a transaction", f"version {version} has some of {[*edit]}, but not {id}")
            for number in shown
            for edit in [history.edits[number]]
            for id in edit
            if _lags(unseen[id], number, links.get(id))
        ]
    found += [("lost change", f"version {it} was acknowledged and is not there") for it in writes]
    edited = {id: link for transaction in history.edits for id, link in transaction.items()}
    lost = [id for id, link in edited.items() if links.get(id) != link]
    found += [("lost change", f"the last Cypher edit of {id} is not there") for id in lost]
    return changes


def _lags(unseen, number, link):
    """Whether a link has yet to show a transaction. Making and deleting it may show as nothing."""
    is_waiting = any(at == number for at, _ in unseen)
    return is_waiting and link not in [it for at, it in unseen if at >= number]


def _changed(link, id, values):
    if values is None:
        return None
    return (link or Link(id, None, None, None, None))._replace(**values)


def _job_answers(history, jobs, found):
    answers = []
    for submitted in history.jobs:
        job = jobs[submitted.id]
        if job is None or job["state"] not in ("done", "failed"):
            found.append(("lost job", f"{submitted.id} is {job['state'] if job else 'unknown'}"))
            continue
        result, error = job["result"], job["error"] or {}
        if submitted.doomed:
            if "worker died" not in error.get("detail", ""):
                found.append(("wrong ending", f"{submitted.id} always crashed, and gave {job}"))
        elif submitted.request["kind"] == "route" and (version := (result or error).get("version")):
            answers.append(Answer(submitted.asked, submitted.request, version, result))
        elif error:
            found.append(("wrong ending", f"{submitted.id} failed: {error['detail']}"))
    return answers


def _stale_answers(answers, writes):
    writes = sorted(writes, key=lambda write: write.acknowledged)
    moments = [write.acknowledged for write in writes]
    newest = list(accumulate((write.version for write in writes), max, initial=1))
    for answer in answers:
        if answer.version < (due := newest[bisect_left(moments, answer.asked)]):
            yield "stale answer", f"version {answer.version} after {due} was acknowledged"


def _check_routes(claims, versions):
    """Every answer and every decision of a plan, each on the version that it names."""
    by_version = defaultdict(list)
    for claim in claims:
        by_version[claim.version].append(claim)
    for version in versions:
        for claim in by_version.pop(version, ()):
            if isinstance(claim, Answer):
                if not _is_exact(claim, versions):
                    yield "wrong answer", str(claim)
            elif flaw := plan_checker.flaw(claim, versions):
                name = claim.terms["name"]
                yield "wrong plan", f"{name} is {claim.state} in version {version}, but {flaw}"
    for unknown in by_version.values():
        yield from (("wrong answer", f"there is no such version: {it}") for it in unknown)


def _is_exact(answer, versions):
    route, best = answer.route, versions.quickest_time(answer.question)
    if route is None:
        return best == math.inf
    return versions.is_real(route, answer.question) and route["time"] == close_to(best)
