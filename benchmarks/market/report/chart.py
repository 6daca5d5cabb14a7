"""Draws throughput as SVG: a group of bars for each load, with whiskers for the spread."""

from statistics import median

from benchmarks.market.contenders import CONTENDERS
from benchmarks.market.results import Results
from benchmarks.market.workload import LOADS

_WIDTH, _LEFT, _LONGEST, _ROW = 790, 210, 490, 26
_OURS, _OTHERS, _INK = "#1f6feb", "#a8b1bb", "#1f2328"


def draw(results: Results) -> str:
    """One scale serves every load. Conflated mode does less work, so it is not drawn."""
    groups = {
        load: {
            name: rates
            for name, contender in CONTENDERS.items()
            if contender.every_tick and (rates := results.get("throughput", name, load, "rate"))
        }
        for load in LOADS
    }
    scale = _LONGEST / max(max(rates) for group in groups.values() for rates in group.values())
    title = "Quotes a second, one worker, every tick published"
    shapes = [_text(16, 28, title, 'font-size="16" font-weight="bold"')]
    y = 40
    for load, group in groups.items():
        if not group:
            continue
        heading = f"{load.capitalize()}: {LOADS[load].about}"
        shapes.append(_text(16, y + 22, heading, 'font-weight="bold"'))
        y += 32
        for name, rates in sorted(group.items(), key=lambda item: -median(item[1])):
            low, high = _LEFT + min(rates) * scale, _LEFT + max(rates) * scale
            shapes += [
                _text(_LEFT - 8, y + 14, CONTENDERS[name].title, 'text-anchor="end"'),
                f'<rect x="{_LEFT}" y="{y}" width="{median(rates) * scale:.1f}" height="18" '
                f'fill="{_OURS if name in ("underlier", "twin") else _OTHERS}"/>',
                f'<path d="M{low:.1f} {y + 5}v8m0 -4H{high:.1f}m0 -4v8" stroke="{_INK}"/>',
                _text(high + 6, y + 14, f"{median(rates):,.0f}"),
            ]
            y += _ROW
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y + 10}" '
            f'font-family="sans-serif" font-size="13" fill="{_INK}" role="img">',
            f"<title>{title}</title>",
            '<rect width="100%" height="100%" fill="#fff"/>',
            *shapes,
            "</svg>\n",
        ]
    )


def _text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'
