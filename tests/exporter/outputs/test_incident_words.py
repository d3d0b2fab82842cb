"""What someone who is woken reads."""

import pytest
from msgspec.structs import replace

from exporter.config.assemble import parse_config
from exporter.explain.incidents import description, title
from exporter.explain.symptoms import SUCCESSES
from exporter.incidents.lifecycle import MOST_SYMPTOMS
from exporter.presets import NAMES
from tests.support.incidents import START, outage, symptom


@pytest.mark.parametrize(
    ("facts", "summary"),
    [
        (("checkout", "errors", 0.213, 0.00104, "ratio"), "checkout: 21% of requests fail, usually 0.1%"),
        (("checkout", "errors", 1, -1e-9, "ratio"), "checkout: 100% of requests fail, usually 0%"),
        (("checkout", "errors", 21.3, 0.5, "%"), "checkout: 21% of requests fail, usually 0.5%"),
        (("cache", "errors", 1234, 0.2, "/s"), "cache: errors rose to 1,230 /s, usually 0.2 /s"),
        (("api", "success", 0.79, 0.99962, "ratio"), "api: 79% of requests succeed, usually 99.96%"),
        (("api", "latency", 1.234, 0.0812, "s"), "api: latency rose to 1.2 s, usually 81 ms"),
        (("api", "traffic", 0, 41.7, "req/s"), "api: traffic fell to 0 req/s, usually 42 req/s"),
        (("eu", "traffic", 3, 120, "", "orders"), "eu: orders fell to 3, usually 120"),
        (("orders", "traffic", 3, 120, "", "orders"), "orders: fell to 3, usually 120"),
        (("api", "traffic", None, 120, "", "orders"), "api: orders has stopped reporting"),
        (("db-1", "success", 0, 1, "ratio", "postgresql_up"), "db-1 is down"),
        (("https://shop", "success", 0, 1, "ratio", "blackbox_success"), "https://shop fails every probe"),
        (
            ("shop", "success", 0.4, 1, "ratio", "blackbox_success"),
            "shop: 40% of probes succeed, usually 100%",
        ),
    ],
)
def test_the_summary_says_who_is_hurt_and_how_badly(facts, summary):
    assert title(outage(symptoms=[symptom(*facts)])) == summary


def test_no_preset_that_tells_what_is_up_is_worded_as_requests():
    signals = parse_config(f"presets: [{', '.join(NAMES)}]").signals
    assert {one.name for one in signals if one.symptom == "success"} <= SUCCESSES.keys()


def test_every_service_that_is_hurt_comes_before_the_causes():
    slow = [symptom("checkout", "latency", 2, 0.1, "s", name) for name in ("mean", "p95")]
    causes = [symptom("db", signal="locks"), symptom()]
    incident = outage(symptoms=[symptom(), *slow, symptom("frontend")], causes=causes)
    assert title(incident) == "checkout: 21% of requests fail, usually 0.1%; 1 more is hurt"
    assert description(incident).splitlines() == [
        "checkout: 21% of requests fail, usually 0.1% (errors, since 12:00 UTC).",
        "frontend: 21% of requests fail, usually 0.1% (errors, since 12:00 UTC).",
        "checkout: latency rose to 2 s, usually 100 ms (mean, since 12:00 UTC).",
        "Likeliest causes:",
        '1. locks{service="db"} since 12:00 UTC: far above the usual (21.3%, where 0.104% was expected).',
        '2. errors{service="checkout"}, as above.',
    ]


def test_a_service_and_its_instances_count_as_one_thing_that_is_hurt():
    labels = {"service": "checkout", "instance": "web-1"}
    instance = replace(symptom("checkout on web-1"), labels=labels)
    assert title(outage(symptoms=[symptom(), instance])) == title(outage())


def test_a_list_of_symptoms_that_was_cut_short_is_not_given_as_their_number():
    symptoms = [symptom(f"service-{number}") for number in range(MOST_SYMPTOMS)]
    assert title(outage(symptoms=symptoms)).endswith(f"; at least {MOST_SYMPTOMS - 1} more are hurt")


def test_an_accepted_level_does_not_read_as_a_recovery():
    incident = outage(resolved=START + 2 * 86400, outcome="accepted")
    assert title(incident).endswith("accepted as the new usual")
    assert description(incident).startswith("It has not recovered.")
