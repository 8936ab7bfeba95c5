"""Where rows and columns stand, in points, so that no label meets a label, symbol or link."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from hen_pyomo.views.grid.labels import RADIUS, Label, half_width
from hen_pyomo.views.grid.rows import Cell, Grid

COLUMN_GAP = 7.0
ROW_GAP = 3.0
STREAM_GAP = 7.0  # More room between streams than between the branches of one.
ARROW_ROOM = 9.0
LEAST_LENGTH = 330.0


@dataclass
class Room:
    """How far a cell's content reaches in each direction."""

    left: float = 1.0
    right: float = 1.0
    up: float = 1.0
    down: float = 1.0

    def hold(self, right: float, up: float, width: float, height: float) -> None:
        self.left = max(self.left, width / 2 - right)
        self.right = max(self.right, width / 2 + right)
        self.up = max(self.up, height / 2 + up)
        self.down = max(self.down, height / 2 - up)


class Spacing:
    """`x` of each column and `y` of each row, from the top left corner; `y` falls below zero."""

    def __init__(self, grid: Grid, labels: list[Label]) -> None:
        rooms = _rooms(grid, labels)
        rows: list[dict[int, Room]] = [{} for _ in range(grid.height)]
        for (column, row), room in sorted(rooms.items()):
            rows[row][column] = room
        last = len(grid.columns) - 1
        left = max(row[0].left for row in rows)
        self.x = [left + x for x in _spread(_least_distances(rows), grid)]
        self.width = self.x[-1] + max(row[last].right for row in rows)
        self.y: list[float] = []
        self.height = 0.0
        for number, cells in enumerate(rows):
            self.height += STREAM_GAP * grid.first_rows.count(number)
            self.height += ROW_GAP + max(room.up for room in cells.values())
            self.y.append(-self.height)
            self.height += max(room.down for room in cells.values())

    def point(self, cell: Cell) -> tuple[float, float]:
        return self.x[cell[0]], self.y[cell[1]]


def _rooms(grid: Grid, labels: list[Label]) -> dict[Cell, Room]:
    rooms: dict[Cell, Room] = defaultdict(Room)
    for row in range(grid.height):
        for column in (0, len(grid.columns) - 1):
            rooms[column, row].hold(0, 0, 2 * ARROW_ROOM, 14)
    for line in grid.lines:
        for node in line.nodes:
            rooms[grid.cell(node)].hold(0, 0, 2 * half_width(node), 2 * RADIUS if node.unit else 20)
    for link in grid.links:
        for (column, start), (other, end) in pairwise(grid.path(link)):
            if column == other:
                for row in range(min(start, end), max(start, end) + 1):
                    rooms[column, row].hold(0, 0, 6, 0)
    for label in labels:
        rooms[label.cell].hold(label.right, label.up, label.width, label.height)
    return rooms


def _least_distances(rows: list[dict[int, Room]]) -> dict[tuple[int, int], float]:
    """For each two columns that are neighbours in some row."""
    distances: dict[tuple[int, int], float] = defaultdict(float)
    for cells in rows:
        for pair in pairwise(cells):
            needed = cells[pair[0]].right + COLUMN_GAP + cells[pair[1]].left
            distances[pair] = max(distances[pair], needed)
    return distances


def _spread(distances: dict[tuple[int, int], float], grid: Grid) -> list[float]:
    """Each column midway in its free play, or at the end of it if the column leans."""
    count = len(grid.columns)
    before: list[dict[int, float]] = [{} for _ in range(count)]
    after: list[dict[int, float]] = [{} for _ in range(count)]
    for (first, second), distance in distances.items():
        before[second][first] = after[first][second] = distance

    def leftmost(x: list[float], column: int) -> float:
        return max(x[other] + distance for other, distance in before[column].items())

    def rightmost(x: list[float], column: int) -> float:
        return min(x[other] - distance for other, distance in after[column].items())

    low = [0.0] * count
    for column in range(1, count):
        low[column] = leftmost(low, column)
    high = [low[-1]] * count
    for column in reversed(range(count - 1)):
        high[column] = rightmost(high, column)
    x = [(first + last) / 2 for first, last in zip(low, high, strict=True)]
    for column in reversed(range(1, count - 1)):
        if grid.columns[column].lean > 0:
            x[column] = rightmost(x, column)
    for column in range(1, count - 1):
        if grid.columns[column].lean < 0:
            x[column] = leftmost(x, column)
    return [position * max(1.0, LEAST_LENGTH / x[-1]) for position in x]
