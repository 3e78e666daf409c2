"""A term is declared once. This follows the recipe in CONTRIBUTING.md, in a process of its own."""

import json
import subprocess
import sys

import pytest

from tests.oracle import ROOT

PROGRAM = """
import contextlib, importlib.machinery, io, json, sys

def with_one_more_term(loader, name):
    source = loader.get_data(loader.path).decode()
    term = 'Term("text", _text, "ID", "Its ticket.", "chg", "nothing").field(None)'
    field = f"ticket: str | None = {term}"
    source = source.replace("\\n\\n\\nFIELDS = ", f"\\n    {field}\\n\\n\\nFIELDS = ")
    return compile("_text = lambda value, name: str(value)\\n" + source, loader.path, "exec")

loader, usual = importlib.machinery.SourceFileLoader, importlib.machinery.SourceFileLoader.get_code
loader.get_code = lambda it, name: (
    with_one_more_term if name == "quickroute.model.terms" else usual
)(it, name)

import quickroute as qr
from quickroute.cli.app import main
from quickroute.model.api import bookings, plans
from tests.service.calendar.offline import OfflineService

def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(command.split())
    return out.getvalue()

service = OfflineService("source,target,capacity,delay\\nA,B,1Gbps,1ms")
service.set_plan("p", "1GB", ticket="plan")
[row] = qr.read_transfers(io.StringIO("source,target,size,CHG\\nA,B,1GB,column"))
quoted = printed("quote examples/wan.csv London Tokyo 1GB --ticket flag --json")
models = [bookings.NewBooking, bookings.BookingEdit, bookings.Batch, bookings.BookingAnswer]
print(json.dumps({
    "keyword": service.book("x", "1GB", ticket="keyword").ticket,
    "edit": service.edit("x", ticket="edit").ticket,
    "plan": service.records()[0].shown()["ticket"],
    "column": row["ticket"],
    "flag": json.loads(quoted)["ticket"],
    "commands": ["--ticket" in printed(f"{it} --help") for it in ("plans edit", "bookings add")],
    "keys": ["ticket" in it.model_fields for it in (*models, plans.NewPlan, plans.PlanEdit)],
    "digest": "ticket" in bookings.NewBooking(source="A", target="B", size=1).model_dump_json(),
}))
"""


@pytest.mark.slow
def test_one_declaration_makes_a_keyword_a_flag_a_column_a_key_and_a_term_of_plans():
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {
        **{way: way for way in ("keyword", "edit", "plan", "column", "flag")},
        "commands": [True] * 2,
        "keys": [True] * 6,
        "digest": False,  # or a stored Idempotency-Key would no longer match its request
    }
