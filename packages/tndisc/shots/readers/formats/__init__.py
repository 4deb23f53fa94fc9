"""The formats that are read: one module each, listed here. Text that none of them claims is JSON or a table."""

from . import (
    _braket,
    _cirq,
    _dimod,
    _excel,
    _hdf5,
    _helios,
    _ionq,
    _matlab,
    _numpy,
    _parquet,
    _pulser,
    _pytket,
    _qiskit,
    _quantinuum,
    _quera,
)
from ._protocol import FileFormat, ResultFormat

# The first that recognises an input reads it: a workbook is a zip file, as an .npz is, and MATLAB may write HDF5.
FILE_FORMATS: tuple[FileFormat, ...] = (_excel.FORMAT, _numpy.FORMAT, _matlab.FORMAT, _hdf5.FORMAT, _parquet.FORMAT)
RESULT_FORMATS: tuple[ResultFormat, ...] = (
    _cirq.FORMAT,
    _pytket.FORMAT,
    _qiskit.FORMAT,
    _braket.FORMAT,
    _quera.FORMAT,
    _pulser.FORMAT,
    _dimod.FORMAT,
    _helios.FORMAT,
    _quantinuum.FORMAT,
    _ionq.FORMAT,
)
