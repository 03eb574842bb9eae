"""The ratios as a bar chart in SVG."""

from collections.abc import Mapping
from html import escape
from math import log

_LEFT, _WIDTH, _ROW, _TOP = 200, 460, 24, 48
_TICKS = (0.5, 1, 2, 3, 5, 10, 20, 50)


def _x(ratio: float) -> float:
    low, high = _TICKS[0], _TICKS[-1]
    return _LEFT + _WIDTH * log(min(max(ratio, low), high) / low) / log(high / low)


def chart(ratios: Mapping[str, float]) -> str:
    bottom = _TOP + _ROW * len(ratios)
    parts = ['<text x="12" y="24" font-weight="bold">How many times faster z3950d is than Zebra (log scale)</text>']
    for tick in _TICKS:
        parts += [
            f'<path d="M{_x(tick):.0f} {_TOP - 6}V{bottom}" stroke="{"#333" if tick == 1 else "#ddd"}"/>',
            f'<text x="{_x(tick):.0f}" y="{bottom + 16}" text-anchor="middle">{tick}</text>',
        ]
    for row, (name, ratio) in enumerate(ratios.items()):
        y, (start, end) = _TOP + row * _ROW, sorted((_x(1), _x(ratio)))
        colour = "#2a6f97" if ratio >= 1 else "#b5442e"
        parts += [
            f'<text x="{_LEFT - 8}" y="{y + 13}" text-anchor="end">{escape(name)}</text>',
            f'<rect x="{start:.0f}" y="{y}" width="{end - start:.0f}" height="17" fill="{colour}"/>',
            f'<text x="{end + 5:.0f}" y="{y + 13}">{ratio:.1f}</text>',
        ]
    size = f'width="{_LEFT + _WIDTH + 40}" height="{bottom + 30}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])
