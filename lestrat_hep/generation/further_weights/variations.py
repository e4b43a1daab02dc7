"""Which further weights a run card's `systematics_arguments` asks for, and their ids."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import count, product
from pathlib import Path
from typing import Any

from lestrat_hep.collider.pdf import Pdf
from lestrat_hep.collider.pdf.search import find_set
from lestrat_hep.errors import LestratError, suggestion, warn
from lestrat_hep.events.batch import Variation

OWN_SCALE = -1  # for `dyn`: the scale with which the events were made
_STANDARD = tuple(product((1.0, 2.0, 0.5), repeat=2))  # (mu_R, mu_F); their ids count from 1
_FIRST_MEMBER_ID = 1000
_OURS = "dyn=-1"  # what a card without the line asks for
_MADGRAPHS = {
    "mur": ["0.5", "1", "2"],
    "muf": ["0.5", "1", "2"],
    "alps": ["1"],
    "dyn": ["-1", "1", "2", "3", "4"],
    "pdf": ["errorset"],
}
# These name, pick or drop weights, or act on ions or on one beam.
_LEFT_OUT = (
    *("start_id", "weight_format", "weight_info", "remove_wgts", "keep_wgts", "start_event"),
    *("stop_event", "only_beam", "ion_scaling", "result", "write_banner", "lhapdf_config"),
    "from_card",
)


@dataclass(frozen=True)
class Shift:
    """One weight: factors on mu_R, mu_F and the emission scales, a choice of scale, and a PDF.

    `pdf` is None where the PDF is not varied.
    """

    mur: float = 1.0
    muf: float = 1.0
    alps: float = 1.0
    dyn: int = OWN_SCALE
    pdf: Pdf | None = None

    @property
    def only_scales(self) -> bool:
        """Whether it enters the envelope that is quoted as the scale uncertainty."""
        return replace(self, mur=1.0, muf=1.0) == Shift()

    @property
    def only_pdf(self) -> bool:
        return self.pdf is not None and self == Shift(pdf=self.pdf)


def _refused(problem: str) -> LestratError:
    return LestratError(f"systematics_arguments: {problem}")


def _options(arguments: str) -> tuple[dict[str, list[str]], list[list[str]]]:
    """The values of each option, and each group of options that vary together."""
    lead, *pieces = re.split(r"(?<![\w/.-])--(?=[A-Za-z])", arguments)
    if not pieces and not re.search(r"\w", lead):
        pieces = [_OURS]
    if re.search(r"\w", lead):
        raise _refused(f"\"{arguments}\" is not a list such as ['--mur=0.5,1,2', '--pdf=errorset']")
    given: dict[str, list[str]] = defaultdict(list)
    together = []
    for piece in pieces:
        name, _, text = piece.partition("=")
        name = name.strip("'\", ]").lower()
        values = re.findall(r"[^\s,'\"\[\]]+", text)
        if name not in (*_MADGRAPHS, *_LEFT_OUT, "together"):
            hint = suggestion(name, [*_MADGRAPHS, "together"])
            raise _refused(f'unknown option "--{name}"{hint}')
        if not values:
            raise _refused(f"--{name} needs values, as in --mur=0.5,1,2")
        if name == "together":
            together.append([value.lower() for value in values])
        else:
            given[name] += values
    if unknown := {name for names in together for name in names} - set(_MADGRAPHS):
        raise _refused(f'--together names "{min(unknown)}"; choose from {", ".join(_MADGRAPHS)}')
    return _MADGRAPHS | given, together or [["mur", "muf", "dyn"]]


def _factors(name: str, texts: Sequence[str]) -> list[float]:
    for text in texts:
        if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?", text.lower()) or not float(
            text
        ):
            raise _refused(f'--{name} has "{text}", which is not a positive number')
    return list(map(float, texts))


def _choices(texts: Sequence[str]) -> list[int]:
    for text in texts:
        if text not in _MADGRAPHS["dyn"]:
            raise _refused(f'--dyn has "{text}"; choose from {", ".join(_MADGRAPHS["dyn"])}')
    return list(map(int, texts))


def _located(text: str, own: Pdf) -> tuple[Path, int | None]:
    """`errorset`, `central`, or a set's name or id, which `@N` narrows to one member."""
    name, single, number = text.partition("@")
    if single and not re.fullmatch("[0-9]{1,6}", number):
        raise _refused(f'--pdf has "{text}"; a member is written as NAME@3')
    if name.lower() in ("errorset", "central"):
        path = own.info_path
        first = own.member
    else:
        try:
            path, first = find_set(name)
        except LestratError as error:
            raise _refused(str(error)) from None
    return path, first + int(number or 0) if single or name.lower() == "central" else None


def _members(texts: Sequence[str], own: Pdf) -> list[Pdf]:
    @cache
    def opened(path: Path, member: int) -> Pdf:
        if path != own.info_path:
            return type(own)(path, member)
        return own if member == own.member else own.sibling(member)

    members = []
    for path, single in (_located(text, own) for text in texts):
        numbers = range(opened(path, 0).members) if single is None else [single]
        members += [opened(path, member) for member in numbers]
    return members


def _scale_values(texts: Mapping[str, Sequence[str]]) -> dict[str, Sequence[Any]]:
    factors = {name: _factors(name, texts[name]) for name in ("mur", "muf", "alps")}
    return {**factors, "dyn": _choices(texts["dyn"])}


def check_arguments(arguments: str, own: Pdf | None) -> None:
    """Refuse what is wrong and note what is left out, without reading any PDF member."""
    texts, _ = _options(arguments)
    _scale_values(texts)
    if own:
        for text in texts["pdf"]:
            _located(text, own)
    for name in filter(texts.__contains__, _LEFT_OUT):
        warn(f"systematics_arguments: --{name} is not implemented, and is left out")


def _shifts(values: Mapping[str, Sequence[Any]], together: list[list[str]]) -> Iterator[Shift]:
    yield Shift()
    alone = [[name] for name in values if not any(name in names for names in together)]
    for names in (*together, *alone):
        for chosen in product(*(values[name] for name in names)):
            yield Shift(**dict(zip(names, chosen, strict=True)))


def requested_shifts(arguments: str, own: Pdf | None) -> dict[int, Shift]:
    """The weights by their ids, in order. The first is the nominal one.

    The nine usual pairs of factors have the ids 1 to 9, and the members of the run's set those
    from 1000, whatever else is asked for. The rest take the free ids from 10 and from 2000.
    """
    texts, together = _options(arguments)
    values = _scale_values(texts) | {"pdf": _members(texts["pdf"], own) if own else [None]}
    numbered = {}
    others = []
    for shift in dict.fromkeys(_shifts(values, together)):
        if shift.only_scales and (shift.mur, shift.muf) in _STANDARD:
            numbered[1 + _STANDARD.index((shift.mur, shift.muf))] = shift
        elif own and shift.pdf and shift.only_pdf and shift.pdf.info_path == own.info_path:
            numbered[_FIRST_MEMBER_ID + shift.pdf.member] = shift
        else:
            others.append(shift)
    groups = list(dict.fromkeys(_group(shift, own) for shift in (Shift(), *others)))
    for shift in sorted(others, key=lambda shift: groups.index(_group(shift, own))):
        start = 2 * _FIRST_MEMBER_ID if shift.pdf else 1 + len(_STANDARD)
        numbered[next(free for free in count(start) if free not in numbered)] = shift
    return dict(sorted(numbered.items()))


def _group(shift: Shift, own: Pdf | None) -> str:
    if own and shift.pdf and shift.only_pdf:
        is_own = shift.pdf.info_path == own.info_path
        return "PDF_variation" if is_own else f"PDF_variation {shift.pdf.name}"
    if shift.pdf:
        return "PDF_and_scale_variation"
    if shift.dyn != OWN_SCALE:
        return "dynamical_scale_variation"
    return "scale_variation" if shift.only_scales else "emission_scale_variation"


def describe(identifier: int, shift: Shift, own: Pdf | None) -> Variation:
    """The weight as the file declares it, with MadGraph's attributes."""
    attributes = {"MUR": str(shift.mur), "MUF": str(shift.muf)}
    if shift.alps != 1:
        attributes["ALPSFACT"] = str(shift.alps)
    if shift.dyn != OWN_SCALE:
        attributes["DYN_SCALE"] = str(shift.dyn)
    words = [] if shift.only_pdf else [f"{name}={value}" for name, value in attributes.items()]
    if shift.pdf:
        words.append(f"{shift.pdf.name} member {shift.pdf.member}")
    if pdf := shift.pdf or own:
        attributes["PDF"] = str(pdf.lhaid)
    return Variation(str(identifier), " ".join(words), _group(shift, own), attributes)
