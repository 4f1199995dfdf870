"""Writers of every format, from the libraries that people use wherever there is one."""

import warnings
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from scipy import io, sparse

from linksim.support.errors import LinkWarning


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", LinkWarning)
        yield


@pytest.fixture(scope="session")
def shared(repository):
    def folder(name):
        path = repository.parent / "shared" / name
        if not path.is_dir():
            pytest.skip(f"../shared/{name} is absent")
        return path

    return folder


def cell(*members):
    array = np.empty((1, len(members)), object)
    for index, member in enumerate(members):
        array[0, index] = member
    return array


def save_mat73(path, variables):
    """As MATLAB lays it out: a dict is a struct, a list a cell, and a tuple a struct array."""

    def put(group, name, value):
        def references(members):
            pool = group.file.require_group("#refs#")
            return [[put(pool, str(len(pool)), each).ref] for each in members]

        kind = "double"
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, tuple):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                members = references([each[field] for each in value])
                node.create_dataset(field, data=members, dtype=h5py.ref_dtype)
        elif isinstance(value, list):
            node = group.create_dataset(name, data=references(value), dtype=h5py.ref_dtype)
            kind = "cell"
        elif isinstance(value, str):
            node = group.create_dataset(name, data=[[np.uint16(ord(c))] for c in value])
            kind = "char"
        elif sparse.issparse(value):
            node, value = group.create_group(name), sparse.csc_array(value)
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
            node["data"] = value.data.astype(float)
            node["ir"], node["jc"] = value.indices.astype("u8"), value.indptr.astype("u8")
        else:
            data = np.ascontiguousarray(np.atleast_2d(value).T)
            if np.iscomplexobj(data):
                data = data.view([("real", float), ("imag", float)])
            node = group.create_dataset(name, data=data, compression="gzip")
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\0\2IM")


def save_hdf5(path, variables, **options):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file.create_dataset(name, data=value, **options)


def text(spell, separator=",", head=lambda columns: ""):
    def write(path, matrices):
        blocks = [
            "\n".join(separator.join(map(spell, row)) for row in m.tolist()) for m in matrices
        ]
        path.write_text(head(matrices.shape[2]) + "\n\n".join(blocks) + "\n")

    return write


def binary(save):
    def write(path, array):
        with path.open("wb") as file:
            save(file, array)

    return write


def last(matrices):
    return np.moveaxis(matrices, 0, -1)


def alist(path, matrix):
    sides = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    degrees = [[len(line) for line in side] for side in sides]
    lines = [matrix.shape[::-1], map(max, degrees), *degrees, *sides[0], *sides[1]]
    path.write_text("\n".join(" ".join(map(str, line)) for line in lines))


def struct_array(matrices):
    records = np.empty((1, len(matrices)), [("H", object), ("time", object)])
    for index, matrix in enumerate(matrices):
        records[0, index] = matrix, index
    return records


def entry_names(matrices):
    rx, tx = matrices.shape[1:]
    return [
        f"h{i + 1}{j + 1}_{part}" for i in range(rx) for j in range(tx) for part in ("re", "im")
    ]


FIRST, LAST = "count,rx,tx", "rx,tx,count"
# Name: (the order of the axes, how to write complex matrices (count, rx, tx)).
CHANNEL_FORMATS = {
    "npy": (FIRST, binary(np.save)),
    "npy, Fortran, big-endian": (
        FIRST,
        binary(lambda f, h: np.save(f, np.asfortranarray(h).astype(">c16"))),
    ),
    "npy, parts": (
        f"{FIRST},re/im",
        binary(lambda f, h: np.save(f, np.stack([h.real, h.imag], -1))),
    ),
    "npz": (FIRST, binary(lambda f, h: np.savez(f, h))),
    "npz, compressed": (FIRST, binary(lambda f, h: np.savez_compressed(f, H=h, fc=3e9, by="me"))),
    "mat": (LAST, binary(lambda f, h: io.savemat(f, {"H": last(h), "fc": 3.5e9}))),
    "mat, struct": (
        LAST,
        binary(lambda f, h: io.savemat(f, {"s": {"by": "me", "H": last(h)}}, do_compression=True)),
    ),
    "mat, cell": (None, binary(lambda f, h: io.savemat(f, {"c": cell(*h)}, do_compression=True))),
    "mat, struct array": (None, binary(lambda f, h: io.savemat(f, {"s": struct_array(h)}))),
    "mat 7.3": (LAST, lambda p, h: save_mat73(p, {"s": {"H": last(h), "by": "me"}, "fc": 3.5e9})),
    "mat 7.3, cell": (None, lambda p, h: save_mat73(p, {"c": list(h)})),
    "mat 7.3, struct array": (
        None,
        lambda p, h: save_mat73(p, {"s": tuple({"H": each, "time": 1.0} for each in h)}),
    ),
    "hdf5": (FIRST, lambda p, h: save_hdf5(p, {"run/H": h, "fc": 3.5e9})),
    "csv, Python": (FIRST, text(repr)),
    "csv, MATLAB": (FIRST, text(lambda v: f"{v.real!r}+{v.imag!r}i")),
    "csv, decimal commas": (
        FIRST,
        text(lambda v: repr(v).replace(".", ","), ";", lambda n: "sep=;\n"),
    ),
    "text, MATLAB": (
        FIRST,
        text(lambda v: f"{v.real!r} {'+-'[v.imag < 0]} {abs(v.imag)!r}i", "   "),
    ),
    "csv, parts": (
        FIRST,
        text(
            lambda v: f"{v.real!r},{v.imag!r}",
            head=lambda n: ",".join(f"re{i},im{i}" for i in range(n)) + "\n",
        ),
    ),
    "csv, a matrix a row": (
        None,
        lambda p, h: np.savetxt(
            p, h.reshape(len(h), -1).view(float), delimiter=",", header=",".join(entry_names(h))
        ),
    ),
    "Python list": (None, lambda p, h: p.write_text(repr(h.tolist()))),
}

CODE_FORMATS = {
    "alist": alist,
    "npy": binary(np.save),
    "npy, bool": binary(lambda f, h: np.save(f, h.astype(bool))),
    "npz": binary(lambda f, h: np.savez_compressed(f, h)),
    "npz, csr": binary(lambda f, h: sparse.save_npz(f, sparse.csr_array(h))),
    "npz, coo": binary(lambda f, h: sparse.save_npz(f, sparse.coo_array(h), compressed=False)),
    "mat": binary(lambda f, h: io.savemat(f, {"G": 1 - h, "H": h.astype(float)})),
    "mat, sparse": binary(lambda f, h: io.savemat(f, {"A": sparse.csc_array(h * 1.0)})),
    "mat, sparse logical": binary(
        lambda f, h: io.savemat(f, {"s": {"H": sparse.csc_array(h > 0)}}, do_compression=True)
    ),
    "mat 4": binary(lambda f, h: io.savemat(f, {"H": h * 1.0}, format="4")),
    "mat 4, sparse": binary(
        lambda f, h: io.savemat(f, {"H": sparse.csc_array(h * 1.0)}, format="4")
    ),
    "mat 7.3": lambda p, h: save_mat73(p, {"H": h * 1.0}),
    "mat 7.3, sparse": lambda p, h: save_mat73(p, {"H": sparse.csc_array(h)}),
    "MatrixMarket": binary(lambda f, h: io.mmwrite(f, sparse.coo_array(h))),
    "MatrixMarket, pattern": binary(
        lambda f, h: io.mmwrite(f, sparse.coo_array(h), field="pattern")
    ),
    "MatrixMarket, array": binary(io.mmwrite),
    "text": lambda p, h: np.savetxt(p, h),
    "text, sizes first": lambda p, h: np.savetxt(
        p, h, "%d", header=f"{len(h)} {h.shape[1]}", comments=""
    ),
    "text, no separators": lambda p, h: np.savetxt(p, h, "%d", delimiter=""),
    "csv": lambda p, h: np.savetxt(p, h, "%d", delimiter=",", newline="\r\n"),
    "Python list": lambda p, h: p.write_text(f"H = {h.tolist()}"),
    "NumPy's print": lambda p, h: p.write_text(np.array2string(h, max_line_width=16)),
}


@pytest.fixture(scope="session")
def writers():
    return SimpleNamespace(cell=cell, mat73=save_mat73, hdf5=save_hdf5, alist=alist)


@pytest.fixture(scope="module", params=CHANNEL_FORMATS)
def channel_format(request, tmp_path_factory):
    axes, write = CHANNEL_FORMATS[request.param]
    return SimpleNamespace(axes=axes, write=write, path=tmp_path_factory.mktemp("h") / "h.dat")


@pytest.fixture(scope="module", params=CODE_FORMATS)
def code_format(request, tmp_path_factory):
    name = "code.mat" if request.param.startswith("mat") else "code.dat"
    return SimpleNamespace(
        write=CODE_FORMATS[request.param], path=tmp_path_factory.mktemp("code") / name
    )
