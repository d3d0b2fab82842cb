# One incident, one notification. Merge these routes and inhibit rules into your own config.
route:
  receiver: tickets
  routes:
    - matchers: ['alertname="AnomalySystemIncident"']
      receiver: pager
      group_by: [alertname]
      group_wait: 10s

    # Whatever is wrong with the agent comes as one message.
    - matchers: ['alertname=~"AnomalyExporter.+"']
      group_by: [severity]
      group_wait: 1m

    # These last for days, so they are kept apart from the passing warnings.
    - matchers: ['alertname=~"Anomaly(FleetSuspect|CapacityAhead)"']
      group_by: [alertname, fleet]
      group_wait: 6m
      group_interval: 1h
      repeat_interval: 24h

    # The wait is longer than the default step, so a page that comes one step later still replaces these.
    - matchers: ['alertname=~"Anomaly(SignalIncident|Host|Series|SeriesAbsent)"']
      group_by: [severity]
      group_wait: 6m
      group_interval: 30m

inhibit_rules:
  - source_matchers: ['alertname="AnomalySystemIncident"']
    target_matchers: ['alertname=~"Anomaly(SignalIncident|Host|Series|FleetSuspect)"']

  - source_matchers: ['alertname="AnomalySignalIncident"']
    target_matchers: ['alertname="AnomalySeries"']
    equal: [signal]

# Add your integrations to each, such as pagerduty_configs or slack_configs.
receivers:
  - name: pager
  - name: tickets
