from eppproxy.session.transport import Report
from eppproxy.telemetry.metrics import Metrics


def counted(family, *reports):
    metrics = Metrics()
    for report in reports:
        metrics.exchange("main", report, 0.001)
    return {key[2]: count for key, count in metrics.snapshot().items() if key[0] == family}


def test_a_hidden_record_is_counted_whatever_became_of_the_frame():
    reports = [
        Report("contact:info", 0, action=action, why=("hidden-other-object", "stand-in"))
        for action in ("relayed", "rewritten", "refused")
    ]

    assert counted("records_hidden_total", *reports) == {"hidden-other-object": 3}


def test_what_would_have_been_refused_is_not_counted_as_refused():
    reports = Report("domain:create", 0, observed=True, would="refused", why=("x",)), Report("poll", 0)

    assert counted("observed_total", *reports) == {"refused": 1}
    assert counted("refusals_total", *reports) == {}
