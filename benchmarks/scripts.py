"""What a user would write instead: a k-d tree, a greedy loop, k-means, or HiGHS.

Each takes coordinates and their metric, and returns a cost and a bound, or None for either.
"""

import heapq

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ballcover.model.names import EARTH_RADIUS_KM


def vectors(X, metric):
    if metric != "geo":
        return X
    latitude, longitude = np.radians(X).T
    ring = np.cos(latitude)
    return np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]


def distances(chords, metric):
    return 2 * EARTH_RADIUS_KM * np.arcsin((chords / 2).clip(max=1)) if metric == "geo" else chords


def within(X, metric, radius):
    """A sparse matrix with a row per ball and a column per point."""
    chord = 2 * np.sin(radius / EARTH_RADIUS_KM / 2) if metric == "geo" else radius
    first, second = KDTree(vectors(X, metric)).query_pairs(chord, output_type="ndarray").T
    own = np.arange(len(X))
    rows, columns = np.r_[first, second, own], np.r_[second, first, own]
    return csr_array((np.ones(len(rows), bool), (rows, columns)))


def members(balls, ball):
    return balls.indices[balls.indptr[ball] : balls.indptr[ball + 1]]


def greedy(balls, weights):
    """Yields the weight still uncovered, as each ball that adds the most is taken."""
    left, total = weights.astype(float), weights.sum()
    heap = list(zip((-(balls @ left)).tolist(), range(len(left)), strict=True))
    heapq.heapify(heap)
    while heap:
        ball = heapq.heappop(heap)[1]
        gain = left[members(balls, ball)].sum()
        if heap and gain < -heap[0][0]:
            heapq.heappush(heap, (-gain, ball))
        else:
            left[members(balls, ball)], total = 0, total - gain
            yield total


def packing(balls):
    """How many points a greedy choice finds, of which no two share a ball."""
    taken, count = np.zeros(balls.shape[0], bool), 0
    for point in np.argsort(np.diff(balls.indptr)):
        if not taken[members(balls, point)].any():
            taken[members(balls, point)], count = True, count + 1
    return count


def greedy_set_cover(X, metric, max_radius, outliers=0, **_):
    balls = within(X, metric, max_radius)
    steps = enumerate(greedy(balls, np.ones(len(X))), 1)
    count = next(count for count, left in steps if left <= outliers)
    return count, max(packing(balls) - outliers, 0)


def greedy_maximal_covering(X, metric, k, max_radius, weights=None, penalty=None, **_):
    """Counts what is left out alone, and not the radii."""
    values = next(each for each in (penalty, weights, np.ones(len(X))) if each is not None)
    steps = enumerate(greedy(within(X, metric, max_radius), values), 1)
    return next(left for count, left in steps if count == k), None


def greedy_with_capacity(X, metric, max_radius, capacity, k=None, weights=None, **leaving):
    """The ball with the most weight waiting takes what fits, heaviest first.

    The cost is the weight left out if there is a `k`, and otherwise the number of balls.
    """
    balls = within(X, metric, max_radius)
    weights = np.ones(len(X)) if weights is None else weights
    spare = leaving.get("outliers", (1 - leaving.get("serve", 1)) * weights.sum())
    left, total, count = np.where(weights <= capacity, weights, 0.0), weights.sum(), 0
    heap = list(zip((-(balls @ left).clip(max=capacity)).tolist(), range(len(X)), strict=True))
    heapq.heapify(heap)
    while heap and count != k and total > spare:
        near = members(balls, ball := heapq.heappop(heap)[1])
        if heap and (gain := min(left[near].sum(), capacity)) < -heap[0][0]:
            heapq.heappush(heap, (-gain, ball))
            continue
        room, count = capacity, count + 1
        for point in near[np.argsort(-left[near])]:
            if left[point] <= room:
                room, total, left[point] = room - left[point], total - left[point], 0.0
    return total if k else count, None


def integer_program(X, metric, max_radius, seconds=10.0, **_):
    rows, ones = LinearConstraint(within(X, metric, max_radius), 1), np.ones(len(X))
    options = {"time_limit": seconds}
    solved = milp(ones, constraints=rows, integrality=ones, bounds=Bounds(0, 1), options=options)
    return solved.fun, solved.mip_dual_bound


def k_means(X, metric, k, objective, outliers=0, **_):
    """Each centre moves to its nearest point, and the farthest points are the outliers."""
    from sklearn.cluster import KMeans

    points = vectors(X, metric)
    means = KMeans(k, n_init=1, max_iter=20, random_state=0).fit(points).cluster_centers_
    chords, labels = KDTree(points[KDTree(points).query(means)[1]]).query(points)
    kept, radii = np.argsort(chords)[: len(X) - outliers], np.zeros(k)
    np.maximum.at(radii, labels[kept], distances(chords[kept], metric))
    return cost_of(radii, objective), None


def equal_parts(X, metric, k, objective, **_):
    """Cuts across the longest side, into k parts of equal size, each around its middle point."""

    def radii(points, count):
        low, high = points.min(axis=0), points.max(axis=0)
        if count == 1:
            center = points[np.linalg.norm(points - (low + high) / 2, axis=1).argmin()]
            return [np.linalg.norm(points - center, axis=1).max()]
        cut = len(points) * (count // 2) // count
        points = points[np.argpartition(points[:, (high - low).argmax()], cut)]
        return radii(points[:cut], count // 2) + radii(points[cut:], count - count // 2)

    return cost_of(distances(np.array(radii(vectors(X, metric), k)), metric), objective), None


def cost_of(radii, objective):
    return {"radii": radii.sum(), "squared": radii @ radii, "max": radii.max()}[objective]
