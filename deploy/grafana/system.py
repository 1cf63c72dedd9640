"""The dashboard of those who run the services: what is up, what is slow, and what fails."""

from grafana_foundation_sdk.builders.dashboard import Dashboard

from deploy.grafana.panels import (
    CHOSEN,
    MOMENT,
    Panel,
    board,
    chart,
    figure,
    per_minute,
    per_second,
    quantile,
    spread,
    total,
)

_OURS = 'job="taxishare"'


def build() -> Dashboard:
    sections = {
        "Health": _health(),
        "Speed": _speed(),
        "HTTP": _http(),
        "Kafka": _kafka(),
        "Webhooks, roads and history": _outside(),
        "Accounts": _accounts(),
        "Processes": _processes(),
    }
    return board("system", "1h", sections)


def _health() -> list[list[Panel]]:
    return [
        [
            figure(
                "Alerts firing",
                "docs/running/runbook.md says what to do about each.",
                'sum by (alertname) (ALERTS{alertstate="firing"})',
                legend="{{alertname}}",
                red_from=1,
            ).no_value("None"),
            figure(
                "Workers up",
                "Each service needs at least one.",
                f"sum by (service) (up{{{_OURS}}})",
                legend="{{service}}",
            ),
        ],
        [
            figure(
                "Workers without a broker",
                "While ingest has none, it answers 503.",
                "sum(1 - taxishare_broker_reachable)",
                red_from=1,
            ),
            figure(
                "Dead letters",
                "Over the period shown.",
                total("dead_letters_total"),
                decimals=0,
                red_from=0.5,
            ),
            figure(
                "Failed answers",
                "HTTP 5xx, over the period shown.",
                total("http_answers_total", 'status=~"5.."'),
                decimals=0,
                red_from=0.5,
            ),
        ],
    ]


def _speed() -> list[list[Panel]]:
    return [
        [
            chart(
                "Request to assignment",
                "All that a rider waits, with the policy's own wait for a partner.",
                spread("request_to_assignment_seconds", CHOSEN),
                "s",
            ),
            chart(
                "Decision to assignment",
                "What pricing, the notifier and Kafka add to that wait.",
                spread("decision_to_assignment_seconds", CHOSEN),
                "s",
            ),
            chart(
                "Solver time, p99",
                "Of the steps that formed a ride.",
                {"{{terminal}}": quantile(0.99, "solver_seconds", CHOSEN, by="terminal")},
                "s",
            ),
        ]
    ]


def _http() -> list[list[Panel]]:
    shed = per_second("http_answers_total", 'status=~"429|503"', by="status, route")
    return [
        [
            chart(
                "Answers",
                "Of ingest and the notifier. The proxy's own are in its log.",
                {"{{status}}": per_second("http_answers_total", by="status")},
                "reqps",
                stacked=True,
            ),
            chart(
                "Turned away",
                "429 is a rate limit, a lockout or a full queue. 503 is a backlog or no broker.",
                {"{{status}} {{route}}": f"{shed} > 0"},
                "reqps",
                stacked=True,
            ).no_value("None"),
            chart(
                "Time to answer, p99",
                "Ingest's includes the broker's write.",
                {"{{service}}": quantile(0.99, "http_answer_seconds", by="service")},
                "s",
            ),
        ]
    ]


def _kafka() -> list[list[Panel]]:
    return [
        [
            chart(
                "Consumer lag",
                "Offsets yet to be served. A partition that has no worker is not counted.",
                {"{{topic}}": "sum by (topic) (taxishare_consumer_lag)"},
            ),
            chart(
                "Messages served",
                "Counted once they are committed.",
                {"{{topic}}": per_second("messages_total", by="topic")},
                "mps",
            ),
            chart(
                "Step time, p99",
                "From taking a batch to its commit.",
                {"{{service}}": quantile(0.99, "step_seconds", by="service")},
                "s",
            ),
        ],
        [
            chart(
                "Partitions served",
                "Each service should have all of TAXISHARE_PARTITIONS.",
                {"{{service}}": "sum by (service) (taxishare_partitions_owned)"},
            ),
            chart(
                "Dead letters a minute",
                "By the service that wrote them.",
                {"{{service}}": per_minute("dead_letters_total", by="service")},
                stacked=True,
            ),
            chart(
                "Changes sent again a minute",
                "By the matcher, when the notifier has not confirmed them.",
                {"{{terminal}}": per_minute("facts_resent_total", CHOSEN, by="terminal")},
                stacked=True,
            ),
            chart(
                "Commands refused a minute",
                "By the matcher: an answer to a ride that is gone, for example.",
                {"{{cause}}": per_minute("commands_refused_total", CHOSEN, by="cause")},
                stacked=True,
            ),
        ],
    ]


def _outside() -> list[list[Panel]]:
    webhooks = {
        f"{{{{receiver}}}} {name}": per_minute(f"webhook_{name}_total", by="receiver")
        for name in ("deliveries", "failures", "abandoned")
    }
    fallbacks = per_minute("quotes_total", CHOSEN, 'fallback="true"', by="terminal")
    return [
        [
            chart("Webhooks a minute", "Each failed try counts as a failure.", webhooks),
            chart(
                "Webhooks and payments behind",
                "Offsets that are yet to be done. They delay no assignment.",
                {"{{group}}": "sum by (group) (taxishare_effects_lag)"},
            ),
        ],
        [
            chart(
                "Road router up",
                "Only for terminals that use OSRM.",
                {"{{terminal}}": f"min by (terminal) (taxishare_router_up{{{CHOSEN}}})"},
                "bool_yes_no",
            ),
            chart(
                "Fallback quotes a minute",
                "Priced or routed more roughly than the terminal's settings ask.",
                {"{{terminal}}": fallbacks},
            ).no_value("None"),
            chart(
                "Past trips kept",
                "Only for terminals that learn from history.",
                {"{{terminal}}": f"min by (terminal) (taxishare_history_trips{{{CHOSEN}}})"},
            ),
        ],
    ]


def _accounts() -> list[list[Panel]]:
    return [
        [
            figure(
                "Workers with the books",
                "With none, the office is closed and the rank goes on.",
                "sum(taxishare_accounts_ready)",
            ),
            figure(
                "Doubts about the books",
                "The office says what they are.",
                "max(taxishare_books_warnings)",
                red_from=1,
            ),
            figure(
                "Rides held",
                "Their taxis are not paid for them until an operator has reviewed them.",
                f"sum(max by (terminal) (taxishare_rides_held{{{CHOSEN}}}))",
            ),
            figure(
                "Refunds open",
                "Granted, and not yet with their riders.",
                f"sum by (state) (max by (terminal, state) (taxishare_refunds_open{{{CHOSEN}}}))",
                legend="{{state}}",
            ),
        ]
    ]


def _processes() -> list[list[Panel]]:
    worker = "{{service}} {{instance}}"
    return [
        [
            chart(
                "Processor",
                "A worker can use little more than one core. Near 100%, add workers.",
                {worker: f"rate(process_cpu_seconds_total{{{_OURS}}}[{MOMENT}])"},
                "percentunit",
            ),
            chart(
                "Memory",
                "Resident. It should level off once a day's requests are held.",
                {worker: f"process_resident_memory_bytes{{{_OURS}}}"},
                "bytes",
            ),
        ]
    ]
