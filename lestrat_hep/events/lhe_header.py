"""What stands before the first event of an LHE file."""

import html
import json
import re
from typing import Any

from lestrat_hep._text import parse_number
from lestrat_hep.errors import LestratError
from lestrat_hep.events.batch import FORMAT_VERSION, METADATA_TAG, ProcessInfo, RunInfo, Variation

_ATTRIBUTE = re.compile(r"""([\w.-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))""")


def _attributes(text: str) -> dict[str, str]:
    return {
        name: html.unescape("".join(value)).strip()
        for name, *value in _ATTRIBUTE.findall(text[:5000])
    }


def _element(text: str, name: str) -> tuple[dict[str, str], str]:
    start = re.search(rf"<{name}(\s[^<>]*)?>", text, re.IGNORECASE)
    end = start and re.compile(rf"</{name}\s*>", re.IGNORECASE).search(text, start.end())
    if not (start and end):
        return {}, ""
    return _attributes(start[1] or ""), re.sub(
        r"<!\[CDATA\[|\]\]>", "", text[start.end() : end.start()]
    )


def check_version(version: Any, name: str) -> None:
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise LestratError(f"{name} has format version {version}; upgrade lestrat-hep to read it")


def _variations(header: str, first_event: str) -> tuple[Variation, ...]:
    """Groups may be misnested or absent, so a weight belongs to the group last opened."""
    declared, group = {}, ""
    for tag, inside, text in re.findall(
        r"<(/?weightgroup|weight(?:info)?)((?:\s[^<>]*)?)>([^<]*)", header
    ):
        attributes = _attributes(inside)
        if tag.endswith("group"):
            group = attributes.get("name", attributes.get("type", ""))
        elif identifier := attributes.pop("id", attributes.get("name")):
            declared[identifier] = Variation(
                identifier, " ".join(html.unescape(text).split()), group, attributes
            )
    used = [
        _attributes(inside).get("id", "") for inside in re.findall(r"<wgt(\s[^<>]*)>", first_event)
    ]
    listed = _element(first_event, "weights")[1].split()
    if not used and len(listed) > len(declared):
        used = [f"weight{k}" for k in range(len(declared) + 1, len(listed) + 1)]
    if not (used or listed):
        return ()
    return tuple(
        declared.get(each) or Variation(each)
        for each in dict.fromkeys([*declared, *filter(None, used)])
    )


def parse_header(header: str, init: str, first_event: str, name: str) -> RunInfo:
    """`init` is the inside of the <init> block, and `header` all before it."""
    start = header.count("\n") + 1
    lines = [
        (at, words)
        for at, line in enumerate(init.partition("<")[0].split("\n"), start)
        if (words := line.partition("#")[0].split())
    ]

    def numbers(index: int, count: int, what: str) -> list[float]:
        at, words = lines[index] if index < len(lines) else (start + index + 1, [])
        try:
            if len(words) == count:
                return [parse_number(word) for word in words]
        except ValueError:
            pass
        raise LestratError(f"{name}:{at}: expected the {what} in <init>")

    a, b, one, two, *codes, strategy, count = numbers(0, 10, "ten numbers of the beams")
    processes = [numbers(1 + k, 4, "four numbers of a process") for k in range(int(count))]
    attributes, record = _element(header, METADATA_TAG)
    if record:
        check_version(attributes.get("format"), name)
    try:
        metadata = dict(json.loads(record or "{}"))
    except (ValueError, TypeError, RecursionError) as error:
        raise LestratError(
            f"{name}: the <{METADATA_TAG}> block of its header is damaged: {error}"
        ) from None
    return RunInfo(
        beams=(int(a), int(b)),
        energies=(one, two),
        pdf_groups=(int(codes[0]), int(codes[1])),
        pdf_sets=(int(codes[2]), int(codes[3])),
        strategy=int(strategy),
        processes=tuple(
            ProcessInfo(value, error, largest, int(number))
            for value, error, largest, number in processes
        ),
        variations=_variations(header + init, first_event),
        metadata=metadata,
        slha=html.unescape(_element(header, "slha")[1]).strip("\n"),
        run_card=html.unescape(_element(header, "MGRunCard")[1]).strip("\n"),
    )
