"""Replays a fault run's history against the oracle. It imports nothing of the product.

The links of each version are worked out from what the clients sent. The service's own log is
trusted only to say in which version a Cypher edit landed, and is checked against the rest.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import accumulate
from types import SimpleNamespace

from tests.faults.history import Answer
from tests.oracle import Link, check_route, close_to, quickest_time

QUICK_SECONDS = 10
RECOVERY_SECONDS = 60


def violations(history, ending):
    """Each broken promise, as its kind and the evidence."""
    found = []
    versions = replay(history, ending.log, found)
    last = versions[max(versions)]
    for where, links in (("graph", ending.graph), ("export", ending.export)):
        if wrong := [id for id in links | last if links.get(id) != last.get(id)]:
            found.append(("wrong state", f"the {where} differs from the replay in {wrong[:5]}"))
    answers = history.answers + _job_answers(history, ending.jobs, found)
    found += _check_answers(answers, history.writes, versions)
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
    """The links of every version."""
    writes, unseen = {}, defaultdict(list)
    for write in history.writes:
        if writes.setdefault(write.version, write).values != write.values:
            found.append(("lost change", f"two batches were both given version {write.version}"))
    sent = Counter(repr(write.values) for write in writes.values())
    found += [("repeated change", values) for values, versions in sent.items() if versions > 1]
    for id, link in history.edits:
        unseen[id].append(link)
    versions = {1: history.start}
    for version, entry in enumerate(log, 2):
        if entry["version"] != version:
            found.append(("lost change", f"the log has no version {version}"))
        links = dict(versions[version - 1])
        logged = {row["id"]: _logged_link(row["id"], row["after"]) for row in entry["links"]}
        if write := writes.pop(version, None):
            made = {id: _changed(links.get(id), id, new) for id, new in write.values.items()}
            if made != logged:
                found.append(("lost change", f"version {version} is {logged}, not {made}"))
        else:
            made = logged
            for id, link in logged.items():
                # Edits of one link may show as the last of them, but never out of order.
                if entry["origin"] == "cypher" and link in unseen[id]:
                    del unseen[id][: unseen[id].index(link) + 1]
                else:
                    found.append(("extra change", f"nobody was told of {id} in version {version}"))
        versions[version] = {id: link for id, link in (links | made).items() if link}
    found += [("lost change", f"version {it} was acknowledged and is not there") for it in writes]
    last = versions[max(versions)]
    lost = [id for id, link in dict(history.edits).items() if last.get(id) != link]
    found += [("lost change", f"the last Cypher edit of {id} is not there") for id in lost]
    return versions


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


def _check_answers(answers, writes, versions):
    writes = sorted(writes, key=lambda write: write.acknowledged)
    moments = [write.acknowledged for write in writes]
    newest = list(accumulate((write.version for write in writes), max, initial=1))
    for answer in answers:
        if answer.version < (due := newest[bisect_left(moments, answer.asked)]):
            yield "stale answer", f"version {answer.version} after {due} was acknowledged"
        if answer.version not in versions or not _is_exact(answer, versions[answer.version]):
            yield "wrong answer", str(answer)


def _is_exact(answer, links):
    question = [answer.question[key] for key in ("source", "target", "size")]
    best = quickest_time(links.values(), *question)
    if answer.route is None:
        return best == math.inf
    try:
        check_route(SimpleNamespace(**answer.route), links.values(), *question)
    except (AssertionError, KeyError):
        return False
    return answer.route["time"] == close_to(best)
