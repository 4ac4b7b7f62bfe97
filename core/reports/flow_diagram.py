"""The flow of subjects through a study, drawn after CONSORT's diagram."""

from collections import Counter
from collections.abc import Iterator, Mapping
from textwrap import wrap

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from rolandic.core.analysis.study_flow import GroupFlow
from rolandic.core.reports.figures import FAINT, INK, PRINT, Plot, canvas, render, short
from rolandic.core.wording import counted

_BOX_IN, _GAP_IN, _STAGE_IN, _LINE_IN, _PAD_IN = 3.1, 0.3, 1.1, 0.175, 0.1
_LINE_CHARACTERS = 40
_MOST_REASONS = 6
_INDENT = "\N{NO-BREAK SPACE}" * 3


def flow_diagram(
    flows: Mapping[str, GroupFlow], n_sessions: int, n_unenrolled: int, *, randomised: bool
) -> Plot:
    """One flow, as while the study is blinded, is drawn with no group's name."""
    columns = [
        _stages(flow, short(name, 60) if len(flows) > 1 else "", n_sessions)
        for name, flow in flows.items()
    ]
    n_enrolled = sum(flow.allocated for flow in flows.values())
    enrolled = _line("Enrolled" + " and randomised" * randomised, n_enrolled)
    rows = {"Enrolment": [[*_if_any("Assessed, but not enrolled", n_unenrolled), *enrolled]]}
    rows |= {stage: [column[stage] for column in columns] for stage in columns[0]}
    heights = [_LINE_IN * max(map(len, boxes)) + 2 * _PAD_IN for boxes in rows.values()]
    width = _STAGE_IN + len(columns) * (_BOX_IN + _GAP_IN)
    height = sum(heights) + _GAP_IN * len(rows)
    centres = [
        _STAGE_IN + _GAP_IN * 2 / 3 + (_BOX_IN + _GAP_IN) * n + _BOX_IN / 2
        for n in range(len(columns))
    ]
    middle = (centres[0] + centres[-1]) / 2
    with canvas(height, width, tidy=False, palette=PRINT) as figure:
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        axes.set_axis_off()
        top = 0.05
        for place, ((stage, boxes), tall) in enumerate(zip(rows.items(), heights, strict=True)):
            axes.add_patch(Rectangle((0, top), _STAGE_IN, tall, color=FAINT, linewidth=0))
            axes.text(_STAGE_IN / 2, top + tall / 2, stage, ha="center", va="center", weight="bold")
            for centre, lines in zip(centres if place else [middle], boxes, strict=True):
                _box(axes, centre - _BOX_IN / 2, top, tall, lines)
                if place:
                    axes.arrow(
                        *(centre, top - _GAP_IN, 0, _GAP_IN - 0.01),
                        color=INK,
                        linewidth=0.7,
                        head_width=0.06,
                        length_includes_head=True,
                    )
            top += tall + _GAP_IN
            if not place:
                fork = [middle, middle, centres[0], centres[-1]]
                top += _GAP_IN / 2
                levels = [top - 1.5 * _GAP_IN, *[top - _GAP_IN] * 3]
                axes.plot(fork, levels, color=INK, linewidth=0.9)
        caption = "After CONSORT. Screening for eligibility is not recorded."
        return render(figure, "Flow of subjects", caption)


def _box(axes: Axes, left: float, top: float, height: float, lines: list[str]) -> None:
    axes.add_patch(Rectangle((left, top), _BOX_IN, height, fill=False, ec=INK, linewidth=0.8))
    for number, line in enumerate(lines):
        axes.text(left + _PAD_IN, top + _PAD_IN + (number + 0.72) * _LINE_IN, line)


def _stages(flow: GroupFlow, group: str, n_sessions: int) -> dict[str, list[str]]:
    """Return the lines of each box in a group's column."""
    never_began = flow.allocated - flow.began - flow.erased
    stages = {
        "Allocation" if group else "Training": [
            *(_line(f"Allocated to {group}", flow.allocated) if group else ()),
            *_line("Began the sessions", flow.began, depth=bool(group)),
            *_if_any("Did not begin", never_began, depth=bool(group)),
            *_if_any("Records erased", flow.erased, depth=bool(group)),
        ],
        "Follow-up": [
            *_line(f"Completed {counted(n_sessions, 'session')}", flow.completed),
            *_if_any("Still under way", flow.under_way),
            *_line("Discontinued", flow.discontinued.total()),
            *_reasons(flow.discontinued),
            *_if_any("Withdrew after the sessions", flow.left_later.total()),
            *_reasons(flow.left_later),
        ],
        "Assessment": [
            line
            for at, n in flow.assessed.items()
            for line in _line(f"Assessed at {short(at, 40)}", n)
        ],
    }
    if flow.analysed is not None:
        lacking = flow.allocated - flow.analysed - flow.enrolled_late
        stages["Analysis"] = [
            *_line("In the primary analysis", flow.analysed),
            *_line("Left out", flow.allocated - flow.analysed),
            *_if_any("No value of the outcome", lacking, depth=1),
            *_if_any("Enrolled after the unblinding", flow.enrolled_late, depth=1),
        ]
    return {stage: lines for stage, lines in stages.items() if lines}


def _reasons(reasons: Counter[str]) -> Iterator[str]:
    common = reasons.most_common(_MOST_REASONS)
    for reason, n in common:
        yield from _line(short(reason, 100), n, depth=1)
    yield from _if_any("Other reasons", reasons.total() - sum(n for _, n in common), depth=1)


def _line(words: str, n: int, depth: int = 0) -> list[str]:
    count = f"(n = {n})".replace(" ", "\N{NO-BREAK SPACE}")
    first, later = (_INDENT[1:] + "•\N{NO-BREAK SPACE}") * depth, _INDENT * (depth + 1)
    return wrap(f"{words} {count}", _LINE_CHARACTERS, initial_indent=first, subsequent_indent=later)


def _if_any(words: str, n: int, depth: int = 0) -> list[str]:
    return _line(words, n, depth) if n else []
