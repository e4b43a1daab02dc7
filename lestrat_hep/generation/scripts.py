"""Carrying out a script's launches, with their files where MadGraph would put them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lestrat_hep._support.files import explained, write_file
from lestrat_hep._support.progress import Progress
from lestrat_hep.cards.preview import Preview
from lestrat_hep.cards.runs import PlannedLaunch, PlannedRun
from lestrat_hep.cards.script import PROC_CARD
from lestrat_hep.errors import LestratError
from lestrat_hep.events.batch import RunInfo
from lestrat_hep.events.reading import open_events
from lestrat_hep.generation.further_weights.variations import check_arguments
from lestrat_hep.generation.generator import Generator
from lestrat_hep.generation.storage.checkpoint import checkpoint_of

_COLUMN = 20  # characters, as in MadGraph's table of a scan


@dataclass(frozen=True)
class ScriptOptions:
    """`events` and `systematics` win over the script's, where they are not None."""

    events: int | None = None
    systematics: bool | None = None
    force: bool = False
    resume: bool = False
    scheduler: Any = None
    jobs: int | None = None
    progress: Progress | None = None


def refuse_existing(planned: Sequence[PlannedLaunch], options: ScriptOptions) -> None:
    """MadGraph would clear the folder. We delete nothing, and replace only when told to."""
    for each in planned:
        if options.force or options.resume or each.launch.output.force:
            continue
        for run in each.runs:
            if run.events_file.exists():
                raise LestratError(
                    f"{each.launch.place}: {run.events_file} exists; replace it with --force, "
                    "or keep the finished runs and do the rest with --resume"
                )


def check_systematics(preview: Preview) -> None:
    if preview.run["use_syst"] and preview.run["systematics_program"] != "none":
        pdf = None if preview.beams is None else preview.beams.pdf
        check_arguments(preview.run["systematics_arguments"], pdf)


def finished(run: PlannedRun) -> Mapping[str, Any] | None:
    """The summary of a run that is there already, and that no interrupted one was replacing."""
    if not run.events_file.exists() or checkpoint_of(run.events_file).exists():
        return None
    if not (summary := _info(run).metadata):
        raise LestratError(f"{run.events_file} is another program's; replace it with --force")
    return summary


def carry_out(planned: PlannedLaunch, run: PlannedRun, options: ScriptOptions) -> Mapping[str, Any]:
    """One run, whose summary is returned."""
    generator = Generator._of_cards(planned.source, run.cards, options.jobs, options.progress)
    with explained(run.folder):
        run.folder.mkdir(parents=True, exist_ok=True)
    force = options.force or planned.launch.output.force
    events = options.events
    if planned.launch.repeats > 1:
        events = planned.launch.repeats * (events or planned.preview.run["nevents"])
    summary = generator.generate(
        events,
        seed=run.seed,
        output=run.events_file,
        force=force,
        systematics=_systematics(planned) if options.systematics is None else options.systematics,
        reweight=planned.reweight_card,
        resume=options.resume and checkpoint_of(run.events_file).exists(),
        scheduler=options.scheduler,
    ).summary
    info = _info(run)
    tag = "".join(c if c.isalnum() or c in "+-." else "_" for c in summary["run_tag"])[:100]
    write_file(run.folder / f"{run.name}_{tag}_banner.txt", _banner(info, summary).encode(), True)
    if planned.launch.output.is_new:
        _keep_cards(planned.launch.output.folder, info, force)
    return summary


def _info(run: PlannedRun) -> RunInfo:
    return open_events(run.events_file).info


def _systematics(planned: PlannedLaunch) -> bool | None:
    """MadGraph's own run card has use_syst on, if there is a hadron and no interference."""
    run = planned.preview.run
    if "use_syst" in run.given or run["systematics_program"] == "none":
        return None
    return bool(run["lpp1"] or run["lpp2"]) and "^2" not in planned.source.process


def _banner(info: RunInfo, summary: Mapping[str, Any]) -> str:
    """The file's header, and the two lines for which users' scripts search a banner."""
    return (
        f"{info.header.partition('</header>')[0]}<MGGenerationInfo>\n"
        f"#  Number of Events        :       {summary['events']}\n"
        f"#  Integrated weight (pb)  :       {summary['cross_section_pb']:.8g}\n"
        "</MGGenerationInfo>\n</header>\n</LesHouchesEvents>\n"
    )


def _keep_cards(folder: Path, info: RunInfo, force: bool) -> None:
    """For a later `launch FOLDER`, which must not repeat the seed. Cards that are there stay."""
    lines = [line for line in info.run_card.split("\n") if not line.endswith("= iseed")]
    cards = {
        folder / PROC_CARD: info.proc_card,
        folder / "Cards" / "run_card.dat": "\n".join(lines),
        folder / "Cards" / "param_card.dat": info.slha,
    }
    with explained(folder):
        (folder / "Cards").mkdir(exist_ok=True)
    for path, text in cards.items():
        if force or not path.exists():
            write_file(path, f"{text}\n".encode(), force=True)


def scan_rows(
    planned: PlannedLaunch, summaries: Sequence[Mapping[str, Any] | None]
) -> Iterator[list[Any]]:
    """MadGraph's heading, then a row for each run so far. One that failed has no summary."""
    scanned = list(planned.runs[0].cards.point or {})
    widths = [f"decay {pdg}" for pdg in planned.preview.auto_widths]
    columns = [_column(card, name) for card, name in scanned]
    columns += [name.replace("decay ", "width#") for name in widths]
    yield ["run_name", *columns, "cross", "error"]
    for run, summary in zip(planned.runs, summaries, strict=False):
        results = [math.nan] * (len(widths) + 2)
        if summary is not None:
            results = [summary["physics"]["parameters"][name] for name in widths]
            results += [summary["cross_section_pb"], summary["cross_section_error_pb"]]
        yield [run.name, *((run.cards.point or {})[name] for name in scanned), *results]


def _column(card: str, name: str) -> str:
    block, *indices = name.split()
    return f"{block}#{'_'.join(indices)}" if card == "param" else f"run_card#{name}"


def write_scan_table(planned: PlannedLaunch, rows: Sequence[Sequence[Any]]) -> None:
    heading, *results = rows
    lines = [[f"#{heading[0]}", *heading[1:]]]
    lines += [[name, *(f"{value:e}" for value in values)] for name, *values in results]
    text = "".join(" ".join(cell.ljust(_COLUMN) for cell in line).rstrip() + "\n" for line in lines)
    with explained(planned.scan_table):
        planned.scan_table.parent.mkdir(parents=True, exist_ok=True)
    write_file(planned.scan_table, text.encode(), force=True)
