"""Just enough of libyaz's ZOOM client, through ctypes, to count hits."""

import ctypes
from ctypes import c_char_p, c_int, c_size_t, c_void_p
from typing import Any

_yaz = ctypes.CDLL("libyaz.so.5")


def _function(name: str, result: Any, *arguments: Any) -> Any:
    return ctypes.CFUNCTYPE(result, *arguments)(("ZOOM_" + name, _yaz))


_connect = _function("connection_new", c_void_p, c_char_p, c_int)
_error_code = _function("connection_errcode", c_int, c_void_p)
_search = _function("connection_search_pqf", c_void_p, c_void_p, c_char_p)
_size = _function("resultset_size", c_size_t, c_void_p)
_destroy_set = _function("resultset_destroy", None, c_void_p)


class Connection:
    def __init__(self, port: int, database: str) -> None:
        self._connection = _connect(f"127.0.0.1:{port}/{database}".encode(), 0)
        if _error_code(self._connection):
            raise ConnectionError(f"no Z39.50 server on port {port}")

    def hits(self, query: str) -> int:
        """The count, or a diagnostic's code made negative."""
        result_set = _search(self._connection, query.encode())
        count = -_error_code(self._connection) or _size(result_set)
        _destroy_set(result_set)
        return int(count)
