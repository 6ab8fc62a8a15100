"""Between xarray's labelled arrays and plain ones."""

from typing import Any

import numpy as np

from ..._core import checks
from ..._core.advice import option

_MEANINGS = {
    "changepoint": "position of the surest change; -1 if there is none",
    "size": "size of the surest change",
    "pvalue": "p-value, adjusted for the number of cells",
    "count": "number of changes",
    "tested": "whether the cell had enough samples",
}


def along_time(x: Any, axis: int | None, dim: str | None) -> tuple[Any, int, Any]:
    """The plain array, its axis of time, and that axis' index if it has one."""
    if hasattr(x, "data_vars"):
        raise TypeError(f"x is a Dataset; pick one of its variables: {', '.join(map(str, x))}")
    labelled = hasattr(x, "dims") and hasattr(x, "coords")
    if dim is not None and (axis is not None or not labelled):
        raise ValueError("dim names a dimension of an xarray, in place of axis")
    if labelled and axis is None:
        dated = [name for name in x.dims if x[name].dtype.kind == "M" or name == "time"]
        if dim is None and len(dated) != 1:
            raise ValueError(
                f"say by {option('dim')} which is time, of: {', '.join(map(str, x.dims))}"
            )
        axis = x.dims.index(checks.choice("dimension", dim or dated[0], x.dims))
    count = np.ndim(x)
    axis = checks.whole("axis", axis or 0, -count, count - 1) % count if count else 0
    if not labelled:
        return x, axis, None
    index = x.indexes.get(x.dims[axis])
    return x.data, axis, None if type(index).__name__ == "CFTimeIndex" else index


def as_dataset(maps: dict[str, np.ndarray], x: Any, axis: int, settings: dict[str, Any]) -> Any:
    import xarray

    time = x.dims[axis]
    coordinates = {name: values for name, values in x.coords.items() if time not in values.dims}
    dims = [name for name in x.dims if name != time]
    variables = {
        name: (dims, values, {"long_name": _MEANINGS[name]}) for name, values in maps.items()
    }
    dataset = xarray.Dataset(variables, coordinates, settings)
    if "units" in x.attrs:
        dataset["size"].attrs["units"] = x.attrs["units"]
    labels = xarray.DataArray(x[time].values[maps["changepoint"]], dims=dims)
    dataset["label"] = labels.where(maps["changepoint"] >= 0).assign_attrs(
        long_name=f"{time} of the surest change"
    )
    return dataset
