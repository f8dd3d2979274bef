# Prometheus rules. Scrape the admin port with the job name eppproxy, or by the annotations of the
# Kubernetes manifest, with the pods' labels mapped to the targets as the usual kubernetes-pods job does.

groups:
  - name: eppproxy
    rules:
      - alert: EppproxyDown
        expr: >-
          up{job="eppproxy"} == 0
          or up{app_kubernetes_io_name="eppproxy"} == 0
          or absent(up{job="eppproxy"} or up{app_kubernetes_io_name="eppproxy"} or eppproxy_workers)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "eppproxy {{ $labels.instance }} cannot be scraped."

      - alert: EppproxyStoreDown
        expr: eppproxy_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The store is down or read-only for {{ $labels.instance }}, so commands that need it get 2400."

      - alert: EppproxyStoreFailing
        expr: sum by (instance) (rate(eppproxy_store_operations_total{outcome!="ok"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Calls to the store keep failing on {{ $labels.instance }}. It may be full or locked."

      # Strangers and former sponsors are meant to see less. The second half sees a series' first count.
      - alert: EppproxyRecordsHidden
        expr: >-
          sum by (route, reason) (
            increase(eppproxy_records_hidden_total{reason!~"hidden-not-sponsor|hidden-written-later"}[1h]) > 0
            or (
              eppproxy_records_hidden_total{reason!~"hidden-not-sponsor|hidden-written-later"} > 0
              unless eppproxy_records_hidden_total offset 1h
            )
          )
        labels: {severity: warning}
        annotations:
          summary: >-
            Route {{ $labels.route }} has records that it does not show ({{ $labels.reason }}).
            The log names the objects, and eppproxy store audit finds them all.

      - alert: EppproxyRegistryUnreachable
        expr: sum by (instance, route, reason) (rate(eppproxy_registry_connect_failures_total[5m])) > 0
        for: 6m
        labels: {severity: critical}
        annotations:
          summary: "Route {{ $labels.route }} keeps failing to reach a registry address ({{ $labels.reason }})."

      - alert: EppproxyCommandsFailing
        expr: >-
          sum by (route) (rate(eppproxy_exchanges_total{code=~"2400|2500"}[5m]))
          / sum by (route) (rate(eppproxy_exchanges_total[5m])) > 0.05
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of commands on route {{ $labels.route }} get 2400 or 2500."

      # A share of one bucket is exact, where a quantile is a guess between two.
      - alert: EppproxySlow
        expr: >-
          sum by (route) (rate(eppproxy_exchange_seconds_bucket{le="2.0"}[5m]))
          / sum by (route) (rate(eppproxy_exchange_seconds_bucket{le="+Inf"}[5m])) < 0.99
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One command in a hundred on route {{ $labels.route }} takes over two seconds."

      - alert: EppproxyTurningClientsAway
        expr: sum by (route, reason) (rate(eppproxy_connections_refused_total[5m])) > 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Route {{ $labels.route }} refuses over one connection a second ({{ $labels.reason }})."

      - alert: EppproxyCertificateExpiring
        expr: eppproxy_certificate_expiry_timestamp_seconds{certificate!~".*[.]crl"} - time() < 21 * 86400
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.certificate }} of route {{ $labels.route }} expires within three weeks."

      # CRLs are short-lived, so they get only this rule.
      - alert: EppproxyCertificateAboutToExpire
        expr: eppproxy_certificate_expiry_timestamp_seconds - time() < 86400
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.certificate }} of route {{ $labels.route }} expires within a day. Replace it and reload."

      - alert: EppproxyReloadRejected
        expr: eppproxy_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs on its old configuration. Run eppproxy check before any restart."

      - alert: EppproxyWorkerDied
        expr: increase(eppproxy_worker_restarts_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A worker on {{ $labels.instance }} died and was replaced."

      - alert: EppproxyInternalError
        expr: increase(eppproxy_internal_errors_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} met a fault in the proxy itself. The log says where."

      - alert: EppproxyLosingLogLines
        expr: increase(eppproxy_log_lines_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Whatever reads the log of {{ $labels.instance }} is not keeping up."

      - alert: EppproxyBusy
        expr: rate(eppproxy_cpu_seconds_total[5m]) / eppproxy_workers > 0.8
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The workers on {{ $labels.instance }} are over 80% busy. Add workers or hosts."
