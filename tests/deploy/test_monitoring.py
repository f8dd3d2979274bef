"""The alert rules and the dashboard, by promtool and against the proxy's own metrics."""

import json
import re

import yaml

from eppproxy.telemetry.metrics import FAMILIES
from tests.deploy.tool import DEPLOY, run

ALERTS = DEPLOY / "monitoring/alerts.yaml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "monitoring/dashboard.json").read_text())
TARGETS = [target for panel in DASHBOARD["panels"] for target in panel["targets"]]
EXPIRY = "eppproxy_certificate_expiry_timestamp_seconds"

# For each alert, a series with its values when all is well and when the alert should fire.
TROUBLE = {
    "Down": ('up{job="eppproxy"}', "1x30", "0x30"),
    "StoreDown": ("eppproxy_store_up", "1x30", "0x30"),
    "StoreFailing": ('eppproxy_store_operations_total{outcome="error"}', "0x20 1x10", "0+1x30"),
    "RegistryUnreachable": ("eppproxy_registry_connect_failures_total", "0x25 1x5", "0+1x30"),
    "CommandsFailing": ('eppproxy_exchanges_total{code="2400"}', "0+1x30", "0+10x30"),
    "Slow": ('eppproxy_exchange_seconds_bucket{le="1.0"}', "0+100x30", "0+50x30"),
    "TurningClientsAway": ("eppproxy_connections_refused_total", "0+5x30", "0+90x30"),
    "CertificateExpiring": (EXPIRY + '{certificate="listen.certificate"}', "2000000x30", "1000000x30"),
    "CertificateAboutToExpire": (EXPIRY + '{certificate="listen.crl"}', "200000x30", "50000x30"),
    "ReloadRejected": ("eppproxy_last_reload_successful", "1x30", "0x30"),
    "WorkerDied": ("eppproxy_worker_restarts_total", "3x30", "0x25 1x5"),
    "InternalError": ("eppproxy_internal_errors_total", "3x30", "0x25 1x5"),
    "LosingLogLines": ("eppproxy_log_lines_dropped_total", "3x30", "0x25 1x5"),
    "Busy": ("eppproxy_cpu_seconds_total", "0+60x30", "0+110x30"),
}
STEADY = {
    'eppproxy_exchanges_total{code="1000"}': "0+100x30",
    'eppproxy_exchange_seconds_bucket{le="5.0"}': "0+100x30",
    'eppproxy_exchange_seconds_bucket{le="+Inf"}': "0+100x30",
    "eppproxy_workers": "2x30",
}


def test_each_alert_fires_on_its_own_trouble_and_on_no_other(tmp_path):
    def case(troubled):
        series = {name: bad if alert == troubled else good for alert, (name, good, bad) in TROUBLE.items()}
        firing = [{"labels": f'{{alertname="Eppproxy{troubled}"}}', "value": 1}] if troubled else []
        query = 'count by (alertname) (ALERTS{alertstate="firing"})'
        return {
            "input_series": [
                {"series": name, "values": values} for name, values in (series | STEADY).items()
            ],
            "interval": "1m",
            "promql_expr_test": [{"expr": query, "eval_time": "30m", "exp_samples": firing}],
        }

    cases = {"rule_files": [str(ALERTS)], "tests": [case(alert) for alert in (None, *TROUBLE)]}
    (tmp_path / "cases.yaml").write_text(yaml.safe_dump(cases))

    assert [rule["alert"] for rule in RULES] == [f"Eppproxy{alert}" for alert in TROUBLE]
    assert "SUCCESS" in run("promtool", "test", "rules", tmp_path / "cases.yaml")


def test_promtool_accepts_the_rules_and_the_dashboards_queries(tmp_path):
    queries = [target["expr"].replace("$__rate_interval", "5m") for target in TARGETS]
    rules = [{"record": f"query{number}", "expr": query} for number, query in enumerate(queries)]
    (tmp_path / "queries.yaml").write_text(yaml.safe_dump({"groups": [{"name": "all", "rules": rules}]}))

    output = run("promtool", "check", "rules", "--lint-fatal", ALERTS, tmp_path / "queries.yaml")

    assert output.count("SUCCESS") == 2


def test_every_metric_and_label_named_exists():
    labels = {}
    for name, family in FAMILIES.items():
        histogram = family.kind == "histogram"
        labels[f"eppproxy_{name}" + "_bucket" * histogram] = {"instance", *family.labels, *["le"] * histogram}
    uses = [rule["expr"] + rule["annotations"]["summary"] for rule in RULES[1:]]
    uses += [target["expr"] + target.get("legendFormat", "") for target in TARGETS]
    uses += [variable["query"] for variable in DASHBOARD["templating"]["list"][1:]]

    for use in uses:
        metrics = re.findall(r"eppproxy_\w+", use)
        groups = re.findall(
            r"by \((.*?)\)|(\w+)(?:=|!=|!~)[~\"]|\$labels\.(\w+)|\{\{(\w+)\}\}|, (\w+)\)$", use
        )
        named = {label for group in groups for label in "".join(group).split(", ")}
        assert metrics, use
        for metric in metrics:
            assert named <= labels[metric], use
