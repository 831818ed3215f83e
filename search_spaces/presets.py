"""What a study searches where its file is silent. Rates and resolutions come from the profile."""

WINDOWS_S = (0.5, 1.0, 2.0, 3.0, 4.0, 6.0)
PERIODS_S = (0.5, 1.0, 2.0, 3.0, 4.0, 8.0, 16.0)
CLIP_PERIOD_S = 1.0

FEATURES = (
    "mean",
    "std",
    "variance",
    "minimum",
    "maximum",
    "rms",
    "energy",
    "median",
    "percentiles",
    "iqr",
    "mad",
    "skewness",
    "kurtosis",
    "zero_crossings",
    "mean_crossings",
    "mean_of_maxima",
    "mean_of_minima",
    "correlation",
    "centroid",
    "bandwidth",
    "rolloff",
    "band_energies",
)

_ZCR, _BER = "zero_crossings", "band_energy_ratio"
_FLUC, _FLUC_S = "fluctuation", "spectral_fluctuation"

# Names that stand for several features, chosen together.
FEATURE_SETS: dict[str, tuple[str, ...]] = {
    "percentiles": ("percentile_20", "percentile_40", "percentile_60", "percentile_80"),
    # Stäger 2006, table 4.2
    "F1": (_ZCR, _FLUC, "bandwidth", "centroid", _FLUC_S, "rolloff", _BER),
    "F2": (_ZCR, "bandwidth", "centroid", "rolloff", _BER),
    "F3": (_ZCR, _FLUC, _FLUC_S, "rolloff", _BER),
    "F4": (_ZCR, _FLUC, _BER),
    "F5": (_ZCR, _BER),
    "F6": (_FLUC, _BER),
}

CLASSIFIERS = ("nearest_centre", "naive_bayes", "lda", "tree", "knn", "forest")
