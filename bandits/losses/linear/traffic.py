"""Travel times on a road network."""

import os
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bandits.losses.base import Limits, Losses, LossStream, required_horizon
from bandits.losses.linear.stream import LinearStream, limits_of
from geometry import Body, Paths, read_graph
from geometry.files.errors import listing, naming
from geometry.sets.binary import MAX_COORDINATES
from geometry.sets.directions import is_about_ways
from geometry.support.checks import require_count, require_number
from geometry.support.limits import MAX_MAGNITUDE
from geometry.support.warning import warn

_USUAL = {"b": 0.15, "power": 4.0}
_UNNOTICED = 1e-3  # a share of a link's time
_A_TIME = re.compile("(?i)time(?!stamp)|duration|minutes|seconds|hours")


@dataclass(frozen=True)
class Traffic(Losses):
    """Link times on a road network, under flows that vary from round to round, with incidents.

    A link of a `geometry.Paths` takes the time

        free_flow_time·(1 + b·(flow/capacity)^power)

    In a graph without those columns, b is 0.15, the power 4, and the free-flow time the first that there is
    of the paths' `length`, the column "length" or "weight", and 1. A warning names any column that may have
    been meant instead. On a link that no route uses, a number that is missing or infinite counts as 0. In a
    network of over 5,000 links, such links keep their usual time.

    Parameters
    ----------
    load : float, default 1
        A link's usual flow, as a multiple of its volume in `flows`, or else of its capacity.
    variation : float, default 0.3
        Each round's flow is within this share of the usual one. Half of the change is shared by all links.
    noise : float, default 0
        Each time is multiplied by an independent factor, uniform on 1 ± noise.
    incidents : float, default 0.001
        A link's chance of an incident in a round.
    severity : float, default 0.3
        The share of its capacity that an incident takes.
    duration : int, default 50
        How many rounds an incident lasts.
    flows : path, optional
        A file with a volume for each link, such as a TNTP flow file.
    """

    name = "traffic"
    load: float = 1.0
    variation: float = 0.3
    noise: float = 0.0
    incidents: float = 0.001
    severity: float = 0.3
    duration: int = 50
    flows: str | None = None
    volumes: tuple[Any, ...] = field(default=(), init=False, repr=False)  # read once: (tail, head, volume)

    def __post_init__(self) -> None:
        require_number("load", self.load, 0)
        for name in ("variation", "noise", "incidents"):
            require_number(name, getattr(self, name), 0, 1)
        require_number("severity", self.severity, 0, 0.99)
        require_count("duration", self.duration)
        if self.flows is not None:
            table = read_graph(self.flows)
            with naming(self.flows):
                volumes = table.numbers("flow" if table.column_named("flow") else "volume", "flow").tolist()
            object.__setattr__(self, "flows", os.fspath(self.flows))
            object.__setattr__(self, "volumes", tuple((*e, v) for e, v in zip(table, volumes, strict=True)))

    def start(self, body: Body, horizon: int | None, rng: np.random.Generator) -> LossStream:
        routes = getattr(body, "actions", body)  # a hull knows its set
        if not isinstance(routes, Paths):
            raise ValueError(f"traffic losses need a road network, geometry.Paths, not {body!r}")
        saturation = self.load * (self._saturation(routes) if self.volumes else 1.0)
        return _TrafficStream(self, body, routes, saturation, required_horizon(self, horizon), rng)

    def _saturation(self, routes: Paths) -> np.ndarray:
        """flow/capacity, with the file's rows matched to the links by their ends, parallel ones in order."""
        waiting: dict[tuple[str, str], list[float]] = {}
        for tail, head, volume in self.volumes:
            waiting.setdefault((str(tail), str(head)), []).append(volume)
        volumes = []
        for (tail, head), capacity, used in zip(
            routes.graph, _column(routes, "capacity"), routes.used, strict=True
        ):
            if not waiting.get((str(tail), str(head))):
                raise ValueError(f"{self.flows} has no flow for the link {tail!r} → {head!r}")
            volume = waiting[str(tail), str(head)].pop(0)
            if used and volume and not capacity:
                raise ValueError(f"the link {tail!r} → {head!r} has a flow but no capacity")
            volumes.append(capacity and volume / capacity)
        return np.array(volumes)


def _column(routes: Paths, name: str, values: np.ndarray | None = None) -> np.ndarray:
    numbers = routes.graph.numbers(name if values is None else values, name, needed=routes.used)
    return np.where(np.isfinite(numbers), numbers, 0.0)


def _free_flow_times(routes: Paths) -> np.ndarray:
    graph = routes.graph
    if graph.column_named("free_flow_time"):
        return _column(routes, "free_flow_time")
    if routes.length is not None:
        return _column(routes, "length", routes.length)
    name = graph.column_named("length") or graph.column_named("weight")
    known = {name, *map(graph.column_named, ("capacity", *_USUAL))}
    if name and np.all(graph.columns[name] == 1):  # as GEXF and Pajek have it where no weight is given
        name = None
    unused = [each for each in graph.columns if each not in known and not is_about_ways(each)]
    if rivals := list(filter(_A_TIME.search, graph.columns)) if name else unused:
        taken = f"its {name!r}" if name else "1"
        warn(
            f"each link's free-flow time was taken to be {taken}, although the graph has {listing(rivals)}: "
            "give Paths length=, the column with the times"
        )
    return _column(routes, name) if name else np.ones(len(graph))


def _mean_power(variation: float, power: Any) -> Any:
    """E (1 + variation·D)^power, for D the sum of two numbers that are uniform on ±½."""
    if variation < 1e-3:  # the closed form would cancel
        return 1 + power * (power - 1) * variation**2 / 12
    difference = (1 + variation) ** (power + 2) - 2 + (1 - variation) ** (power + 2)
    return difference / (variation**2 * (power + 1) * (power + 2))


class _TrafficStream(LinearStream):
    def __init__(
        self,
        model: Traffic,
        body: Body,
        routes: Paths,
        saturation: Any,
        horizon: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(body, horizon)
        graph, links = routes.graph, len(routes.graph)
        self._b, self._power = (
            _column(routes, name) if graph.column_named(name) else value for name, value in _USUAL.items()
        )
        self._free = _free_flow_times(routes)
        self._model, self._saturation, self._rng = model, saturation, rng
        with np.errstate(over="ignore", invalid="ignore"):
            self._fastest = self._times(-1.0, False, -1.0)
            self._slowest = self._times(1.0, model.incidents > 0, 1.0)
        if not self._slowest.max() <= MAX_MAGNITUDE:
            raise ValueError("the link times overflow: lower load or severity")
        if model.load and not model.volumes and self._lacks_flows(routes):
            warn(
                "the network's capacities are all 1, so they say nothing of the usual flows, and congestion "
                "hardly changes any link's time: pass flows=, a file with each link's volume"
            )
        self._varying = routes.used if links > MAX_COORDINATES else np.ones(links, bool)
        self._usual = self._times(0.0, False, 0.0)
        self._free, self._b, self._power, self._saturation = map(
            self._where_varying, (self._free, self._b, self._power, self._saturation)
        )
        self._clear_at = np.zeros(len(self._free), np.int64)  # the round in which each last incident is over

    def _where_varying(self, values: Any) -> Any:
        return values[self._varying] if np.ndim(values) else values

    def _on_all_links(self, times: np.ndarray) -> np.ndarray:
        if self._varying.all():
            return times
        rows = np.tile(self._usual, (len(times), 1))
        rows[:, self._varying] = times
        return rows

    def _lacks_flows(self, routes: Paths) -> bool:
        """Some published networks fold the capacities into b, which is then tiny."""
        if not routes.graph.column_named("capacity") or (_column(routes, "capacity")[routes.used] != 1).any():
            return False
        congestion = np.where(routes.used, self._b * self._saturation**self._power, 0.0)
        return bool(congestion.max() < _UNNOTICED)

    def _times(self, demand: Any, blocked: Any, luck: Any) -> np.ndarray:
        """`demand` and `luck` are between −1 and 1."""
        model = self._model
        saturation = self._saturation * (1 + model.variation * demand) / (1 - model.severity * blocked)
        return self._free * (1 + self._b * saturation**self._power) * (1 + model.noise * luck)

    def rows(self, start: int, stop: int) -> np.ndarray:
        model, rng, rounds = self._model, self._rng, np.arange(start, stop)[:, None]
        shape = len(rounds), len(self._clear_at)
        demand = rng.uniform(-0.5, 0.5, rounds.shape) + rng.uniform(-0.5, 0.5, shape)
        ends = rounds + min(model.duration, self.horizon)
        clear_at = np.maximum.accumulate(np.where(rng.random(shape) < model.incidents, ends, self._clear_at))
        self._clear_at = clear_at[-1]
        self._blocked = rounds < clear_at
        return self._on_all_links(self._times(demand, self._blocked, rng.uniform(-1, 1, shape)))

    def means(self, start: int, stop: int) -> np.ndarray:
        """Given the incidents, which last many rounds. The flows and the noise are averaged out."""
        factor = _mean_power(self._model.variation, self._power)
        return self._on_all_links(self._free + (self._times(0.0, self._blocked, 0.0) - self._free) * factor)

    def scale(self) -> float:
        return float(self.body.support(self._slowest)) or 1.0

    def loss_range(self) -> tuple[float, float]:
        return 0.0, self.scale()

    def limits(self) -> Limits:
        return limits_of(np.array([self._fastest, self._slowest]))
