# `promtool test rules alerts.test.yml`. Series have a sample a minute. Beside each series that
# should raise an alert stands one that should not.
rule_files: [alerts.yml]

tests:
  - name: A service is down when its last worker is silent or gone
    interval: 1m
    input_series:
      - { series: 'up{job="taxishare", service="ingest", instance="a"}', values: 1x10 }
      - { series: 'up{job="taxishare", service="ingest", instance="b"}', values: 0x10 }
      - { series: 'up{job="taxishare", service="matcher"}', values: 1x4 0x5 }
      - { series: 'up{job="taxishare", service="pricing"}', values: 1x4 stale }
      - { series: 'up{job="taxishare", service="notifier"}', values: 1x10 }
      - { series: 'up{job="taxishare", service="accounts"}', values: 0x10 }
    alert_rule_test:
      - { alertname: ServiceDown, eval_time: 5m, exp_alerts: [] }
      - alertname: ServiceDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: page, job: taxishare, service: matcher }
            exp_annotations: { summary: No worker of matcher answers }
          - exp_labels: { severity: page, job: taxishare, service: pricing }
            exp_annotations: { summary: No worker of pricing answers }

  - name: A broker that is back within a minute pages nobody
    interval: 1m
    input_series:
      - { series: 'taxishare_broker_reachable{service="ingest"}', values: 1 0x5 }
      - { series: 'taxishare_broker_reachable{service="matcher"}', values: 1 1 0 1x3 }
    alert_rule_test:
      - { alertname: BrokerAway, eval_time: 1m, exp_alerts: [] }
      - alertname: BrokerAway
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: page, service: ingest }
            exp_annotations: { summary: A worker of ingest can't reach Kafka }

  - name: A queue may move to another matcher, but not vanish
    interval: 1m
    input_series:
      - { series: 'taxishare_requests_taken_total{terminal="lga"}', values: 0x9 }
      - { series: 'taxishare_requests_taken_total{terminal="jfk"}', values: 0x9 }
      - { series: 'taxishare_queue_length{terminal="lga", instance="a"}', values: 0 0 stale }
      - { series: 'taxishare_queue_length{terminal="jfk", instance="a"}', values: 0 0 stale }
      - { series: 'taxishare_queue_length{terminal="jfk", instance="b"}', values: _x3 0x6 }
    alert_rule_test:
      - { alertname: TerminalUnserved, eval_time: 3m, exp_alerts: [] }
      - alertname: TerminalUnserved
        eval_time: 4m
        exp_alerts:
          - exp_labels: { severity: page, terminal: lga }
            exp_annotations: { summary: No matcher holds the queue of lga }

  - name: A wait past patience is a fault unless a marshal has paused the rank
    interval: 1m
    input_series:
      - { series: 'taxishare_queue_oldest_wait_seconds{terminal="lga"}', values: 0+60x15 }
      - { series: 'taxishare_patience_seconds{terminal="lga"}', values: 600x15 }
      - { series: 'taxishare_matching_paused{terminal="lga"}', values: 0x15 }
      - { series: 'taxishare_queue_oldest_wait_seconds{terminal="jfk"}', values: 0+60x15 }
      - { series: 'taxishare_patience_seconds{terminal="jfk"}', values: 600x15 }
      - { series: 'taxishare_matching_paused{terminal="jfk"}', values: 1x15 }
    alert_rule_test:
      - { alertname: RidersOverdue, eval_time: 12m, exp_alerts: [] }
      - alertname: RidersOverdue
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: page, terminal: lga }
            exp_annotations: { summary: A rider at lga has waited past patience_s }

  - name: Lag is added up over partitions, and a burst may drain
    interval: 1m
    input_series:
      - series: 'taxishare_consumer_lag{service="matcher", topic="r", partition="0"}'
        values: 600x9
      - series: 'taxishare_consumer_lag{service="matcher", topic="r", partition="1"}'
        values: 600x9
      - series: 'taxishare_consumer_lag{service="pricing", topic="m", partition="0"}'
        values: 9000x3 0x5
    alert_rule_test:
      - { alertname: ConsumerBehind, eval_time: 4m, exp_alerts: [] }
      - alertname: ConsumerBehind
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: page, service: matcher, topic: r }
            exp_annotations: { summary: matcher stays behind on r }

  - name: Shedding and faults count together, and a client's own mistakes do not
    interval: 1m
    input_series:
      - { series: 'taxishare_http_answers_total{service="ingest", status="202"}', values: 0+94x15 }
      - { series: 'taxishare_http_answers_total{service="ingest", status="429"}', values: 0+3x15 }
      - { series: 'taxishare_http_answers_total{service="ingest", status="503"}', values: 0+3x15 }
      - series: 'taxishare_http_answers_total{service="notifier", status="200"}'
        values: 0+50x15
      - series: 'taxishare_http_answers_total{service="notifier", status="404"}'
        values: 0+49x15
      - { series: 'taxishare_http_answers_total{service="notifier", status="429"}', values: 0+1x15 }
    alert_rule_test:
      - { alertname: RequestsTurnedAway, eval_time: 10m, exp_alerts: [] }
      - alertname: RequestsTurnedAway
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: page, service: ingest }
            exp_annotations: { summary: ingest sheds or fails over 5% of requests }

  - name: Assignments are slow when more than one in ten is
    interval: 1m
    input_series:
      - series: 'taxishare_decision_to_assignment_seconds_bucket{terminal="lga", le="2.5"}'
        values: 0+80x15
      - series: 'taxishare_decision_to_assignment_seconds_bucket{terminal="lga", le="5.0"}'
        values: 0+100x15
      - series: 'taxishare_decision_to_assignment_seconds_bucket{terminal="lga", le="+Inf"}'
        values: 0+100x15
      - series: 'taxishare_decision_to_assignment_seconds_bucket{terminal="jfk", le="2.5"}'
        values: 0+95x15
      - series: 'taxishare_decision_to_assignment_seconds_bucket{terminal="jfk", le="5.0"}'
        values: 0+100x15
      - series: 'taxishare_decision_to_assignment_seconds_bucket{terminal="jfk", le="+Inf"}'
        values: 0+100x15
    alert_rule_test:
      - { alertname: AssignmentsSlow, eval_time: 10m, exp_alerts: [] }
      - alertname: AssignmentsSlow
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Rides at lga are slow to reach riders }

  - name: An empty rank may stay paused
    interval: 1m
    input_series:
      - { series: 'taxishare_matching_paused{terminal="lga"}', values: 1x20 }
      - { series: 'taxishare_queue_length{terminal="lga"}', values: 3x20 }
      - { series: 'taxishare_matching_paused{terminal="jfk"}', values: 1x20 }
      - { series: 'taxishare_queue_length{terminal="jfk"}', values: 0x20 }
    alert_rule_test:
      - { alertname: MatchingLeftPaused, eval_time: 14m, exp_alerts: [] }
      - alertname: MatchingLeftPaused
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: lga is paused while riders wait }

  - name: One new dead letter is told at once, and old ones are not
    interval: 1m
    input_series:
      - { series: 'taxishare_dead_letters_total{service="matcher"}', values: 0x4 1x20 }
      - { series: 'taxishare_dead_letters_total{service="ingest"}', values: 7x25 }
    alert_rule_test:
      - { alertname: DeadLetters, eval_time: 21m, exp_alerts: [] }
      - alertname: DeadLetters
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, service: matcher }
            exp_annotations: { summary: matcher has set messages aside }

  - name: A receiver that takes its webhooks on a second try is not failing
    interval: 1m
    input_series:
      - { series: 'taxishare_webhook_failures_total{receiver="billing"}', values: 0+1x15 }
      - { series: 'taxishare_webhook_deliveries_total{receiver="billing"}', values: 0x15 }
      - { series: 'taxishare_webhook_failures_total{receiver="signs"}', values: 0+1x15 }
      - { series: 'taxishare_webhook_deliveries_total{receiver="signs"}', values: 0+1x15 }
    alert_rule_test:
      - { alertname: WebhookFailing, eval_time: 10m, exp_alerts: [] }
      - alertname: WebhookFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, receiver: billing }
            exp_annotations: { summary: The receiver billing takes no webhooks }

  - name: A moment without Stripe is not told
    interval: 1m
    input_series:
      - { series: 'taxishare_stripe_errors_total{terminal="lga"}', values: 0+2x15 }
      - { series: 'taxishare_stripe_errors_total{terminal="jfk"}', values: 0 9x14 }
    alert_rule_test:
      - { alertname: StripeFailing, eval_time: 10m, exp_alerts: [] }
      - alertname: StripeFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Cards at lga get no answer from Stripe }

  - name: The router is down if any worker stays without it
    interval: 1m
    input_series:
      - { series: 'taxishare_router_up{terminal="lga", service="ingest"}', values: 1x9 }
      - { series: 'taxishare_router_up{terminal="lga", service="matcher"}', values: 0x9 }
      - { series: 'taxishare_router_up{terminal="jfk", service="matcher"}', values: 0 0 1x7 }
    alert_rule_test:
      - { alertname: RouterDown, eval_time: 4m, exp_alerts: [] }
      - alertname: RouterDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: lga is routed by straight lines }

  - name: Vetoes must be both several and a large part of the quotes
    interval: 1m
    input_series:
      - { series: 'taxishare_withdrawals_total{terminal="lga", reason="vetoed"}', values: 0+1x30 }
      - { series: 'taxishare_quotes_total{terminal="lga"}', values: 0+10x30 }
      - { series: 'taxishare_withdrawals_total{terminal="jfk", reason="vetoed"}', values: 0+1x30 }
      - { series: 'taxishare_quotes_total{terminal="jfk"}', values: 0+100x30 }
    alert_rule_test:
      - { alertname: VetoesFrequent, eval_time: 3m, exp_alerts: [] }
      - alertname: VetoesFrequent
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Pricing refuses many rides at lga }

  - name: Quotes are judged only on enough rides
    interval: 1m
    input_series:
      - { series: 'taxishare_settled_fares_total{terminal="lga", way="quoted"}', values: 0+100x60 }
      - { series: 'taxishare_settled_fares_total{terminal="lga", way="metered"}', values: 0+120x60 }
      - { series: 'taxishare_settled_to_quoted_ratio_count{terminal="lga"}', values: 0+2x60 }
      - { series: 'taxishare_settled_fares_total{terminal="jfk", way="quoted"}', values: 0+100x60 }
      - { series: 'taxishare_settled_fares_total{terminal="jfk", way="metered"}', values: 0+110x60 }
      - { series: 'taxishare_settled_to_quoted_ratio_count{terminal="jfk"}', values: 0+2x60 }
      - { series: 'taxishare_settled_fares_total{terminal="mla", way="quoted"}', values: 0+1x60 }
      - { series: 'taxishare_settled_fares_total{terminal="mla", way="metered"}', values: 0+2x60 }
      - { series: 'taxishare_settled_to_quoted_ratio_count{terminal="mla"}', values: 0+0.1x60 }
    alert_rule_test:
      - { alertname: QuotesOffTheMeter, eval_time: 30m, exp_alerts: [] }
      - alertname: QuotesOffTheMeter
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Meters at lga end over 15% from the quotes }

  - name: A long line matters only where rides are boarded
    interval: 1m
    input_series:
      - series: 'taxishare_line_oldest_wait_seconds{terminal="lga"}'
        values: 0+60x41
      - series: 'taxishare_patience_seconds{terminal="lga"}'
        values: 600x41
      - series: 'taxishare_boarding_wait_seconds_count{terminal="lga"}'
        values: 0 1x40
      - series: 'taxishare_line_oldest_wait_seconds{terminal="jfk"}'
        values: 0+60x41
      - series: 'taxishare_patience_seconds{terminal="jfk"}'
        values: 600x41
      - series: 'taxishare_boarding_wait_seconds_count{terminal="jfk"}'
        values: 0x41
    alert_rule_test:
      - { alertname: LineSlow, eval_time: 27m, exp_alerts: [] }
      - alertname: LineSlow
        eval_time: 28m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Riders at lga wait long for a taxi }

  - name: One burst of lost changes mends itself, and a stream of them does not
    interval: 1m
    input_series:
      - series: 'taxishare_facts_resent_total{terminal="lga"}'
        values: 0+1x30
      - series: 'taxishare_facts_resent_total{terminal="jfk"}'
        values: 0 50x29
    alert_rule_test:
      - { alertname: ChangesResent, eval_time: 15m, exp_alerts: [] }
      - alertname: ChangesResent
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Changes at lga keep being lost and sent again }

  - name: A fund's loss counts against the meters, and only over enough rides
    interval: 5m
    input_series:
      - series: 'taxishare_fund_balance{terminal="lga", currency="USD"}'
        values: 900-10x90
      - series: 'taxishare_settled_fares_total{terminal="lga", currency="USD", way="metered"}'
        values: 0+100x90
      - series: 'taxishare_settled_to_quoted_ratio_count{terminal="lga"}'
        values: 0+2x90
      - series: 'taxishare_fund_balance{terminal="jfk", currency="USD"}'
        values: 0-4x90
      - series: 'taxishare_settled_fares_total{terminal="jfk", currency="USD", way="metered"}'
        values: 0+100x90
      - series: 'taxishare_settled_to_quoted_ratio_count{terminal="jfk"}'
        values: 0+2x90
      - series: 'taxishare_fund_balance{terminal="ewr", currency="USD"}'
        values: 0-1x90
      - series: 'taxishare_settled_fares_total{terminal="ewr", currency="USD", way="metered"}'
        values: 0+5x90
      - series: 'taxishare_settled_to_quoted_ratio_count{terminal="ewr"}'
        values: 0+0.1x90
    alert_rule_test:
      - { alertname: FundLosing, eval_time: 6h29m, exp_alerts: [] }
      - alertname: FundLosing
        eval_time: 6h30m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga, currency: USD }
            exp_annotations: { summary: Firm fares at lga are losing money }

  - name: A lasting drift of the meters is told, in either direction, and a rush hour is not
    interval: 5m
    input_series:
      - series: 'taxishare_meter_drift_ratio{terminal="lga"}'
        values: 1.07x80
      - series: 'taxishare_meter_drift_ratio{terminal="sfo"}'
        values: 0.9x80
      - series: 'taxishare_meter_drift_ratio{terminal="jfk"}'
        values: 1.1x40 1.02x40
    alert_rule_test:
      - { alertname: MetersDrifting, eval_time: 3h, exp_alerts: [] }
      - alertname: MetersDrifting
        eval_time: 6h10m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations:
              summary: Meters at lga run over 5% from history's quotes
              description: &remedy >-
                If the tariff has changed, give it a dated [[schedule]] entry, or set
                history.old_tariffs. Pricing's log has the date and the factor.
          - exp_labels: { severity: warning, terminal: sfo }
            exp_annotations:
              summary: Meters at sfo run over 5% from history's quotes
              description: *remedy

  - name: A rank that has fallen back on the meter is named
    interval: 1m
    input_series:
      - series: 'taxishare_firm_fares_suspended{terminal="lga"}'
        values: 0 0 1x5
      - series: 'taxishare_firm_fares_suspended{terminal="jfk"}'
        values: 0x7
    alert_rule_test:
      - { alertname: FirmFaresSuspended, eval_time: 2m, exp_alerts: [] }
      - alertname: FirmFaresSuspended
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: lga has stopped offering firm fares }

  - name: The books' troubles are told once they last
    interval: 1m
    input_series:
      - { series: 'taxishare_accounts_ready{instance="a"}', values: 1 1 stale }
      - { series: 'taxishare_accounts_ready{instance="b"}', values: 0x70 }
      - { series: taxishare_books_warnings, values: 0 0 1x70 }
      - { series: 'taxishare_refunds_open{terminal="lga", state="failed"}', values: 1x70 }
      - { series: 'taxishare_refunds_open{terminal="lga", state="pending"}', values: 1x5 0x65 }
      - { series: 'taxishare_refunds_open{terminal="lga", state="to_hand_over"}', values: 1x70 }
    alert_rule_test:
      - { alertname: AccountsDown, eval_time: 16m, exp_alerts: [] }
      - alertname: AccountsDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: No worker of accounts is ready }
      - { alertname: BooksInDoubt, eval_time: 2m, exp_alerts: [] }
      - alertname: BooksInDoubt
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The books may be incomplete }
      - { alertname: RefundStuck, eval_time: 59m, exp_alerts: [] }
      - alertname: RefundStuck
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga, state: failed }
            exp_annotations: { summary: A card's refund at lga is failed }

  - name: Different settings are told once they outlast a rolling restart
    interval: 1m
    input_series:
      - { series: 'taxishare_settings_differ{terminal="lga"}', values: 1x10 }
      - { series: 'taxishare_settings_differ{terminal="jfk"}', values: 1 1 1 0x7 }
    alert_rule_test:
      - { alertname: SettingsDiffer, eval_time: 4m, exp_alerts: [] }
      - alertname: SettingsDiffer
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: warning, terminal: lga }
            exp_annotations: { summary: Services hold different settings for lga }
