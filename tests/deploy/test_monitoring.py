"""The alert rules and the dashboard, by promtool and against the proxy's own metrics."""

import json
import re

import yaml

from eppproxy.telemetry.metrics import FAMILIES, Metrics, render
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
    "RecordsHidden": ('eppproxy_records_hidden_total{reason="hidden-other-object"}', "0x30", "0x25 1x5"),
    "RegistryUnreachable": ("eppproxy_registry_connect_failures_total", "0x25 1x5", "0+1x30"),
    "CommandsFailing": ('eppproxy_exchanges_total{code="2400"}', "0+1x30", "0+10x30"),
    "Slow": ('eppproxy_exchange_seconds_bucket{le="2.0"}', "0+100x30", "0+50x30"),
    "TurningClientsAway": ("eppproxy_connections_refused_total", "0+5x30", "0+90x30"),
    "CertificateExpiring": (EXPIRY + '{certificate="listen.certificate"}', "2000000x30", "1000000x30"),
    "CertificateAboutToExpire": (EXPIRY + '{certificate="listen.crl"}', "200000x30", "50000x30"),
    "ReloadRejected": ("eppproxy_last_reload_successful", "1x30", "0x30"),
    "WorkerDied": ("eppproxy_worker_restarts_total", "3x30", "0x25 1x5"),
    "InternalError": ("eppproxy_internal_errors_total", "3x30", "0x25 1x5"),
    "LosingLogLines": ("eppproxy_log_lines_dropped_total", "3x30", "0x25 1x5"),
    "Busy": ("eppproxy_cpu_seconds_total", "0+60x30", "0+110x30"),
}
UP = {'up{job="eppproxy"}': "1x30"}
STEADY = {
    'eppproxy_exchanges_total{code="1000"}': "0+100x30",
    'eppproxy_records_hidden_total{reason="hidden-not-sponsor"}': "0+100x30",
    'eppproxy_records_hidden_total{reason="hidden-written-later"}': "0+100x30",
    'eppproxy_exchange_seconds_bucket{le="+Inf"}': "0+100x30",
    "eppproxy_workers": "2x30",
}


def expect(series, alerts, at="30m"):
    """Return a case in which just these alerts fire. `series` has a value for each minute."""
    firing = [{"labels": f'{{alertname="Eppproxy{alert}"}}', "value": 1} for alert in alerts]
    query = 'count by (alertname) (ALERTS{alertstate="firing"})'
    return {
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "interval": "1m",
        "promql_expr_test": [{"expr": query, "eval_time": at, "exp_samples": firing}],
    }


def check(folder, *cases):
    (folder / "cases.yaml").write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "tests": list(cases)}))
    assert "SUCCESS" in run("promtool", "test", "rules", folder / "cases.yaml")


def test_each_alert_fires_on_its_own_trouble_and_on_no_other(tmp_path):
    def case(troubled):
        series = {name: bad if alert == troubled else good for alert, (name, good, bad) in TROUBLE.items()}
        return expect(series | STEADY, [troubled] if troubled else [])

    assert [rule["alert"] for rule in RULES] == [f"Eppproxy{alert}" for alert in TROUBLE]
    check(tmp_path, *map(case, (None, *TROUBLE)))


def test_slow_means_one_command_in_a_hundred_over_two_seconds(tmp_path):
    def each_minute(*seconds):
        metrics = Metrics()
        for each in seconds:
            metrics.time("exchange_seconds", "main", each)
        buckets = re.findall(r"^(\w+_bucket{.*}) (.*)", render(metrics.snapshot()).decode(), re.MULTILINE)
        return UP | {name: f"0+{count}x30" for name, count in buckets}

    check(
        tmp_path,
        expect(each_minute(*[1.05] * 200), []),
        expect(each_minute(*[1.99] * 200), []),
        expect(each_minute(*[0.01] * 199, 20), []),
        expect(each_minute(*[0.01] * 197, *[2.05] * 3), ["Slow"]),
        expect(each_minute(*[2.05] * 200), ["Slow"]),
    )


def test_down_knows_the_pods_that_the_manifest_has_scraped(tmp_path):
    manifest = yaml.safe_load_all((DEPLOY / "kubernetes/eppproxy.yaml").read_text())
    [pod] = [each["spec"]["template"]["metadata"] for each in manifest if each["kind"] == "Deployment"]
    labels = ",".join(f'{re.sub("[^a-z]", "_", name)}="{value}"' for name, value in pod["labels"].items())
    first, second = (f'up{{job="kubernetes-pods",instance="{number}",{labels}}}' for number in (1, 2))
    stranger = {'up{job="kubernetes-pods",app_kubernetes_io_name="other"}': "0x30"}

    assert pod["annotations"]["prometheus.io/scrape"] == "true"
    check(
        tmp_path,
        expect({first: "1x30", second: "1x30", **stranger}, []),
        expect({first: "1x30", second: "1x20 0x10"}, ["Down"]),
        expect({first: "1x30", second: "1x10 stale"}, []),
        expect({first: "1x10 stale", second: "1x10 stale"}, ["Down"]),
        expect({'up{job="by-another-name"}': "1x30", "eppproxy_workers": "1x30"}, []),
        expect(stranger, ["Down"]),
    )


def test_the_first_hidden_record_is_noticed_and_then_forgotten(tmp_path):
    series = {
        'up{job="eppproxy"}': "1x100",
        'eppproxy_records_hidden_total{reason="hidden-other-object"}': "_x20 1x80",
    }

    check(tmp_path, expect(series, [], "10m"), expect(series, ["RecordsHidden"]), expect(series, [], "95m"))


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
