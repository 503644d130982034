# Prometheus alert rules for "forehop monitor". Name this file under rule_files in prometheus.yml.
# They expect the monitor to be scraped by a job that is called forehop.
groups:
  - name: forehop-monitor
    rules:
      - alert: ForehopMonitorDown
        expr: up{job="forehop"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'The monitor at {{ $labels.instance }} does not answer, so no node is watched.'
      - alert: ForehopBrokerLost
        expr: forehop_broker_connected == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'The monitor has lost its MQTT broker, so no node is watched.'
      - alert: ForehopHistoryStopped
        expr: forehop_history_recording == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The monitor cannot write its history. Its page says why.'
      - alert: ForehopMessagesSkipped
        expr: increase(forehop_messages_skipped_total[10m]) > 10
        labels: { severity: warning }
        annotations:
          summary: 'The monitor is skipping messages as {{ $labels.reason }}.'
  - name: forehop-nodes
    rules:
      # Without the broker every node is stale, which ForehopBrokerLost says once.
      - alert: ForehopNodeDown
        expr: forehop_node_up == 0 and on (job, instance) forehop_broker_connected == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: 'Node {{ $labels.node }} is offline, or has stopped reporting.'
      - alert: ForehopRadioDown
        expr: forehop_radio_up == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'Radio {{ $labels.radio }} of node {{ $labels.node }} does not work.'
      - alert: ForehopNodeRestarting
        expr: resets(forehop_node_uptime_seconds[30m]) >= 3
        labels: { severity: warning }
        annotations:
          summary: 'Node {{ $labels.node }} has restarted {{ $value }} times in 30 minutes.'
      - alert: ForehopNodeTroubled
        expr: forehop_node_troubles > 0 and forehop_node_up == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Node {{ $labels.node }} has had a warning for 10 minutes. The monitor's page gives its cure."
      - alert: ForehopReservationShort
        expr: forehop_flow_granted_bits_per_second < forehop_flow_asked_bits_per_second
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The flows from node {{ $labels.node }} to node {{ $labels.destination }} have less bandwidth than they asked for.'
      - alert: ForehopKeyBehind
        expr: forehop_node_key_epoch < on (job, instance) group_left max by (job, instance) (forehop_node_key_epoch) and forehop_node_up == 1
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Node {{ $labels.node }} still has not got the fleet's newest key."
