"""The switches for the families of conditions, which the MINLP and the NLP share."""

from dataclasses import dataclass

from nesting import checks as check
from nesting.models.scene import Scene


@dataclass(frozen=True, kw_only=True)
class Switches:
    circles: int
    vertex_circles: int
    slices: bool
    phi: bool
    balance: bool

    def __post_init__(self) -> None:
        vars(self).update(
            circles=check.whole("circles", self.circles),
            vertex_circles=check.whole("vertex_circles", self.vertex_circles),
            slices=check.flag("slices", self.slices),
            phi=check.flag("phi", self.phi),
            balance=check.flag("balance", self.balance),
        )

    def rows(self, scene: Scene, pairs: int) -> int:
        """About how many rows a model has, in which so many pairs of the scene's items can meet."""
        vertices = sum(len(ring) for item in scene.items for ring in item.body.pieces) / len(scene.items)
        per_pair = 5 + self.circles**2 + 2 * vertices * self.vertex_circles
        if self.slices:
            per_pair += 2 * vertices
        if self.phi:
            per_pair += 2 * vertices**2
        return round(pairs * per_pair)
