"""Measures drawn cases on the simulator, and counts the verdicts that contradict the truth.

The exit status is 1 if there is a crash, or a wrong verdict that has no excuse.
"""

import argparse
import re
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bench.config.setup import load_setup
from bench.config.sources import Sources
from bench.errors import InputError
from bench.run.job.combine import combine
from bench.run.run import Run
from bench.run.sequencer import rehearsal
from benchmarks.wrong_verdicts import scoring
from benchmarks.wrong_verdicts.case import ANTENNAS, SPHERE, Case
from benchmarks.wrong_verdicts.excuses import TOLERANCE_DB
from benchmarks.wrong_verdicts.generator import draw_case
from benchmarks.wrong_verdicts.rough import gain_error_db
from benchmarks.wrong_verdicts.scoring import Alarm
from benchmarks.wrong_verdicts.truth import Truth, truth_of
from reports.model import Result, run_verdict

COMMONEST = 8
COLUMNS = "{:17}{:7}{:10}{:25}{:14}{:18}{:15}{:>8}  {}"


@dataclass(frozen=True)
class Trial:
    case: Case
    truth: Truth
    verdict: str  # the run's, or "refused" or "crash"
    alarms: tuple[Alarm, ...]
    reasons: tuple[str, ...]  # why there is no verdict
    cpu_s: float

    @property
    def wrong(self) -> list[Alarm]:
        return [alarm for alarm in self.alarms if not alarm.excuse]

    @property
    def faulty(self) -> bool:
        return self.verdict == "crash" or bool(self.wrong)

    def __str__(self) -> str:
        if not (alarms := self.wrong or self.alarms):
            return f"seed {self.case.seed}: {' '.join((self.verdict, *self.reasons[:1]))} [{self.case}]"
        first = max(alarms, key=lambda alarm: alarm.whole_run)
        what = f"{first.kind} of {'a market' if first.whole_run else 'a requirement'}"
        excuse = f", excused by {first.excuse}" if first.excuse else ""
        more = f" (and {len(alarms) - 1} more)" if len(alarms) > 1 else ""
        return f"seed {self.case.seed}: {what}{excuse}: {first.text}{more} [{self.case}]"


def measure(case: Case, folder: Path) -> tuple[Sequence[Result], float]:
    """The results, and the simulated seconds of the longest run."""
    files = case.write(folder)
    if case.parts:
        return _as_a_job(case, files)
    with rehearsal(load_setup(Sources(**files, sim=True))) as sequencer:
        clock = sequencer.station.rack.clock
        began_s = clock.now()
        sequencer.measure_all()
        duration_s = clock.now() - began_s
    return sequencer.results, duration_s


def _as_a_job(case: Case, files: dict[str, Path]) -> tuple[Sequence[Result], float]:
    bench, dut, lab, scene = (files[name] for name in ("bench", "dut", "lab", "scene"))
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for number, part in enumerate(case.parts):
            run_dir = Path(folder, str(number))
            with Run(
                bench=bench, dut=dut, lab=lab, scene=scene, run_dir=run_dir, only=part.only, condition=part.condition
            ) as run:
                run.measure_all()
            runs.append(run)
        job = combine([run.folder for run in runs], Path(folder, "job"))
    return job.outcome.results, max(run.outcome.chamber_time_s for run in runs)


def try_case(seed: int, folder: Path) -> tuple[Trial, Sequence[Result]]:
    started_s = time.process_time()
    case = draw_case(seed)
    truth = truth_of(case)
    results: Sequence[Result] = ()
    duration_s = 0.0
    try:
        results, duration_s = measure(case, folder)
    except Exception as error:
        # The only drawn input that may be refused is a range that the analyzer does not reach.
        refused = isinstance(error, InputError) and case.lab.highest_mhz > case.bench.top_mhz
        place = traceback.extract_tb(error.__traceback__)[-1]
        verdict = "refused" if refused else "crash"
        reasons = [f"{error!r} in {Path(place.filename).name}, line {place.lineno}"]
    else:
        verdict = run_verdict(results)
        reasons = sorted({_reason(each) for each in results if each.verdict in ("inconclusive", "error", "not-run")})
    alarms = tuple(scoring.alarms(case, truth, results, gain_error_db(case, duration_s)))
    return Trial(case, truth, verdict, alarms, tuple(reasons), time.process_time() - started_s), results


def trial(seed: int) -> Trial:
    with tempfile.TemporaryDirectory() as folder:
        return try_case(seed, Path(folder))[0]


def trials(seeds: Sequence[int], jobs: int) -> Iterator[Trial]:
    if jobs == 1:
        yield from map(trial, seeds)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(trial, seeds)


def _reason(result: Result) -> str:
    """The message without its finding and its figures, so that like reasons can be counted."""
    reason = result.message.split(", but ", 1)[-1]
    return re.sub(r"[-+]?\d+(\.\d+)?", "#", reason)[:130] or f"{result.requirement} is {result.verdict}"


def _bench_kind(case: Case) -> str:
    bench = case.bench
    if bench.layout in ("cable only", "horn only"):
        return bench.layout
    if bench.layout == ANTENNAS:
        # Such a device cannot pass there, unless the lab says which directions count.
        unstated = bench.reach != SPHERE and case.declaration.upright_only and case.judged == SPHERE
        return f"{ANTENNAS}, {bench.rig}{', upright only with no elevations stated' * unstated}"
    return f"horn and cable, {'whole sphere' if bench.reach == SPHERE else bench.rig}"


def summary(done: Sequence[Trial]) -> Iterator[str]:
    over = sum(each.truth.at_least > TOLERANCE_DB or bool(each.truth.misplaced) for each in done)
    under = sum(each.truth.at_most < -TOLERANCE_DB and not each.truth.misplaced for each in done)
    verdicts = ", ".join(f"{count} {name}" for name, count in Counter(each.verdict for each in done).most_common())
    yield f"{len(done)} cases, at {sum(each.cpu_s for each in done) / len(done):.2f} s of CPU each: {verdicts}."
    yield f"In truth {over} must not pass, {under} are under every limit, and {len(done) - over - under} are too close."
    yield "\n| Cases with | A market's verdict | A requirement's only | Excused |\n|---|---|---|---|"
    for kind in ("false pass", "false fail"):
        counts: Counter[str] = Counter()
        for each in done:
            if wrong := [alarm for alarm in each.wrong if alarm.kind == kind]:
                counts["run" if any(alarm.whole_run for alarm in wrong) else "requirement"] += 1
            elif any(alarm.kind == kind for alarm in each.alarms):
                counts["excused"] += 1
        yield f"| A {kind} | {counts['run']} | {counts['requirement']} | {counts['excused']} |"
    yield f"| A crash | {sum(each.verdict == 'crash' for each in done)} | | |"
    excuses = Counter(excuse for each in done for excuse in {alarm.excuse for alarm in each.alarms} if excuse)
    if excuses:
        yield "\nExcused by " + ", ".join(f"{name} in {count}" for name, count in excuses.most_common()) + "."
    yield from _no_verdict([each for each in done if scoring.is_clear(each.case, each.truth)])


def _no_verdict(clear: Sequence[Trial]) -> Iterator[str]:
    def undecided(some: Sequence[Trial]) -> list[Trial]:
        return [each for each in some if each.verdict not in ("pass", "fail")]

    def share(some: Sequence[Trial]) -> str:
        return f"{len(undecided(some))} of {len(some)} ({len(undecided(some)) / len(some):.0%})" if some else "none"

    yield "\nNo verdict, of the devices at least 2 dB under every limit and outside the lab's own guard band:"
    yield "\n| Bench | Honest, every path working | Other | CPU each, s |\n|---|---|---|---|"
    kinds = sorted({_bench_kind(each.case) for each in clear})
    groups = {kind: [each for each in clear if _bench_kind(each.case) == kind] for kind in kinds} | {"all": list(clear)}
    for kind, group in groups.items():
        honest, other = ([each for each in group if each.case.honest == wanted] for wanted in (True, False))
        cpu_s = sum(each.cpu_s for each in group) / max(len(group), 1)
        yield f"| {kind} | {share(honest)} | {share(other)} | {cpu_s:.1f} |"
    for honest_ones, title in ((True, "honest"), (False, "other")):
        seeds = defaultdict(list)
        for each in undecided(clear):
            if each.case.honest == honest_ones and each.case.bench.layout != "horn only":
                for reason in each.reasons:
                    seeds[reason].append(each.case.seed)
        if seeds:
            yield f"\nThe commonest reasons in the {title} cases, leaving out benches with a horn only:"
        for reason, where in sorted(seeds.items(), key=lambda item: -len(item[1]))[:COMMONEST]:
            yield f"{len(where):4}  {reason} (seeds {', '.join(map(str, where[:4]))})"


def show(seed: int, folder: Path) -> Trial:
    """Prints each result of one case beside the truth, leaving out the passes in bands that hold next to nothing."""
    done, results = try_case(seed, folder)
    print(f"The files are in {folder}. Run `uwb-bench run --sim --scene scene.toml` there for a report.")
    print(*(f"One run of its job adds `{part}`.\n" for part in done.case.parts), sep="")
    print(
        COLUMNS.format(
            "category", "mode", "condition", "requirement", "band, MHz", "true excess, dB", "verdict", "margin", "path"
        )
    )
    for result in results:
        own = scoring.behind(result, done.truth)
        if all(each.at_most < -30 for each in own) and result.verdict in ("pass", "not-applicable"):
            continue
        true = f"{max(each.at_least for each in own):+.2f} {max(each.at_most for each in own):+.2f}" if own else ""
        edges = [f"{edge / 1e6:.0f}" for edge in (result.band_low_hz, result.band_high_hz) if edge is not None]
        margin = "" if result.margin is None else f"{result.margin:+.2f}"
        notes = [result.path, *(f"rests on {each.kind}" for each in result.rests_on)]
        notes += [result.message] if result.verdict != "pass" else []
        where = "-".join(edges) or result.quantity[:13]
        test = result.category, result.mode, result.condition, result.requirement
        print(COLUMNS.format(*test, where, true, result.verdict, margin, "; ".join(filter(None, notes))))
    misplaced = " A mode is not where it is declared." * bool(done.truth.misplaced)
    print(f"\nThe worst excess is {done.truth.at_least:+.2f} to {done.truth.at_most:+.2f} dB.{misplaced}")
    print(f"The run's verdict is {done.verdict}.\n{done}")
    return done


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.wrong_verdicts", description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="how many cases (default 500)")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first case (default 0)")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes (default 1)")
    parser.add_argument("--seed", type=int, help="one case alone, with its truth and results side by side")
    parser.add_argument("--folder", type=Path, help="where --seed writes its files (default: a new temporary folder)")
    options = parser.parse_args(arguments)
    if options.runs < 1 or options.jobs < 1 or options.first < 0 or (options.seed or 0) < 0:
        parser.error("--runs and --jobs must be at least 1, and a seed must be at least 0")
    if options.seed is not None:
        folder = options.folder or Path(tempfile.mkdtemp(prefix=f"case-{options.seed}-"))
        return int(show(options.seed, folder).faulty)
    done = []
    for each in trials(range(options.first, options.first + options.runs), options.jobs):
        done.append(each)
        if each.faulty:
            print(each, flush=True)
    print("", *summary(done), sep="\n")
    return int(any(each.faulty for each in done))
