"""The figures of a fault run, as a table and as JSON."""

import json
from collections import Counter
from statistics import median

from tests.faults import checker


def _spread(what, seconds):
    seconds = seconds or [0]
    return {f"median {what}, s": median(seconds), f"slowest {what}, s": max(seconds)}


def _figures(run):
    history, ending = run.history, run.ending
    refused = [call for call in history.calls if call.status == 503]
    entries = [entry for plan in ending.plans for entry in plan["history"]]
    return {
        "nodes": len(run.asker.nodes),
        "faults": len(run.struck),
        **{f"- {kind.replace('_', ' ')}": n for kind, n in Counter(run.struck).most_common()},
        "acknowledged batches": len({write.version for write in history.writes}),
        "Cypher transactions": len(history.edits),
        "those of several links": sum(len(it) > 1 for it in history.edits),
        "jobs": len(history.jobs),
        "imports among them": len(history.imports),
        "answers, beside those of jobs": len(history.answers),
        "comparisons of the cache with a rebuild": len(history.caches),
        "states of plans": len(entries) + len(history.sightings),
        **run.inbox.counts("of plans"),
        **{f"- {it}": n for it, n in Counter(post["type"] for post in ending.posts).items()},
        **run.calendar.counts(),
        "requests": len(history.calls),
        "503s": len(refused),
        **_spread("503", [checker.refusal_seconds(history, call) for call in refused]),
        **_spread("request", [call.seconds for call in history.calls]),
        **_spread("recovery", history.recoveries),
    }


def report(run, about, found, path):
    """The file has every violation, and the screen the first few of each kind."""
    rows = about | _figures(run) | {"violations": len(found)}
    rows = {key: round(value, 2) for key, value in rows.items()}
    print("| | |\n|---|--:|", *(f"| {key} | {it} |" for key, it in rows.items()), sep="\n")
    for kind in dict(found):
        print(*[f"{kind}: {evidence}" for it, evidence in found if it == kind][:10], sep="\n")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"figures": rows, "violations": found}, indent=1) + "\n")
    print(f"These figures are in {path}.")
