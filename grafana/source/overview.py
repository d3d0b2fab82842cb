"""The dashboard of all signals and incidents."""

from exporter.monitors.result import MOST_CONTRIBUTIONS
from grafana.source.board import INCIDENTS, Json, choice, dashboard, targets
from grafana.source.links import TO_SIGNAL
from grafana.source.panels import NONE_IS_GOOD, SCORES, SHARES, bars, graph, stat, timeline, words
from grafana.source.queries import SIGNAL, TARGET, highs, once, peak
from grafana.source.tables import SCORE_CELLS, TIME_CELLS, WORD_CELLS, incident_table, listing

SCORE = f"anomaly_score{{{SIGNAL}, {TARGET}}}"
TIME_LEFT = f"anomaly_time_to_capacity_seconds{{{SIGNAL}, {TARGET}}}"
WORST = f"topk(50, {peak(SCORE)} >= 10)"
UNREPORTED = "None reported"  # not "no incident": a backfill has high scores, and nothing of their causes


def _each_once(metric: str) -> str:
    """Each replica links to itself, and one link will do. A shard has its own part of an incident."""
    own = "anomaly_page, cluster, shard"
    return f"topk by ({own}) (1, max by ({own}, anomaly_title, anomaly_url) ({metric}))"


incidents = incident_table(
    "Open incidents",
    "Who is hurt and how badly, and wide changes that only warn. Click one for its causes and charts.",
    (
        f"max by (anomaly_title, anomaly_page, anomaly_url) ({_each_once('anomaly_incident_info')} + 1"
        f" or {_each_once('anomaly_wide_change_info')} * 0)",
        WORD_CELLS | words(("Wide change", "orange"), ("Back to usual", "yellow"), ("Paging", "red")),
    ),
    noValue=UNREPORTED,
)

totals = [
    stat(
        "System score",
        "How unusual all signals are together, in the worst group. From 75 it is a wide change.",
        "max(anomaly_system_score)",
        **SCORES,
    ),
    stat(
        "Anomalous series", "Those that score 50 or more.", f"sum({once(SCORE)} >= bool 50)", **NONE_IS_GOOD
    ),
    stat(
        "Anomalous signals",
        "Those whose incident score is 75 or more.",
        f"sum({once(f'anomaly_incident_score{{{SIGNAL}}}')} >= bool 75)",
        **NONE_IS_GOOD,
    ),
    stat(
        "Anomalous hosts",
        "Those that score 50 or more over all their signals.",
        f"sum({once(f'anomaly_host_score{{{TARGET}}}')} >= bool 50)",
        noValue="No hosts",
        **NONE_IS_GOOD,
    ),
    stat(
        "Fleet suspects",
        "Machines that are unlike their peers.",
        f"sum({once(f'anomaly_fleet_suspect{{{TARGET}}}')})",
        noValue="No fleets",
        **NONE_IS_GOOD,
    ),
    stat("Series scored", "Those that are still warming up are not counted.", f"count({once(SCORE)})"),
]

system = [
    graph(
        "System score over time",
        "How unusual all signals are together. Above the dashed line it is a wide change.",
        {"System": f"max({highs('anomaly_system_score')})"},
        limit=75,
        weight=2,
        **SCORES,
    ),
    bars(
        "Signals behind it",
        "Each signal's share of the evidence now, while the system score is 10 or more.",
        f"max by (signal) (anomaly_system_contribution{{{SIGNAL}}})",
        "{{signal}}",
        noValue=UNREPORTED,
        links=TO_SIGNAL,
        **SHARES,
    ),
    bars(
        "What they have in common",
        "The share of a signal's unusual series that now have this label value.",
        f"topk(8, max by (signal, label, value) (anomaly_incident_contribution{{{SIGNAL}}}))",
        "{{signal}}: {{label}}={{value}}",
        noValue=UNREPORTED,
        links=TO_SIGNAL,
        **SHARES,
    ),
]


def of_cause(query: str, keep: str) -> str:
    """With the labels of its series, whose own `rank` the agent has renamed."""
    unranked = f"{keep} without (anomaly_replica, shard, rank) ({query})"
    return f'max without (exported_rank) (label_replace({unranked}, "rank", "$1", "exported_rank", "(.*)"))'


RANKS = " or ".join(
    f'0 * anomaly_cause{{rank="{rank}"}} + {rank}' for rank in range(1, MOST_CONTRIBUTIONS + 1)
)
causes = listing(
    "Likeliest causes",
    "Of the incidents that page, each with the score that raised it. Click one to see it.",
    "Series",
    {"Rank": (of_cause(RANKS, "min"), {}), "Score": (of_cause("anomaly_cause", "max"), SCORE_CELLS)},
    descending=False,
    noValue=UNREPORTED,
)

PAGE = 12
INCIDENT_SCORE = f"anomaly_incident_score{{{SIGNAL}}}"
EACH_SIGNAL = f"max by (signal) ({highs(INCIDENT_SCORE)})"
PEAKS = f"max by (signal) ({peak(INCIDENT_SCORE)})"
# Not topk alone: two queries might break a tie differently, and lose a signal between them.
FIRST_PAGE = f"{PEAKS} > 0 >= scalar(min(topk({PAGE}, {PEAKS})))"
by_signal = timeline(
    "Incident score by signal",
    "How unusual the series of each signal are together. The first page has those that peak highest. "
    "Look for which went first.",
    [f"{EACH_SIGNAL} and {FIRST_PAGE}", f"{EACH_SIGNAL} unless {FIRST_PAGE}"],
    "{{signal}}",
    PAGE,
    links=TO_SIGNAL,
    **SCORES,
)

worst = listing(
    "Top anomalies",
    "The 50 series with the highest peak in this time range. Click one to see it.",
    "Series",
    {"Peak": (WORST, SCORE_CELLS), "Now": (f"{once(SCORE)} and {WORST}", SCORE_CELLS)},
    noValue="None",
)


def marked(title: str, description: str, metric: str, column: str, meaning: tuple[str, str]) -> Json:
    """The series for which a metric is 1."""
    query = once(f"{metric}{{{SIGNAL}, {TARGET}}}")
    return listing(
        title, description, "Series", {column: (query, words(("", "green"), meaning))}, noValue="None"
    )


states = [
    marked(
        "Absent series",
        "Those that should be reporting and are not.",
        "anomaly_absent",
        "Absent",
        ("Absent", "orange"),
    ),
    listing(
        "Heading for capacity",
        "The 50 series with the least time left. It warns at three days.",
        "Series",
        {"Time left": (f"bottomk(50, {once(TIME_LEFT)})", TIME_CELLS)},
        noValue="None",
        descending=False,
    ),
    marked(
        "In maintenance",
        "Series in a maintenance window, which raise nothing.",
        "anomaly_maintenance",
        "Maintenance",
        ("Now", "blue"),
    ),
]

DASHBOARD = dashboard(
    "overview",
    "What is unusual, since when, and where.",
    [choice("signal", 'anomaly_score{signal!=""}'), *targets(f'__name__="anomaly_score", {SIGNAL}')],
    INCIDENTS,
    (5, [incidents]),
    (3, totals),
    (7, system),
    (7, [causes]),
    (12, [by_signal]),
    (12, [worst]),
    (8, states),
)
