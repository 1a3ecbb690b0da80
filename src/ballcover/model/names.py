"""The names that arguments accept. Importing this is instant, so `--help` can list them."""

OBJECTIVES = ("radii", "squared", "diameters", "max", "count", "uncovered")
METHODS = ("auto", "bipoint", "charikar-panigrahy", "greedy")
CENTERS = ("points", "free")
METRICS = (
    "euclidean",
    "manhattan",
    "chebyshev",
    "angular",
    "geo",
    "haversine",
    "precomputed",
    "graph",
)
METRIC_ALIASES = {"l2": "euclidean", "l1": "manhattan", "cityblock": "manhattan"}
SCIPY_METRICS = (
    "braycurtis",
    "canberra",
    "correlation",
    "cosine",
    "dice",
    "hamming",
    "jaccard",
    "jensenshannon",
    "mahalanobis",
    "minkowski",
    "rogerstanimoto",
    "russellrao",
    "seuclidean",
    "sokalsneath",
    "sqeuclidean",
    "yule",
)

EARTH_RADIUS_KM = 6371.0088

# The kilometres in each unit that distances under "geo" may have.
UNITS = {"km": 1.0, "m": 0.001, "mi": 1.609344, "nmi": 1.852, "ft": 0.0003048, "us-ft": 1.2 / 3937}


def earth_radius(units: str | None) -> float:
    return EARTH_RADIUS_KM / UNITS[units or "km"]
