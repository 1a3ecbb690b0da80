"""The names that arguments accept. Importing this is instant, so `--help` can list them."""

OBJECTIVES = ("radii", "squared", "diameters", "max", "count")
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
