"""Events to the text of an LHE file, compiled: formatting would otherwise take most of a run."""

import math

import numpy as np

from lestrat_hep._numeric import Array, Floats, Integers, compiled, compiled_helper, int64

_POWERS = np.array([float(f"1e{k}") for k in range(-300, 301)])
_OPEN, _CLOSE, _OPEN_WEIGHTS, _CLOSE_WEIGHTS, _CLOSE_WEIGHT = (
    np.frombuffer(text, np.uint8).copy()
    for text in (b"<event>\n", b"</event>\n", b"<rwgt>\n", b"</rwgt>\n", b" </wgt>\n")
)
_SPACE, _NEWLINE, _ZERO, _PLUS, _MINUS, _POINT, _EXPONENT = b" \n0+-.e"
_PAIRS = np.array([list(b"%02d" % pair) for pair in range(100)], np.uint8)
_DIGITS = 10


@compiled_helper
def _put(out: Array, at: int, text: Array) -> int:
    for i in range(len(text)):
        out[at + i] = text[i]
    return at + len(text)


@compiled_helper
def _put_digits(out: Array, at: int, value: int, width: int) -> int:
    rest, hundred, i = np.uint64(value), np.uint64(100), at + width
    while i > at + 1:
        pair, rest, i = rest % hundred, rest // hundred, i - 2
        out[np.uint64(i)], out[np.uint64(i + 1)] = _PAIRS[pair, 0], _PAIRS[pair, 1]
    if i > at:
        out[at] = _PAIRS[rest, 1]
    return at + width


@compiled_helper
def _put_integer(out: Array, at: int, value: int, width: int) -> int:
    digits, rest = 1, abs(value) // 10
    while rest:
        digits, rest = digits + 1, rest // 10
    for _ in range(max(width - digits - (value < 0), 0) + 1):
        out[at] = _SPACE
        at += 1
    if value < 0:
        out[at] = _MINUS
        at += 1
    return _put_digits(out, at, abs(value), digits)


@compiled_helper
def _put_float(out: Array, at: int, value: float) -> int:
    """As " %+.10e". Below 1e-280 it writes zero."""
    size, exponent, mantissa = abs(value), 0, 0
    if size > 1e-280:
        exponent = math.floor(math.log10(size))
        mantissa = int(size * _POWERS[300 + _DIGITS - exponent] + 0.5)
        if mantissa >= 10 ** (_DIGITS + 1):
            mantissa, exponent = mantissa // 10, exponent + 1
    out[at], out[at + 1] = _SPACE, _MINUS if value < 0.0 else _PLUS
    end = _put_digits(out, at + 3, mantissa, int64(_DIGITS + 1))
    out[at + 2], out[at + 3], at = out[at + 3], _POINT, end
    out[at], out[at + 1] = _EXPONENT, _MINUS if exponent < 0 else _PLUS
    return _put_digits(out, at + 2, abs(exponent), 2 if abs(exponent) < 100 else 3)


@compiled
def format_events(
    counts: Integers,
    codes: Integers,
    numbers: Floats,
    event_numbers: Floats,
    process: Integers,
    variations: Floats,
    tags: Array,
    tag_ends: Integers,
) -> Array:
    """`tags` holds the opening tag of each further weight, ending at `tag_ends`."""
    per_event = 160 + len(tags) + 32 * len(tag_ends)
    out, at, row = np.empty(len(counts) * per_event + len(codes) * 224, np.uint8), int64(0), 0
    for n in range(len(counts)):
        at = _put(out, at, _OPEN)
        at = _put_integer(out, at, int64(counts[n]), int64(1))
        at = _put_integer(out, at, int64(process[n]), int64(1))
        for value in event_numbers[n]:
            at = _put_float(out, at, value)
        out[at] = _NEWLINE
        at += 1
        for _ in range(counts[n]):
            for column in range(6):
                width = 4 if column == 0 else 2 if column < 4 else 3
                at = _put_integer(out, at, int64(codes[row, column]), width)
            for column in range(7):
                value = numbers[row, column]
                if column > 3 and abs(value) < 10.0 and value == int(value):
                    at = _put_integer(out, at, int(value), int64(2))
                    out[at], out[at + 1] = _POINT, _ZERO
                    at += 2
                else:
                    at = _put_float(out, at, value)
            out[at] = _NEWLINE
            at, row = at + 1, row + 1
        if len(tag_ends):
            at = _put(out, at, _OPEN_WEIGHTS)
            for k in range(len(tag_ends)):
                if math.isnan(variations[n, k]):  # another generator's event lacked this weight
                    continue
                at = _put(out, at, tags[tag_ends[k - 1] if k else 0 : tag_ends[k]])
                at = _put(out, _put_float(out, at, variations[n, k]), _CLOSE_WEIGHT)
            at = _put(out, at, _CLOSE_WEIGHTS)
        at = _put(out, at, _CLOSE)
    return out[:at]
