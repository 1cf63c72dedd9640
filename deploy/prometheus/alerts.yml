# Each alert has a test in alerts.test.yml, and a section in docs/running/runbook.md.
groups:
  - name: Riders are not being served
    rules:
      - alert: ServiceDown
        # A stopped container leaves Docker's DNS, so its `up` may be missing and not 0.
        expr: >-
          (
            absent(up{job="taxishare", service="ingest"})
            or absent(up{job="taxishare", service="matcher"})
            or absent(up{job="taxishare", service="pricing"})
            or absent(up{job="taxishare", service="notifier"})
            or max by (job, service) (up{job="taxishare", service!="accounts"}) == 0
          )
        for: 1m
        labels: { severity: page }
        annotations: { summary: "No worker of {{ $labels.service }} answers" }

      - alert: BrokerAway
        expr: min by (service) (taxishare_broker_reachable) == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "A worker of {{ $labels.service }} can't reach Kafka" }

      - alert: TerminalUnserved
        expr: >-
          group by (terminal) (taxishare_requests_taken_total)
          unless group by (terminal) (taxishare_queue_length)
        for: 2m
        labels: { severity: page }
        annotations: { summary: "No matcher holds the queue of {{ $labels.terminal }}" }

      - alert: RidersOverdue
        expr: >-
          max by (terminal) (
            taxishare_queue_oldest_wait_seconds - taxishare_patience_seconds > 60
            and taxishare_matching_paused == 0
          )
        for: 1m
        labels: { severity: page }
        annotations: { summary: "A rider at {{ $labels.terminal }} has waited past patience_s" }

      - alert: ConsumerBehind
        expr: sum by (service, topic) (taxishare_consumer_lag) > 1000
        for: 5m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.service }} stays behind on {{ $labels.topic }}" }

      - alert: RequestsTurnedAway
        expr: >-
          sum by (service) (
            rate(taxishare_http_answers_total{status=~"429|5..", service!="accounts"}[5m])
          )
          / sum by (service) (rate(taxishare_http_answers_total[5m])) > 0.05
        for: 10m
        labels: { severity: page }
        annotations: { summary: "{{ $labels.service }} sheds or fails over 5% of requests" }

  - name: Service is poorer than it should be
    rules:
      - alert: AssignmentsSlow
        expr: >-
          histogram_quantile(0.9,
            sum by (terminal, le) (rate(taxishare_decision_to_assignment_seconds_bucket[5m]))
          ) > 2.5
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Rides at {{ $labels.terminal }} are slow to reach riders" }

      - alert: MatchingLeftPaused
        expr: max by (terminal) (taxishare_matching_paused == 1 and taxishare_queue_length > 0)
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.terminal }} is paused while riders wait" }

      - alert: LineSlow
        # Where nobody boards rides, each stays in the line until it is forgotten.
        expr: >-
          max by (terminal) (taxishare_line_oldest_wait_seconds - taxishare_patience_seconds) > 900
          and sum by (terminal) (increase(taxishare_boarding_wait_seconds_count[3h])) > 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "Riders at {{ $labels.terminal }} wait long for a taxi" }

      - alert: ChangesResent
        expr: sum by (terminal) (increase(taxishare_facts_resent_total[10m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "Changes at {{ $labels.terminal }} keep being lost and sent again" }

      - alert: DeadLetters
        expr: sum by (service) (increase(taxishare_dead_letters_total[15m])) > 0
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.service }} has set messages aside" }

      - alert: WebhookFailing
        expr: >-
          sum by (receiver) (rate(taxishare_webhook_failures_total[5m])) > 0
          unless sum by (receiver) (rate(taxishare_webhook_deliveries_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The receiver {{ $labels.receiver }} takes no webhooks" }

      - alert: StripeFailing
        expr: sum by (terminal) (rate(taxishare_stripe_errors_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Cards at {{ $labels.terminal }} get no answer from Stripe" }

      - alert: RouterDown
        expr: min by (terminal) (taxishare_router_up) == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.terminal }} is routed by straight lines" }

      - alert: SettingsDiffer
        expr: max by (terminal) (taxishare_settings_differ) == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Services hold different settings for {{ $labels.terminal }}" }

      - alert: VetoesFrequent
        expr: >-
          sum by (terminal) (increase(taxishare_withdrawals_total{reason="vetoed"}[30m])) > 5
          > 0.05 * sum by (terminal) (increase(taxishare_quotes_total[30m]))
        labels: { severity: warning }
        annotations: { summary: "Pricing refuses many rides at {{ $labels.terminal }}" }

      - alert: QuotesOffTheMeter
        expr: >-
          abs(
            sum by (terminal) (increase(taxishare_settled_fares_total{way="metered"}[3h]))
            / sum by (terminal) (increase(taxishare_settled_fares_total{way="quoted"}[3h])) - 1
          ) > 0.15
          and sum by (terminal) (increase(taxishare_settled_to_quoted_ratio_count[3h])) >= 20
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "Meters at {{ $labels.terminal }} end over 15% from the quotes" }

      - alert: MetersDrifting
        # Long enough that one bad rush hour does not raise it.
        expr: max by (terminal) (abs(taxishare_meter_drift_ratio - 1)) > 0.05
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: "Meters at {{ $labels.terminal }} run over 5% from history's quotes"
          description: >-
            If the tariff has changed, give it a dated [[schedule]] entry, or set
            history.old_tariffs. Pricing's log has the date and the factor.

      - alert: FundLosing
        # A share of the meters, so that it suits any currency and any size of rank.
        expr: >-
          max by (terminal, currency) (taxishare_fund_balance offset 6h)
          - max by (terminal, currency) (taxishare_fund_balance)
          > 0.05 * sum by (terminal, currency) (
            increase(taxishare_settled_fares_total{way="metered"}[6h])
          )
          and on (terminal)
          sum by (terminal) (increase(taxishare_settled_to_quoted_ratio_count[6h])) >= 20
        for: 30m
        labels: { severity: warning }
        annotations: { summary: "Firm fares at {{ $labels.terminal }} are losing money" }

      - alert: FirmFaresSuspended
        expr: max by (terminal) (taxishare_firm_fares_suspended) == 1
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.terminal }} has stopped offering firm fares" }

  - name: The books need attention
    rules:
      - alert: AccountsDown
        expr: absent(taxishare_accounts_ready == 1)
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "No worker of accounts is ready" }

      - alert: BooksInDoubt
        expr: max(taxishare_books_warnings) > 0
        for: 1m
        labels: { severity: warning }
        annotations: { summary: "The books may be incomplete" }

      - alert: RefundStuck
        expr: max by (terminal, state) (taxishare_refunds_open{state=~"pending|failed"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "A card's refund at {{ $labels.terminal }} is {{ $labels.state }}" }
