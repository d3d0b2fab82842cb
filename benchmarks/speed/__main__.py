"""Measures speed and memory at the default settings, beside the last release and peers in the same run."""

import argparse
import os
import resource
import statistics
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from benchmarks.speed import peers
from benchmarks.speed.generated import generated
from benchmarks.speed.releases import Release
from benchmarks.speed.series import HISTORY, NOW, database, export, signals_for
from benchmarks.speed.start import bare_download, start
from benchmarks.speed.stepped import Costs
from exporter.engine.allocator import tune_allocator
from exporter.monitors.refits import Cadence
from tests.support.agent import command
from tests.support.servers import prometheus, scratch
from tests.support.shared import ROOT

LAST_RELEASE = "8905691"


def whole_cycle(cadence: Cadence) -> range:
    """The first scores, and then as many steps as lie between two refits."""
    return range(NOW, NOW + cadence.interval + 1)


def around_a_refit(cadence: Cadence) -> range:
    """From the next boundary until the old models are gone."""
    boundary = cadence.boundary(NOW) + cadence.interval
    return range(boundary, boundary + cadence.delay + 4)


def show(name: str, figure: str) -> None:
    print(f"  {name:<46} {figure}", flush=True)


def compare(name: str, unit: str, figures: Iterable[float]) -> None:
    """This checkout's figure comes first, and then any earlier release's."""
    now, *earlier = figures
    show(name, f"{now:.3g} {unit}" + "".join(f"; {now / one:.2f}× the earlier {one:.3g}" for one in earlier))


def backtest(options: argparse.Namespace) -> None:
    """A file of 260 series over 18 days."""
    seconds = []
    with scratch() as folder:
        file = export(260, 18, folder / "series.csv")
        for release in options.releases:
            began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            with release.installed():
                command("backtest", file, "--output", folder / "out", timeout=None, check=True)
            seconds.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began)
    compare("CPU", "s", seconds)


def starting(options: argparse.Namespace) -> None:
    """A real Prometheus."""
    series, colds, restarts = options.series, [], []
    with prometheus(data=database(series, options.data)) as server:
        bare_download(server, series)  # so that all that follow find the TSDB in the page cache
        bare = bare_download(server, series)
        for release in options.releases:
            with release.installed(), scratch() as folder:
                colds.append(start(server, series, NOW, folder))
                restarts.append(start(server, series, NOW + 2, folder))
    show(f"bare download of {series:,} series", f"{bare:.1f} s")
    compare("cold start", "downloads", (one.wall / bare for one in colds))
    compare("its CPU in the agent", "s", (one.cpu for one in colds))
    compare("its CPU in Prometheus", "s", (one.server_cpu for one in colds))
    compare("its peak memory", "MiB", (one.peak / 2**20 for one in colds))
    compare("restart from the cache", "s", (one.wall for one in restarts))


def steady(options: argparse.Namespace) -> None:
    """A real Prometheus."""
    series = options.series
    with prometheus(data=database(series, options.data)) as server:
        each = show_costs(options.releases, server.url, series, whole_cycle)
        rule, serving = peers.server_costs(server, series)
    show("Prometheus, answering a step", f"{1e6 * serving:.0f} µs a series")
    show(
        "Prometheus, a one-day z-score rule",
        f"{1e6 * rule:.0f} µs a series; the agent takes {each / rule:.2f}× that",
    )


def growth(options: argparse.Namespace) -> None:
    """A generated source."""
    for series in options.sizes:
        print(f" {series:,} series")
        with generated(series // signals_for(series)) as url:
            show_costs(options.releases, url, series, around_a_refit)


def loading(options: argparse.Namespace) -> None:
    """One signal of very many series, from a generated source."""
    setup = f"import runpy\nbenchmark = runpy.run_path({str(ROOT / 'benchmarks/speed/load.py')!r})"
    for series in options.sizes:
        with generated(series) as url:
            call = f"benchmark['sample_seconds']({url!r}, {series}, {NOW})"
            seconds = [one.evaluate(setup, call) for one in options.releases]
        compare(f"CPU at {series:,} series, a sample", "ns", (1e9 * one for one in seconds))


def fit(options: argparse.Namespace) -> None:
    """Simulated series."""
    usual = peers.whole_fit()
    show("CPU of a fit", f"{1e3 * usual:.2f} ms a series")
    show("with ten times the history, a sample", f"{peers.whole_fit(10 * HISTORY) / 10 / usual:.2f}× that")
    moving, constant = peers.signal_fits()
    show("a signal of constants, against one that moves", f"{constant / moving:.3f}×")


def show_costs(
    releases: Sequence[Release], url: str, series: int, steps: Callable[[Cadence], range]
) -> float:
    """Gives this checkout's CPU seconds for each series and step."""
    costs, scrapes = [], []
    for release in releases:
        with scratch() as folder:
            call = f"measure({url!r}, {series}, {steps(release.cadence())}, {str(folder)!r})"
            found, seconds = release.evaluate("from benchmarks.speed.stepped import measure", call)
        costs.append(Costs(**found))
        scrapes.append(max(seconds, default=float("nan")))
    measures: list[tuple[str, str, Callable[[Costs], float]]] = [
        ("CPU of a cold start", "ms", lambda one: 1e3 * one.start),
        ("CPU of a step", "µs", lambda one: 1e6 * one.step),
        ("CPU of a refit", "ms", lambda one: 1e3 * one.refit),
        ("CPU of both, a step", "µs", lambda one: 1e6 * one.steady),
        ("memory between refits", "KiB", lambda one: (one.settled - one.empty) / 1024),
        ("memory at its peak", "KiB", lambda one: (one.peak - one.empty) / 1024),
    ]
    for name, unit, measure in measures:
        compare(f"{name}, a series", unit, (measure(one) / series for one in costs))
    compare("memory with no series", "MiB", (one.empty / 2**20 for one in costs))
    compare("slowest scrape during the refit", "s", scrapes)
    return costs[0].steady / series


def fleet(options: argparse.Namespace) -> None:
    """4,500 simulated members with 211 counters."""
    setup = f"import runpy\nbenchmark = runpy.run_path({str(ROOT / 'benchmarks/fleet_speed.py')!r})"
    seconds = [one.evaluate(setup, "benchmark['step_seconds'](4500, 211)") for one in options.releases]
    compare("CPU of the mean step", "s", map(statistics.mean, seconds))
    compare("the slowest step", "medians", (max(one) / statistics.median(one) for one in seconds))


def esd(options: argparse.Namespace) -> None:
    """Simulated series."""
    twitter, detector, function = peers.esd()
    show("Twitter's method on STL", f"{1e3 * twitter:,.0f} ms a series")
    for name, cost in (("seasonal_esd, fit and test", detector), ("seasonal_hybrid_esd()", function)):
        show(name, f"{1e3 * cost:.1f} ms, {twitter / cost:,.0f}× as fast")


def prophet(options: argparse.Namespace) -> None:
    """Simulated series."""
    if (peer := peers.prophet(options.prophet_python)) is None:
        show("Prophet", "not run: install it, or give --prophet-python")
        return
    own = peers.whole_fit()
    show("Prophet's fit", f"{1e3 * peer:,.0f} ms a series")
    show("fit of every detector", f"{1e3 * own:.1f} ms, {peer / own:,.0f}× as fast")


PARTS = {
    "backtest": backtest,
    "start": starting,
    "steady": steady,
    "growth": growth,
    "load": loading,
    "fit": fit,
    "fleet": fleet,
    "esd": esd,
    "prophet": prophet,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; all if none is given")
    parser.add_argument(
        "--against",
        default=LAST_RELEASE,
        help="the last release or a later commit to compare with, or an empty text",
    )
    parser.add_argument(
        "--series", type=int, default=10_000, help="in the real Prometheus of start and steady"
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000], help="for growth and load")
    parser.add_argument("--data", type=Path, help="a folder in which to keep the TSDB for later runs")
    parser.add_argument("--prophet-python", default=sys.executable, help="an interpreter that has Prophet")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    tune_allocator()
    with scratch() as folder:
        options.data = options.data or folder
        options.releases = [
            Release(),
            *([Release.of(options.against, folder / "earlier")] if options.against else []),
        ]
        for name in options.parts or PARTS:
            machine = f"{len(os.sched_getaffinity(0))} cores, load {os.getloadavg()[0]:.1f}"
            print(f"{name}: {PARTS[name].__doc__} ({machine})", flush=True)
            PARTS[name](options)


if __name__ == "__main__":
    main()
