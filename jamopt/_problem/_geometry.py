"""Who stands where, and the channels that follow."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jamopt._base.types import ComplexArray, RealArray
from jamopt._problem._data import Data
from jamopt._problem._schema import Settings
from jamopt.channel import ChannelModel, Place, Who, random_place
from jamopt.errors import warn
from jamopt.scenario import Scenario, as_given


@dataclass(frozen=True, eq=False)
class Geometry:
    """The cell and who stands where in it, in metres. A group read from files has no positions.

    `jammer_position_m` is the first jammer's. `places` has everyone, with heights and fading.
    """

    model: ChannelModel
    side_m: float
    min_distance_m: float
    user_positions_m: RealArray | None
    jammer_position_m: tuple[float, float] | None
    places: tuple[Place, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        known = {place.who: place for place in self.places}
        users = () if self.user_positions_m is None else self.user_positions_m
        given = {Who("users", n): tuple(map(float, point)) for n, point in enumerate(users)}
        given |= {Who("jammer"): self.jammer_position_m} if self.jammer_position_m else {}
        for who, (x, y) in given.items():
            known[who] = known.get(who, Place(who, (x, y)))._replace(position_m=(x, y))
        vars(self)["places"] = tuple(known.values())

    def group(self, name: str) -> list[Place]:
        """The places of "users", "interferers" or "jammer"."""
        return [place for place in self.places if place.who.group == name]

    def moved(self, places: Iterable[Place]) -> "Geometry":
        """A copy in which these stand in for the same transmitters' places."""
        everyone = tuple({place.who: place for place in (*self.places, *places)}.values())
        users, jammers = (
            [p.position_m for p in everyone if p.who.group == name] for name in ("users", "jammer")
        )
        return dataclasses.replace(
            self,
            user_positions_m=np.array(users) if users else None,
            jammer_position_m=jammers[0] if jammers else None,
            places=everyone,
        )

    def channels(self, name: str) -> tuple[ComplexArray, ComplexArray | None]:
        """A group's covariances and line of sight, as `Scenario` takes them."""
        scattered, steady = self.model.channels(self.group(name))
        return as_given(scattered), steady if steady.any() else None

    def applied(self, scenario: Scenario, *names: str) -> Scenario:
        """The scenario with the channels of these groups from here."""
        changes: dict[str, Any] = {}
        for name in names:
            covariances, steady = self.channels(name)
            if name == "interferers" and (others := scenario.interferers):
                changes[name] = dataclasses.replace(
                    others, covariances=covariances, line_of_sight=steady
                )
            elif name == "jammer":
                changes |= {"jammer": covariances, "jammer_line_of_sight": steady}
            else:
                changes |= {"users": covariances, "line_of_sight": steady}
        return scenario.replace(**changes)

    def nearest_site(self, point: complex) -> complex:
        """The site that is nearest to `point`, both as x + jy in metres."""
        sites = [complex(x, y) for x, y in self.model.site_copies_m.tolist()]
        # Rounded, so that a tie goes to the same site wherever the scene stands.
        return min(sites, key=lambda site: round(abs(point - site), 6))


def lay_out(settings: Settings, data: Data) -> Geometry | None:
    array = settings.array
    cell = settings.cell
    places = []
    nearest = 0.0 if array.site_count else cell.min_distance_m
    for name, group in settings.groups.items():
        for n in range(data.counts[name] if group.is_placed else 0):
            x, y = (
                data.positions[name][n].tolist()
                if name in data.positions
                else random_place(settings.channel.seed, Who(name, n), cell.side_m, nearest)
            )
            given: Any = group.height_m, group.angular_spread_deg, group.rician_factor_db
            own = (value[n] if isinstance(value, tuple) else value for value in given)
            places.append(Place(Who(name, n), (x, y), *own))
    if not places:
        return None
    model = ChannelModel(
        data.antennas // data.sites,
        array.spacing,
        shape=array.shape,
        height_m=array.height_m,
        sites_m=data.positions["array"].tolist(),
        wrap_side_m=cell.side_m if cell.wrap_around else None,
        **{key: value for key, value in vars(settings.channel).items() if "delay" not in key},
    )
    _review_distances(
        model, [place for place in places if place.who.group not in data.positions], nearest
    )
    return Geometry(model, cell.side_m, cell.min_distance_m, None, None).moved(places)


def _review_distances(model: ChannelModel, drawn: list[Place], nearest_m: float) -> None:
    """A seed must go on giving the same positions, so those too near a site are not drawn again."""
    points = np.array([place.position_m for place in drawn]).reshape(-1, 2)
    if np.any(np.linalg.norm(model.seen_from_sites(points) - model.sites_m, axis=2) < nearest_m):
        warn(
            "A random position lies nearer to a site than cell.min_distance_m, which counts only "
            "from (0, 0). Set array.height_m and make that distance 0, or list the positions."
        )
