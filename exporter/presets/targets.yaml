# Prometheus's own `up`. Every other preset brings this one, since a service that is down reports nothing else.
signals:
  # A job is up while any of its targets is. One that has left service discovery has a gap.
  # The agent's own job is left out, or the agent would page for its own downtime when it came back.
  - name: targets_up
    symptom: success
    query: |
      max by ($kept_labels, namespace, job, service) (avg_over_time(up{}[$rate_window]))
      unless on (job) last_over_time(anomaly_exporter_build_info[7d])
    unit: ratio
    direction: down
    min_deviation: 0.5
    absence: false
