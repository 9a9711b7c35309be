"""What a Forecaster prints, from the JSON that its state holds."""

from typing import Any

from polars_viking._settings.models import describe_model
from polars_viking._settings.terms import describe_term

_MOST_FEATURES_SHOWN = 8


def summary(options: dict[str, Any], names: dict[str, Any], series_count: int) -> str:
    features = [*map(repr, names["features"])]
    for place, term in reversed(names["terms"]):
        features.insert(place, describe_term(term))
    if (hidden := len(features) - _MOST_FEATURES_SHOWN) > 1:
        features[_MOST_FEATURES_SHOWN:] = [f"<{hidden} more>"]
    settings = {name: names[name] for name in ("by", "order_by", "breaks")}
    settings |= {name: options[name] for name in ("every", "level", "extra")}
    arguments = [
        repr(names["target"]),
        *features,
        f"model={describe_model(options['model'])}",
        *([] if options["intercept"] else ["intercept=False"]),
        *(f"{name}={_whole(value)!r}" for name, value in settings.items() if value),
    ]
    return f"Forecaster({', '.join(arguments)})\nwith {series_count:,} series"


def _whole(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_whole, value)]
    return int(value) if isinstance(value, float) and value.is_integer() else value
