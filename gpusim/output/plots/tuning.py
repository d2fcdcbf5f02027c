"""What each change of the rates would save."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpusim.output.plots import canvas
from gpusim.results.sampling import within_period
from gpusim.wording import brief_rates

if TYPE_CHECKING:
    from gpusim.results.tuning import Option, Ranking, Tuning


def draw(result: "Tuning") -> Figure:
    parts: list[tuple[str, Ranking]] = []
    if result.strategies:
        parts.append((f"each change by {result.omega:g}", result.strategies))
    if result.split:
        split = result.split
        spare = f"; {split.choice.name} leaves {split.unspent:.6g} unspent" * bool(split.unspent)
        parts.append((f"for a budget of {split.budget:g}{spare}", split.ranking))
    figure, every = canvas.panels(len(parts), 1, (6.4, 2.2))
    for axes, (heading, ranking) in zip(every, parts, strict=True):
        _draw_ranking(axes, ranking)
        axes.set_title(heading, fontsize=10)
    now, best = result.unchanged, result.best
    tie = "Undecided" if now.outcome.unmet.any() else "A tie"
    title = f"{'Best' if len(best) == 1 else tie}: {', '.join(best)}"
    q = "{:.4g} to {:.4g}".format(*now.q_bracket) if now.unmet else f"{now.q:.4g}"
    details = (
        f"{canvas.file_title(now.graph.name)}; {brief_rates(now.rates._asdict())}; "
        f"q is {q} now; {now.replicas:,} replicas"
    )
    return canvas.finish(figure, within_period(title, result.sampling), details)


def _percent(share: float) -> str:
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else f"{share:.0%}"


def _name(option: "Option") -> str:
    if option.name != "split" or option.spend is None:
        return option.name
    spent = ((name, part / option.cost) for name, part in option.spend.items() if part)
    return "split: " + "\n".join(f"{name} {_percent(share)}" for name, share in spent)


def _draw_ranking(axes: Axes, ranking: "Ranking") -> None:
    for place, option in enumerate(ranking.options):
        colour = canvas.BLUE if option.rank == 1 else "#b0b0b0"
        canvas.bar(axes, place, option.drop.mean, option.drop.interval, colour)
    names = list(map(_name, ranking.options))
    canvas.name_bars(axes, names, "drop in q, with paired 95% interval")
