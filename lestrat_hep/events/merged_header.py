"""The header of a merged file: the first file's, with what only the others hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lestrat_hep.errors import warn
from lestrat_hep.events.batch import RunInfo
from lestrat_hep.events.lhe_writer import with_blocks
from lestrat_hep.events.reading import Totals

_OPENING = re.compile(r"<!--|<([A-Za-z][\w.:-]*)(?:\s[^<>]*?)?(/?)>")
_FRAME = ("LesHouchesEvents", "header", "init")
_OF_THE_TOTALS = ("MGGenerationInfo", "xsecinfo")  # written anew for the merged sample
_OF_ONE_RUN = re.compile(r"(?im)^.*=\s*(iseed|nevents)\b.*$")


def _blocks(text: str) -> Iterator[tuple[str, str]]:
    """The name and text of each outermost element. Comments and loose lines have no name."""
    text = re.sub(rf"</?({'|'.join(_FRAME)})(\s[^<>]*)?>", "", text)
    at = loose = 0
    unclosed = set()
    while match := _OPENING.search(text, at):
        at = match.end()
        if not match[2]:
            closing = f"</{match[1]}>" if match[1] else "-->"
            end = -1 if closing in unclosed else text.find(closing, at)
            if end < 0:
                unclosed.add(closing)
                continue
            at = end + len(closing)
        yield "", text[loose : match.start()].strip()
        yield match[1] or "", text[match.start() : at]
        loose = at
    yield "", text[loose:].strip()


def _further_blocks(
    texts: Sequence[str], own: bool, repeatable: bool
) -> tuple[list[str], list[str]]:
    """The blocks that the first text lacks, and the names of those that it has otherwise."""

    def essence(block: str) -> str:
        # Our own record lists the seeds and counts the events.
        return " ".join((_OF_ONE_RUN.sub("", block) if own else block).split())

    first = list(_blocks(texts[0]))
    names = {name for name, _ in first}
    seen = {"", *(essence(block) for _, block in first)}
    added = []
    differing = []
    for text in texts[1:]:
        for name, block in _blocks(text):
            if name in _OF_THE_TOTALS or essence(block) in seen:
                continue
            seen.add(essence(block))
            if name and name in names and not repeatable:
                differing.append(f"<{name}>")
            else:
                names.add(name)
                added.append(block)
    return added, list(dict.fromkeys(differing))


def _with_totals(header: str, events: int, cross_section: float) -> str:
    """MadGraph's tools take the size and cross section of a sample from these lines."""
    header = re.sub(r"(#\s*Number of Events\s*:\s*)\d+", rf"\g<1>{events}", header)
    return re.sub(
        r"(#\s*Integrated weight \(pb\)\s*:\s*)\S+", rf"\g<1>{cross_section:.10g}", header
    )


def merged_text(merged: RunInfo, files: Sequence[Totals]) -> RunInfo:
    """`merged` is the first file's run with the joint cross sections."""
    runs = [file.reader.info for file in files]
    own = bool(merged.metadata)
    headers = [run.header for run in runs if run.header]
    header = ""
    if headers:
        added, differing = _further_blocks(headers, own, repeatable=False)
        events = sum(file.events for file in files)
        header = _with_totals(with_blocks(headers[0], added), events, merged.cross_section)
        if differing:
            warn(
                f"the files differ in {', '.join(differing)}; "
                "the merged header has the first file's"
            )

    extras = [run.init_extras for run in runs]
    totals = re.compile(r"<xsecinfo\b([^<>]*?)(?:/>|>[^<]*</xsecinfo>)\s*")
    stated = re.findall(r"(\w+)\s*=", " ".join(totals.findall("".join(extras))))
    if dropped := sorted(set(stated) - {"neve", "totxsec"}):
        warn(f"the merged <xsecinfo> lacks {', '.join(dropped)}, which held for one file alone")
    added, _ = _further_blocks(extras, own, repeatable=True)
    return replace(
        merged,
        header=header,
        init_extras="\n".join([totals.sub("", extras[0]).strip(), *added]).strip(),
        listed_weights=all(run.listed_weights for run in runs),
        after_end="\n".join(dict.fromkeys(run.after_end for run in runs if run.after_end)),
    )
