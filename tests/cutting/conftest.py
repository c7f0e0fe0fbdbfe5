"""A machine that knows nothing of the planner: it reads a cut file with ezdxf, and follows it with Shapely."""

import ezdxf
import ezdxf.path
import numpy as np
import pytest
import shapely
from shapely.ops import substring

import nesting


class Machine:
    """Cuts the first sheet of a layout. Lengths below `slack` do not count."""

    def __init__(self, layout, path, slack=2e-3, **options):
        nesting.write(layout, path, **options)
        self.layout, self.slack, self.radius = layout, slack, layout.job.kerf / 2
        self.document = ezdxf.readfile(path)
        self.entities = list(self.document.modelspace().query('*[layer=="CUT"]'))
        self.cuts = [shapely.LineString(list(self._points(entity))) for entity in self.entities]
        self.parts = layout.shapes(0)

    def _points(self, entity):
        for piece in entity.virtual_entities() if entity.dxftype() == "LWPOLYLINE" else [entity]:
            if piece.dxftype() == "LINE":
                points = [piece.dxf.start, piece.dxf.end]
            else:
                points = list(piece.flattening(self.slack / 4))
            yield from (point.vec2 for point in self._in_direction(entity, piece, points))

    def _in_direction(self, entity, piece, points):
        """ezdxf turns a clockwise arc of a polyline round."""
        if piece is entity:
            return points
        if getattr(self, "_entity", None) is not entity:
            self._entity, self._at = entity, ezdxf.math.Vec3(entity[0][:2])
        points = points if points[0].distance(self._at) <= points[-1].distance(self._at) else points[::-1]
        self._at = points[-1]
        return points

    def kerf_of(self, lines):
        return shapely.union_all(shapely.buffer(lines, self.radius + 2 * self.slack, quad_segs=24))

    def check_that_it_frees_exactly_the_parts(self, shapes=None):
        """Each part falls out whole, with no more on it than a round tool must leave in its inner corners."""
        shapes = self.parts if shapes is None else shapes
        assert shapely.distance(shapely.multilinestrings(self.cuts), shapes).min() >= self.radius - self.slack
        pieces = shapely.get_parts(self._bed() - self.kerf_of(self.cuts))
        for shape in shapes:
            piece = max(pieces, key=lambda piece: (piece & shape).area if piece.intersects(shape) else 0)
            closed = shape.buffer(self.radius + self.slack, quad_segs=32).buffer(-self.radius, quad_segs=32)
            assert piece.covers(shape.buffer(-4 * self.slack))
            assert (piece - closed.buffer(self.slack + self.radius / 50)).area <= (self.radius / 5) ** 2

    def check_that_nothing_is_cut_twice(self):
        # The lines are so thin that paths which only touch overlap by next to nothing.
        thin = shapely.union_all(shapely.buffer(self.cuts, 1e-6, cap_style="flat", quad_segs=2))
        assert thin.area / 2e-6 == pytest.approx(sum(cut.length for cut in self.cuts), rel=2e-4)

    def check_that_nothing_loose_is_cut(self):
        """After each cut, and shortly before its end, what is still to come touches no piece that is loose."""
        bed, last_bit = self._bed(), 10 * self.radius + 100 * self.slack
        for index, cut in enumerate(self.cuts):
            for done in [cut.length - last_bit] * (cut.length > 2 * last_bit) + [cut.length]:
                so_far = bed - self.kerf_of([substring(cut, 0, done)])
                pieces = sorted(shapely.get_parts(so_far), key=lambda piece: piece.envelope.area)
                rest = [substring(cut, done, cut.length)] * (done < cut.length) + self.cuts[index + 1 :]
                if len(pieces) > 1 and rest:
                    loose, to_come = shapely.multipolygons(pieces[:-1]), shapely.multilinestrings(rest)
                    on_loose = to_come.buffer(0.8 * self.radius + self.slack / 2, quad_segs=2) & loose
                    assert on_loose.area <= 2 * self.radius**2, f"cut {index} loosens {on_loose.centroid}"
            bed = pieces[-1]

    def check(self):
        self.check_that_it_frees_exactly_the_parts()
        self.check_that_nothing_is_cut_twice()
        self.check_that_nothing_loose_is_cut()

    @property
    def travel(self):
        ends = np.array([self.layout.region(0).bounds[:2], *(cut.coords[-1] for cut in self.cuts[:-1])])
        return np.hypot(*(ends - [cut.coords[0] for cut in self.cuts]).T).sum()

    def _bed(self):
        return self.layout.region(0).envelope.buffer(4 * self.radius + 1, join_style="mitre")


@pytest.fixture
def machine(tmp_path):
    return lambda layout, **options: Machine(layout, tmp_path / "nest.cut.dxf", **options)
