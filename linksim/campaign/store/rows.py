"""Batches, points and curves as rows of the store, and back."""

import json
import zlib
from dataclasses import fields

import numpy as np

from linksim.campaign.statistics.batch import FOR_EACH_FAILURE, FOR_EACH_FRAME, Batch
from linksim.campaign.statistics.tally import Tally
from linksim.campaign.store.records import PointRecord
from linksim.campaign.store.schema import Row
from linksim.results.points import CurveInfo

_FORMAT_1_TYPES = {"iterations": "<i8", "failed": "<i8", "bit_errors": "<i8", "weights": "<f8"}


def as_json(value: object) -> str:
    """JSON text, with NumPy's numbers and arrays as Python's."""
    return json.dumps(value, default=lambda array: array.tolist())


def batch_row(series_id: str, batch: Batch) -> Row:
    """Each array is compressed in its own type, which the column `types` names."""
    arrays = batch.arrays()
    blobs = {name: zlib.compress(array.tobytes(), 1) for name, array in arrays.items()}
    types = as_json({name: array.dtype.str for name, array in arrays.items()})
    place = {"series_id": series_id, "start": batch.start, "frames": batch.frames}
    return place | {"seconds": batch.seconds, "types": types} | blobs


def batch_of(row: Row) -> Batch:
    """The arrays that the row lacks are None."""
    names = [name for name in FOR_EACH_FRAME + FOR_EACH_FAILURE if row[name] is not None]
    arrays = {name: array_of(row, name) for name in names}
    return Batch(start=row["start"], seconds=row["seconds"], **arrays)


def array_of(row: Row, name: str) -> np.ndarray:
    """One array of a batch's row."""
    types = json.loads(row["types"]) if row["types"] else _FORMAT_1_TYPES
    return np.frombuffer(zlib.decompress(row[name]), types[name])


def point_row(record: PointRecord, current: bool) -> Row:
    """A column for each field of the record and of its tally."""
    row = vars(record) | {"is_current": current}
    for name, value in vars(row.pop("tally")).items():
        row[name] = as_json(value) if isinstance(value, tuple) else value
    return row


def point_of(row: Row) -> PointRecord:
    """A sum that the row lacks is unknown; a fact of the link takes its default."""
    sums = {field.name: row[field.name] for field in fields(Tally)}
    sums |= {name: tuple(json.loads(text)) for name, text in sums.items() if isinstance(text, str)}
    facts = {f.name: row[f.name] for f in fields(PointRecord) if row.get(f.name) is not None}
    return PointRecord(tally=Tally(**sums), **facts)


def curve_row(name: str, link_id: str, info: CurveInfo) -> Row:
    """What a campaign says of a curve."""
    lists = {"swept": as_json(info.swept), "target_fers": as_json(info.target_fers)}
    plain = {"label": info.label, "family": info.family, "width_db": info.width_db}
    return {"name": name, "link_id": link_id} | plain | lists


def curve_of(row: Row) -> CurveInfo:
    """The inverse of `curve_row`."""
    swept, targets = json.loads(row["swept"]), tuple(json.loads(row["target_fers"]))
    return CurveInfo(row["label"], row["family"], swept, targets, row["width_db"])
