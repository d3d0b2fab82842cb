# HTTP servers, one series a service. Each query tries OpenTelemetry's present and former names, Micrometer's,
# then the usual ones of Prometheus clients. A service that has several is counted by the first.
# Below 0.2 requests a second a single request would sway errors and latency, so they have a gap.
# Native histograms, and names that keep OpenTelemetry's dots, need signals of your own.
signals:
  - name: http_requests
    symptom: traffic
    query: |
      (
        sum by ($kept_labels, namespace, job, service) (rate(http_server_request_duration_seconds_count{}[$rate_window]))
        or sum by ($kept_labels, namespace, job, service) (rate(http_server_duration_milliseconds_count{}[$rate_window]))
        or sum by ($kept_labels, namespace, job, service) (rate(http_server_requests_seconds_count{}[$rate_window]))
        or sum by ($kept_labels, namespace, job, service) (rate(http_requests_total{}[$rate_window]))
        or sum by ($kept_labels, namespace, job, service) (rate(http_request_duration_seconds_count{}[$rate_window]))
      )
      unless on () $scrape_gap
    unit: req/s
    min_deviation: 1
    min_relative_deviation: 0.3

  # `0 *` gives a service that has never failed a history of zeros.
  - name: http_errors
    symptom: errors
    query: |
      sum by ($kept_labels, namespace, job, service) (
        rate(http_server_request_duration_seconds_count{http_response_status_code=~"5.."}[$rate_window])
        or 0 * rate(http_server_request_duration_seconds_count{}[$rate_window])
      ) / (sum by ($kept_labels, namespace, job, service) (rate(http_server_request_duration_seconds_count{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (
        rate(http_server_duration_milliseconds_count{http_status_code=~"5.."}[$rate_window])
        or 0 * rate(http_server_duration_milliseconds_count{}[$rate_window])
      ) / (sum by ($kept_labels, namespace, job, service) (rate(http_server_duration_milliseconds_count{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (
        rate(http_server_requests_seconds_count{status=~"5.."}[$rate_window])
        or 0 * rate(http_server_requests_seconds_count{}[$rate_window])
      ) / (sum by ($kept_labels, namespace, job, service) (rate(http_server_requests_seconds_count{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (
        rate(http_requests_total{code=~"5.."}[$rate_window])
        or rate(http_requests_total{status=~"5.."}[$rate_window])
        or rate(http_requests_total{status_code=~"5.."}[$rate_window])
        or 0 * rate(http_requests_total{}[$rate_window])
      ) / (sum by ($kept_labels, namespace, job, service) (rate(http_requests_total{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (
        rate(http_request_duration_seconds_count{code=~"5.."}[$rate_window])
        or rate(http_request_duration_seconds_count{status=~"5.."}[$rate_window])
        or rate(http_request_duration_seconds_count{status_code=~"5.."}[$rate_window])
        or 0 * rate(http_request_duration_seconds_count{}[$rate_window])
      ) / (sum by ($kept_labels, namespace, job, service) (rate(http_request_duration_seconds_count{}[$rate_window])) > 0.2)
    unit: ratio
    direction: up
    min_deviation: 0.02

  - name: http_latency_mean
    symptom: latency
    query: |
      sum by ($kept_labels, namespace, job, service) (rate(http_server_request_duration_seconds_sum{}[$rate_window]))
        / (sum by ($kept_labels, namespace, job, service) (rate(http_server_request_duration_seconds_count{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (rate(http_server_duration_milliseconds_sum{}[$rate_window])) / 1000
        / (sum by ($kept_labels, namespace, job, service) (rate(http_server_duration_milliseconds_count{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (rate(http_server_requests_seconds_sum{}[$rate_window]))
        / (sum by ($kept_labels, namespace, job, service) (rate(http_server_requests_seconds_count{}[$rate_window])) > 0.2)
      or sum by ($kept_labels, namespace, job, service) (rate(http_request_duration_seconds_sum{}[$rate_window]))
        / (sum by ($kept_labels, namespace, job, service) (rate(http_request_duration_seconds_count{}[$rate_window])) > 0.2)
    unit: s
    direction: up
    min_deviation: 0.02
    min_relative_deviation: 0.3

  - name: http_latency_p95
    symptom: latency
    query: |
      histogram_quantile(0.95, sum by (le, $kept_labels, namespace, job, service) (
        rate(http_server_request_duration_seconds_bucket{}[$rate_window])))
        and sum by ($kept_labels, namespace, job, service) (rate(http_server_request_duration_seconds_count{}[$rate_window])) > 0.2
      or histogram_quantile(0.95, sum by (le, $kept_labels, namespace, job, service) (
        rate(http_server_duration_milliseconds_bucket{}[$rate_window]))) / 1000
        and sum by ($kept_labels, namespace, job, service) (rate(http_server_duration_milliseconds_count{}[$rate_window])) > 0.2
      or histogram_quantile(0.95, sum by (le, $kept_labels, namespace, job, service) (
        rate(http_server_requests_seconds_bucket{}[$rate_window])))
        and sum by ($kept_labels, namespace, job, service) (rate(http_server_requests_seconds_count{}[$rate_window])) > 0.2
      or histogram_quantile(0.95, sum by (le, $kept_labels, namespace, job, service) (
        rate(http_request_duration_seconds_bucket{}[$rate_window])))
        and sum by ($kept_labels, namespace, job, service) (rate(http_request_duration_seconds_count{}[$rate_window])) > 0.2
    unit: s
    direction: up
    min_deviation: 0.05
    min_relative_deviation: 0.5
