"""Requests at a steady rate, then past what the services can take, beside three bare hops."""

from tests.benchmarks.measure import show, verdict
from tests.support.api import write_terminal
from tests.support.hops import TOPICS, bare_hops
from tests.support.kafka import PARTITIONS, Tail, terminals_on
from tests.support.loading import PATIENCE_S, Load, bare_p99_s
from tests.support.processes import scratch_processes

TERMINALS, TARGET_PER_S, TARGET_S = 20, 500, 60
STEP_S = 6
STEPS = (100, 200, 300, 400, 500, 600, 750, 900, 1100, 1500)
BARE_STEPS = (500, 1000, 2000, 4000, 8000, 16_000, 32_000)
FLOOD_PER_S, FLOOD_S, REMEMBER_S = 1500, 20, 2
SLOW_S = 2.5


def climb(load, terminals, rates):
    """Until a rate does not hold."""
    spells = []
    for per_s in rates:
        spells.append(load.spell(terminals, per_s, STEP_S))
        if not spells[-1].held:
            break
    return spells


def around_the_target(load, terminals):
    """The target's rate for its whole time, then short steps above it, or up to it."""
    steady = load.spell(terminals, TARGET_PER_S, TARGET_S)
    rates = [per_s for per_s in STEPS if (per_s > TARGET_PER_S) == steady.held]
    return [steady, *climb(load, terminals, rates)]


def most_held(spells):
    return max((spell.per_s for spell in spells if spell.held), default=f"under {spells[0].per_s}")


def show_spells(named):
    columns = ["", "A second", "Seconds", "Answers", "Lost", "Doubled", "Median", "p99"]
    rows = [
        (
            *(name, x.per_s, x.seconds, dict(x.statuses), x.lost, x.doubled),
            *(f"{x.delay_s(percentile):.2f}" for percentile in (50, 99)),
        )
        for name, spells in named.items()
        for x in spells
    ]
    show("Dynamic policy, fixed fares. Seconds to a ride, beyond the policy's wait", columns, rows)


def show_costs(steady, gateway, flood):
    taken = steady.statuses[202]
    rows = [
        (
            *(name, f"{steady.cpu_ms[name]:.2f}", f"{gateway.cpu_ms[name]:.2f}"),
            f"{1000 * (steady.megabytes[-1][name] - start) / taken:.1f}",
            " ".join(f"{look[name]:.0f}" for look in flood.megabytes),
        )
        for name, start in steady.megabytes[0].items()
    ]
    columns = ["", "CPU ms a request", "With the gateway", "kB kept a request", "MB in the flood"]
    show("What it costs. The flood's memory is read every 10 s", columns, rows)
    print(f"A request is kept for remember_s: a day by default, and {REMEMBER_S} s in the flood.")


def show_a_stall(up, load, terminals):
    """Ingest sheds only for the matcher, so the alert's metric must tell of a later stage."""
    name = "taxishare_decision_to_assignment_seconds"

    def late():
        return up.metric(f"{name}_count") - up.metric(f"{name}_bucket", f'le="{SLOW_S}"')

    before = late()
    with load.freezing("pricing", SLOW_S + 1.5):
        load.spell(terminals, 50, 3)
    rides = late() - before
    print(verdict(f"With pricing frozen, the metric shows {rides:.0f} late rides. Some", rides > 0))


def bare_limit(address):
    heard, most = [], f"under {BARE_STEPS[0]}"
    with bare_hops(address), Tail(address, TOPICS[-1], lambda *news: heard.append(news)):
        bare_p99_s(address, heard, 500, 3)  # to warm up
        for per_s in BARE_STEPS:
            if bare_p99_s(address, heard, per_s, 3) >= 1:
                return most
            most = per_s
    return f"{most} or more"


def main():
    spread = [number % PARTITIONS for number in range(TERMINALS)]
    names = terminals_on([*spread, *[0] * TERMINALS, *spread])
    usual, together, forgetful = (
        names[at : at + TERMINALS] for at in range(0, len(names), TERMINALS)
    )
    with scratch_processes() as (folder, processes):
        sharing, queue = {"patience_s": PATIENCE_S}, {"remember_s": REMEMBER_S}
        configs = [write_terminal(folder, name, sharing=sharing) for name in usual + together]
        configs += [write_terminal(folder, x, sharing=sharing, queue=queue) for x in forgetful]
        up = processes.up(configs).wait_ready()
        # The baseline goes first, while the services are idle.
        bare, load = bare_limit(up.kafka), Load(up)
        with Tail(up.kafka, "taxishare.assignments", lambda *news: load.heard.append(news)):
            warm_up = load.spell(usual, 300, 10)
            steady, *steps = around_the_target(load, usual)
            alone = around_the_target(load, together)
            gateway = load.spell(usual, TARGET_PER_S, 10, gateway=True)
            show_a_stall(up, load, usual)
            flood = load.spell(forgetful, FLOOD_PER_S, FLOOD_S)
    named = {"Warm-up": [warm_up], "Steady": [steady], "Steps": steps, "One partition": alone}
    show_spells(named | {"Through up's gateway": [gateway], "Flood": [flood]})
    show_costs(steady, gateway, flood)
    print(f"Most a second that held: {most_held([*steps, steady])}. Three bare hops: {bare}.")
    print(f"Most a second that held on one partition: {most_held(alone)}.")
    target = f"{TARGET_PER_S} a second for {TARGET_S} s, none lost, p99 under 1 s"
    print(verdict(f"{target}, over {PARTITIONS} partitions", steady.held))
    print(verdict(f"{target}, on one partition", alone[0].held))
    shed = set(flood.statuses) - {202}
    sound = bool(shed) and shed <= {429, 503} and not flood.lost
    print(verdict("A flood is shed with 429 or 503, and nobody who was taken is lost", sound))


if __name__ == "__main__":
    main()
