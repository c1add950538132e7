"""What passes between a run and its assistants: the scene once, by a file, and then work that refers to it.

A result may refer to the objects of its work, as a link does to its legs. It comes back with the run's own objects.
"""

import io
import mmap
import pickle
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

_ALIGNMENT = 64
_held: dict[str, Any] = {}
"""In an assistant: the `scene`, and the `work` at hand with its `objects`."""


def store_scene(scene: object, path: Path) -> Callable[[], None]:
    """Write its arrays to a file, which the assistants map and so share. Returns the call that opens it in one."""
    arrays: list[pickle.PickleBuffer] = []
    outline, spans = pickle.dumps(scene, 5, buffer_callback=arrays.append), []
    with path.open("wb") as file:
        for array in arrays:
            file.write(bytes(-file.tell() % _ALIGNMENT))
            spans.append(slice(file.tell(), file.tell() + file.write(array.raw())))
    return partial(_open_scene, outline, path, spans)


def _open_scene(outline: bytes, path: Path, spans: Sequence[slice]) -> None:
    with path.open("rb") as file:  # as a copy, since a kernel is compiled again for arrays that cannot be written
        content = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    _held["scene"] = pickle.loads(outline, buffers=[content[span] for span in spans])


class Parcel:
    """A function and its items, as they are now."""

    def __init__(self, scene: object, function: Callable[[Any], Any], items: Sequence[Any]) -> None:
        met: dict[int, object] = {}

        class Packer(pickle.Pickler):
            def persistent_id(self, each: object) -> int | None:
                if hasattr(type(each), "__dataclass_fields__"):
                    met[id(each)] = each
                return 0 if each is scene else None

        packer = Packer(content := io.BytesIO(), 5)
        packer.dump((function, items))
        packer.dump(objects := list(met.values()))  # each is only a reference to the first dump
        self.content, self._objects = content.getvalue(), [scene, *objects]

    def unpack_results(self, content: bytes) -> list[Any]:
        return list(_Unpacker(content, self._objects).load())


def work_on(content: bytes | None, numbers: Sequence[int]) -> bytes:
    """In an assistant: the results of some items of a Parcel's `content`, or of the last one's."""
    if content is not None:
        unpacker = _Unpacker(content, [_held["scene"]])
        _held["work"] = unpacker.load()
        _held["objects"] = {id(each): (number, each) for number, each in enumerate([_held["scene"], *unpacker.load()])}
    (function, items), objects = _held["work"], _held["objects"]

    class Packer(pickle.Pickler):
        def persistent_id(self, each: object) -> int | None:
            return objects[id(each)][0] if id(each) in objects else None

    Packer(results := io.BytesIO(), 5).dump([function(items[number]) for number in numbers])
    return results.getvalue()


class _Unpacker(pickle.Unpickler):
    def __init__(self, content: bytes, objects: Sequence[object]) -> None:
        super().__init__(io.BytesIO(content))
        self._objects = objects

    def persistent_load(self, number: int) -> object:
        return self._objects[number]
