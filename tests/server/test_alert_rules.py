"""examples/alerts.yml, by promtool: each rule fires for its own fault, and for no other."""

import re
import shutil
import subprocess

import pytest
import yaml

from tests.oracle import ROOT
from tests.servers import skip_unless_required

RULES = ROOT / "examples/alerts.yml"
ANSWERS = 'request_seconds_count{{status="{}"}}'.format

# For each alert: a series, its value when all is well, and when not.
FAULTS = {
    "ApiDown": ('up{job="quickroute"}', 1, 0),
    "RequestsFailing": (ANSWERS(503), "0+1", "0+10"),
    "Neo4jDown": ("neo4j_up", 1, 0),
    "RedisDown": ("redis_up", 1, 0),
    "NoWorkers": ("workers", 1, 0),
    "NoScheduledTasks": ("tasks_up", 1, 0),
    "RelayBehind": ("relay_lag_seconds", 60, 61),
    "QueueLong": ('queue_depth{queue="long"}', 1000, 1001),
    "JobsWaiting": ("job_wait_seconds", 600, 601),
    "PlansAtRisk": ('plans{network="wan",state="at_risk"}', 0, 1),
    "PlansWithoutRoute": ('plans{network="wan",state="invalid"}', 0, 1),
    "BookingsStranded": ('bookings{network="wan",state="stranded"}', 0, 1),
    "BookingsLate": ('bookings_late{network="wan"}', 0, 1),
    "WebhooksRetrying": ('webhook_posts{network="wan",state="retrying"}', 0, 1),
    "WebhooksFailed": ('webhook_posts{network="wan",state="failed"}', 0, 1),
    "NetworkProblems": ('network_problems{network="wan"}', 0, 1),
    "TelemetryFailing": ('telemetry_up{network="wan"}', 1, 0),
}
SOUND = {series: value for series, value, _ in FAULTS.values()} | {ANSWERS(200): "0+100"}
SOUND |= {'plans{network="wan",state="ok"}': 5, 'bookings{network="wan",state="booked"}': 5}


def promtool(*arguments):
    if not shutil.which("promtool"):
        skip_unless_required("Prometheus is not installed. Its Debian package is prometheus.")
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def case(changes, *alerts):
    series = [
        {"series": re.sub("^(?!up)", "quickroute_", name), "values": f"{value}x20"}
        for name, value in (SOUND | changes).items()
    ]
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "20m",
        "exp_samples": [{"labels": f'{{alertname="Quickroute{it}"}}', "value": 1} for it in alerts],
    }
    return {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}


@pytest.mark.slow
def test_each_rule_fires_for_its_own_fault_alone(tmp_path):
    cases = [case({series: bad}, alert) for alert, (series, _, bad) in FAULTS.items()]
    cases += [case({}), case({"workers": 0, "tasks_up": 0}, "NoWorkers")]
    cases += [case({"neo4j_up": 0, "tasks_up": 0, "relay_lag_seconds": 900}, "Neo4jDown")]
    (tmp_path / "cases.yml").write_text(yaml.dump({"rule_files": [str(RULES)], "tests": cases}))
    promtool("check", "rules", RULES)
    promtool("test", "rules", tmp_path / "cases.yml")


def test_the_rules_are_the_alerts_of_status_and_two_more():
    ruled = re.findall(r"alert: Quickroute(\w+)", RULES.read_text())
    own = re.findall(r'\(\s*"([A-Z]\w+)",', (ROOT / "server/alerts.py").read_text())
    assert sorted(ruled) == sorted(FAULTS) == sorted([*own, "ApiDown", "RequestsFailing"])
