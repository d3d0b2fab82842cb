"""The tracker's rules, on reports alone: no server, no model and no clock."""

import msgspec
import pytest

from exporter.incidents.lifecycle import advance
from exporter.incidents.report import Breadth, Reading, Report
from exporter.incidents.state import State
from tests.support.incidents import symptom

STEP = 300
CALLS = [("web", "cart"), ("cart", "payments")]


def reading(service, value, step, group=(), **more):
    """Of errors that are usually none."""
    figures = {"time": STEP * step, "onset": STEP * step}
    return Reading(
        key=("errors", (("service", service),)),
        group=group,
        service=service,
        step=STEP,
        symptom=msgspec.structs.replace(symptom(service, value=value), **figures),
        value=value,
        usual=0,
        limit=0.025,
        acute=0.05,
        is_over=value > 0.025,
        **more,
    )


def failing(steps, calls=(), **services):
    """Reports in which each service fails by a share during a range of steps."""
    return [
        Report(
            time=STEP * step,
            step=STEP,
            heard_at=STEP * step,
            readings=[
                reading(name, share * (step in when), step) for name, (share, when) in services.items()
            ],
            calls=list(calls),
        )
        for step in range(steps)
    ]


def with_wide_change(reports, steps, may_hurt):
    moved = frozenset(("cpu", (("instance", str(number)),)) for number in range(20))
    wide = [Breadth(group=(), score=90, moved=moved, may_hurt=may_hurt)]
    return [changed(one, breadths=wide) if step in steps else one for step, one in enumerate(reports)]


changed = msgspec.structs.replace


def tracked(reports):
    state, incidents = State(), []
    for report in reports:
        state, closed = advance(state, report)
        incidents += closed
    return sorted([*incidents, *(one.incident for one in state.open)], key=lambda one: one.start)


def subjects(incidents):
    return [[one.subject for one in incident.symptoms] for incident in incidents]


@pytest.mark.parametrize(
    ("share", "steps", "paged_at"), [(0.5, 1, None), (0.5, 2, 1), (0.04, 5, None), (0.04, 6, 5)]
)
def test_the_worse_it_is_the_sooner_it_pages(share, steps, paged_at):
    found = tracked(failing(20, mail=(share, range(steps))))
    assert [(one.start, one.paged_at) for one in found] == ([(0, STEP * paged_at)] if paged_at else [])


def test_a_fault_that_comes_and_goes_pages_once_and_closes_half_an_hour_after_its_last_step():
    [incident] = tracked(failing(60, mail=(0.5, [0, 2, 6, 7, 12, 17])))
    assert (incident.end, incident.resolved_at, incident.outcome) == (17 * STEP, 23 * STEP, "recovered")


@pytest.mark.parametrize(
    ("second", "begins", "calls", "expected"),
    [
        ("mail", 3, [], [["payments", "mail"]]),
        ("mail", 4, CALLS, [["payments"], ["mail"]]),
        ("web", 40, CALLS, [["payments", "web"]]),
        ("web", 40, [], [["payments"], ["web"]]),
    ],
)
def test_harm_joins_an_incident_that_began_within_15_minutes_or_that_of_a_callee(
    second, begins, calls, expected
):
    reports = failing(60, calls, payments=(0.5, range(50)), **{second: (0.2, range(begins, 50))})
    assert subjects(tracked(reports)) == expected


def test_a_callee_that_fails_after_its_caller_is_an_outage_of_its_own():
    assert subjects(tracked(failing(60, CALLS, web=(0.2, range(50)), cart=(0.2, range(20, 50))))) == [
        ["web"],
        ["cart"],
    ]


def test_a_service_that_has_recovered_pages_again_while_its_old_incident_goes_on():
    found = tracked(failing(90, payments=(0.5, range(80)), mail=(0.2, [*range(5), *range(40, 45)])))
    assert [(one.hurt["service"], one.paged) for one in found] == [("payments", True), ("mail", True)]


def test_a_wide_change_that_only_warned_pages_when_harm_joins_it():
    [incident] = tracked(with_wide_change(failing(9, mail=(0.5, range(2, 9))), range(9), may_hurt=False))
    assert (incident.trigger, incident.paged_at, incident.hurt) == ("breadth", 3 * STEP, {"service": "mail"})


def test_the_labels_of_a_page_stay_when_harm_joins_it():
    [incident] = tracked(with_wide_change(failing(9, mail=(0.5, range(2, 9))), range(9), may_hurt=True))
    assert (incident.paged_at, incident.hurt, subjects([incident])) == (0, {}, [["mail"]])


def test_a_larger_min_deviation_ends_the_incident_of_a_level_that_is_to_stay():
    reports = failing(30, mail=(0.1, range(30)))
    reports[10:] = [
        changed(one, readings=[changed(one.readings[0], min_deviation=0.2, is_over=False)])
        for one in reports[10:]
    ]
    assert [(one.open, one.end) for one in tracked(reports)] == [(False, 9 * STEP)]


def test_steps_of_which_nothing_is_known_close_nothing():
    reports = failing(60, mail=(0.5, range(50)))
    reports[5:30] = [changed(one, readings=[], is_blind=True) for one in reports[5:30]]
    assert [(one.start, one.end) for one in tracked(reports)] == [(0, 49 * STEP)]


def test_reports_and_states_can_be_stored_and_a_step_may_be_told_twice():
    reports = failing(
        40, CALLS, payments=(0.5, range(20)), web=(0.04, range(9, 20)), mail=(0.3, range(25, 30))
    )
    reports = with_wide_change(reports, range(3, 9), may_hurt=True)
    state, closed = State(), []
    for report in reports:
        for _ in range(2):
            state, more = advance(state, msgspec.json.decode(msgspec.json.encode(report), type=Report))
            state, closed = msgspec.json.decode(msgspec.json.encode(state), type=State), closed + more
    assert closed == tracked(reports)
    assert subjects(closed) == [["payments", "web"], ["mail"]]
