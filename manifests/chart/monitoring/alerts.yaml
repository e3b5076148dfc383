# A Prometheus rule file. The value prometheusRule.enabled installs it as a PrometheusRule.
groups:
  - name: qubessec
    rules:
      - alert: QubessecNoReplicaReady
        expr: absent(qubessec_ready == 1)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No qubessec replica is ready, or none is being scraped.
          description: Quantum resources and annotated Pods are being refused. Run "qubessec check".

      - alert: QubessecSelfTestFailed
        expr: qubessec_self_test_failed == 1
        labels:
          severity: critical
        annotations:
          summary: A qubessec replica has failed a cryptographic self-test.
          description: The replica at {{ $labels.instance }} refuses every request. Read its log, and delete the Pod.

      # A scrape that sets its own namespace label renames ours to exported_namespace.
      - alert: QubessecCertificateRenewalOverdue
        expr: |
          time() - min by (namespace) (label_replace(
            qubessec_certificate_earliest_renewal_timestamp_seconds, "namespace", "$1", "exported_namespace", "(.+)"
          )) > 3 * 3600
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A QuantumCertificate was not renewed when it was due.
          description: Run "qubessec status -n {{ $labels.namespace }}" to see which, and why.

      # Only with a renewal that is overdue, because a short-lived certificate is always near its end.
      - alert: QubessecCertificateExpiring
        expr: |
          min by (namespace) (label_replace(
            qubessec_certificate_earliest_expiry_timestamp_seconds - time() < 7 * 86400
              and time() - qubessec_certificate_earliest_renewal_timestamp_seconds > 3 * 3600,
            "namespace", "$1", "exported_namespace", "(.+)"
          ))
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A QuantumCertificate has expired or expires within 7 days, and a renewal is overdue.
          description: Run "qubessec status -n {{ $labels.namespace }}", and read the log of the job qubessec-sync.

      - alert: QubessecServingCertificateExpiring
        expr: min(qubessec_serving_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: The qubessec webhook's own certificate expires within 14 days.
          description: Its renewal is stuck, and admission stops when it expires. Read the webhook's log.

      # Every replica counts every resource.
      - alert: QubessecResourcesNotReady
        expr: max by (kind, status) (qubessec_resources{status=~"Pending|Failed"}) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Quantum resources are Pending or Failed.
          description: '{{ $value }} of kind {{ $labels.kind }} are {{ $labels.status }}. Run "qubessec status -A".'

      - alert: QubessecWithoutOpenSSL
        expr: count(qubessec_build_info{backend="noble"})
        labels:
          severity: warning
        annotations:
          summary: The qubessec webhook runs its cryptography in JavaScript, not in OpenSSL.
          description: That is slower, and not constant-time. Rebuild the image on a base with a current Node 24.

      - alert: QubessecWatchDown
        expr: qubessec_watch_up == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A qubessec replica cannot watch the API server.
          description: Changes to {{ $labels.kind }} do not reach the replica at {{ $labels.instance }}. Read its log.

      - alert: QubessecUnexpectedCalls
        expr: sum(rate(qubessec_rejected_calls_total{reason="path"}[10m])) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: Something other than the API server keeps calling the qubessec webhook.
          description: The calls are turned away. To keep them out, set networkPolicy.enabled and networkPolicy.admissionFrom.
