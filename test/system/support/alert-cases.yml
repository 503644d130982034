# Cases for "promtool test rules". Each series has a value a minute.
rule_files: [../../../firmware-docs/forehop-alerts.yml]
tests:
  - name: a fleet with one of each fault
    interval: 1m
    input_series:
      - { series: 'up{job="forehop"}', values: 1x40 }
      - { series: 'forehop_broker_connected', values: 1x40 }
      - { series: 'forehop_history_recording', values: 0x40 }
      - { series: 'forehop_messages_skipped_total{reason="tooBig"}', values: 0+5x40 }
      - { series: 'forehop_node_up{node="1"}', values: 1x40 }
      - { series: 'forehop_node_up{node="2"}', values: 0x40 }
      - { series: 'forehop_node_up{node="3"}', values: 1x40 }
      - { series: 'forehop_node_troubles{node="1"}', values: 0x40 }
      - { series: 'forehop_node_troubles{node="2"}', values: 1x40 }
      - { series: 'forehop_node_troubles{node="3"}', values: 1x40 }
      - { series: 'forehop_node_key_epoch{node="1"}', values: 4x40 }
      - { series: 'forehop_node_key_epoch{node="2"}', values: 3x40 }
      - { series: 'forehop_node_key_epoch{node="3"}', values: 3x40 }
      - { series: 'forehop_node_uptime_seconds{node="1"}', values: 0+60x40 }
      - { series: 'forehop_node_uptime_seconds{node="3"}', values: 0+60x19 0+60x5 0+60x5 0+60x9 }
      - { series: 'forehop_radio_up{node="3",radio="wlan0"}', values: 0x40 }
      - { series: 'forehop_flow_asked_bits_per_second{node="1"}', values: 64000x40 }
      - { series: 'forehop_flow_granted_bits_per_second{node="1"}', values: 16000x40 }
    promql_expr_test:
      - expr: count by (alertname, node) (ALERTS{alertstate="firing"})
        eval_time: 39m
        exp_samples:
          - { labels: '{alertname="ForehopHistoryStopped"}', value: 1 }
          - { labels: '{alertname="ForehopMessagesSkipped"}', value: 1 }
          - { labels: '{alertname="ForehopNodeDown",node="2"}', value: 1 }
          - { labels: '{alertname="ForehopRadioDown",node="3"}', value: 1 }
          - { labels: '{alertname="ForehopNodeRestarting",node="3"}', value: 1 }
          - { labels: '{alertname="ForehopNodeTroubled",node="3"}', value: 1 }
          - { labels: '{alertname="ForehopReservationShort",node="1"}', value: 1 }
          - { labels: '{alertname="ForehopKeyBehind",node="3"}', value: 1 }
  - name: a lost broker or monitor is one alert, and not one for each node
    interval: 1m
    input_series:
      - { series: 'up{job="forehop"}', values: 1x10 0x10 }
      - { series: 'forehop_broker_connected', values: 0x10 stale }
      - { series: 'forehop_node_up{node="1"}', values: 0x10 stale }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 9m
        exp_samples: [{ labels: '{alertname="ForehopBrokerLost"}', value: 1 }]
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 19m
        exp_samples: [{ labels: '{alertname="ForehopMonitorDown"}', value: 1 }]
