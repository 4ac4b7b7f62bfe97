"""Edits of a TOML text that leave the rest of it as it is.

tomlkit edits the keys of one table. The text is cut into tables here, since tomlkit counts the
comment above a header as the end of the table before, and would leave it behind in a move.
"""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from rolandic.core.errors import InputError
from rolandic.core.text import Place, plain_key

_HEADER = re.compile(r"(?m)^[ \t]*\[.*\].*\n")
_REMARK = re.compile(r"""[ \t]*(#(?!.*(\"\"\"|''')).*)?\n""")
"""A blank line or a comment, which cannot be the end of a string of several lines."""


@dataclass
class _Table:
    place: Place
    above: str
    """The blank lines and comments that go with its header."""
    header: str
    body: str

    def within(self, place: Place) -> bool:
        return self.place[: len(place)] == place


def value_at(data: Any, place: Place) -> Any:
    """Return None if nothing is there. Keys may be spelt as `read_toml` allows."""
    for key in _spelt(data, place):
        keys = range(len(data)) if isinstance(data, list) else data
        data = data[key] if isinstance(keys, range | dict) and key in keys else None
    return data


def put(text: str, place: Place, value: Any) -> str:
    """Set one value, or with None remove it."""
    wanted, value = _loads(text), _storable(value)
    if value is None and value_at(wanted, place) is None:
        return text
    place = _spelt(wanted, place)
    _assign(wanted, place, value, dict)
    return _first_right(text, wanted, lambda tables: _put(tables, place, value), place)


def arrange(text: str, place: Place, order: Sequence[int | str | dict[str, Any]]) -> str:
    """Rebuild a list of tables from indexes of its items, and new ones; or reorder named tables."""
    wanted, order = _loads(text), _storable([*order])
    place, old = _spelt(wanted, place), value_at(wanted, place)
    if not order:
        return put(text, place, None)
    new = [one if isinstance(one, dict) else old[one] for one in order]
    value = dict(zip(order, new, strict=True)) if isinstance(old, dict) else new
    _assign(wanted, place, value, dict)

    def edit(tables: list[_Table]) -> None:
        inside = [t for t in tables if t.within(place) and t.place != place]
        if not inside and (old is not None or len(place) > 1):
            _arrange_inline(tables, place, order, value)
            return
        arranged: list[_Table] = []
        for one in order:
            if isinstance(one, dict):
                arranged.append(_Table(place, "\n", f"[{_header(place)}]\n", _body(one)))
            else:
                arranged += [table for table in inside if table.within((*place, one))]
        first = tables.index(inside[0]) if inside else len(tables)
        tables[first:] = arranged + [table for table in tables[first:] if table not in inside]

    return _first_right(text, wanted, edit, place)


def rename(text: str, place: Place, name: str) -> str:
    wanted = _loads(text)
    place = _spelt(wanted, place)
    parent, old = value_at(wanted, place[:-1]), str(place[-1])
    _assign(wanted, place[:-1], {name if k == old else k: v for k, v in parent.items()}, dict)

    def edit(tables: list[_Table]) -> None:
        key = re.compile(rf"""(?m)^([ \t]*)(["']?){re.escape(old)}\2(?=[ \t]*[=.])""")
        for table in tables:
            if table.within(place):
                header = _header((*place[:-1], name, *table.place[len(place) :]))
                table.header = header + table.header[table.header.index("]") + 1 :]
            elif table.place == place[:-1]:
                table.body = key.sub(lambda m: m[1] + tomlkit.key(name).as_string(), table.body)

    return _first_right(text, wanted, edit, place[:-1])


def written(data: Mapping[str, Any]) -> str:
    """Return a new file's text, with a header for each table and each item of a list of tables."""
    text = ""
    for key, value in data.items():
        listed = isinstance(value, list) and value and isinstance(value[0], dict)
        text = arrange(text, (key,), value) if listed else put(text, (key,), value)
    return text


def _first_right(text: str, wanted: Any, edit: Callable[[list[_Table]], None], place: Place) -> str:
    """Make the edit, and read it back. If the layout defeats it, write its value anew."""

    def anew(depth: int) -> Callable[[list[_Table]], None]:
        return lambda tables: _put(tables, place[:depth], value_at(wanted, place[:depth]))

    for attempt in (edit, *map(anew, range(len(place), 0, -1))):
        with suppress(TOMLKitError, ValueError, LookupError, TypeError):
            attempt(tables := _tables(text if text[-1:] in ("", "\n") else f"{text}\n"))
            edited = "".join(table.above + table.header + table.body for table in tables)
            keeps_comments = attempt is edit or edited.count("#") >= text.count("#")
            if keeps_comments and _bare(_loads(edited)) == _bare(wanted):
                return edited
    raise InputError(
        f"{_header(place)} is written in a way that a form cannot change. Change it in the text."
    )


def _put(tables: list[_Table], place: Place, value: Any) -> None:
    tables[:] = [table for table in tables if not table.within(place)]
    owner = _owner(tables, place)
    rest, body = place[len(owner.place) :], tomlkit.parse(owner.body)
    is_table = isinstance(value, dict) and len(place) <= 2
    if rest[0] in body or (value is not None and len(rest) == 1 and not is_table):
        _assign(body, rest, None if value is None else _item(value), tomlkit.inline_table)
        owner.body = body.as_string()
    elif value is not None:
        home, keys = (place, value) if is_table else (place[:-1], {place[-1]: value})
        kin = [n for n, table in enumerate(tables, 1) if table.within(place[:1])]
        new = _Table(home, "\n", f"{_header(home)}\n", _body(keys))
        tables.insert(kin[-1] if kin else len(tables), new)


def _arrange_inline(tables: list[_Table], place: Place, order: Sequence[Any], value: Any) -> None:
    """In a list with an item to a line, each item takes its comments along."""
    owner = _owner(tables, place)
    old = tomlkit.parse(owner.body).get(place[-1]) if owner.place == place[:-1] else None
    listed = old.as_string() if old else "[]"
    opening, *lines = listed.splitlines(keepends=True)
    if not (lines and re.match(r"\[\s*(#|$)", opening) and lines[-1].strip() == "]"):
        raise ValueError(value)
    items, pending = [], ""
    for line in lines[:-1]:
        pending += line
        with suppress(ValueError):
            if _loads(f"items = [\n{pending}]")["items"]:
                items.append(re.sub(r"\}([ \t]*(#.*)?\n)\Z", r"},\1", pending))
                pending = ""
    new = (f"    {_item(i).as_string()},\n" if isinstance(i, dict) else items[i] for i in order)
    owner.body = owner.body.replace(listed, "".join([opening, *new, pending, lines[-1]]))


def _tables(text: str) -> list[_Table]:
    tables, start = [_Table((), "", "", "")], 0
    counts: dict[Place, int] = {}
    for header in _HEADER.finditer(text):
        with suppress(ValueError):  # Or it is a line of a string or of a list.
            _loads(body := text[start : header.start()])
            place: Place = ()
            for key, is_list in _keys(_loads(header[0])):
                place += (key,)
                if is_list:
                    counts[place] = counts.get(place, -1) + 1
                place += (counts[place],) if place in counts else ()
            tables[-1].body, above = _parted(body)
            tables.append(_Table(place, above, header[0], ""))
            start = header.end()
    tables[-1].body = text[start:]
    return tables


def _parted(body: str) -> tuple[str, str]:
    """Split off what goes with the next header: all but comments that cling to the last key."""
    lines = re.findall(r".*\n", body)
    end = len(lines)
    while end and _REMARK.fullmatch(lines[end - 1]):
        end -= 1
    end = next((n for n in range(end, len(lines)) if not lines[n].strip()), end)
    return "".join(lines[:end]), "".join(lines[end:])


def _keys(header: Any) -> Iterator[tuple[str, bool]]:
    while header and isinstance(header, dict):
        ((key, header),) = header.items()
        yield key, isinstance(header, list)


def _owner(tables: list[_Table], place: Place) -> _Table:
    above = (table for table in tables if place[: len(table.place)] == table.place)
    return max(above, key=lambda table: len(table.place))


def _spelt(data: Any, place: Place) -> Place:
    spelt = []
    for key in place:
        if isinstance(data, dict):
            alike = (own for own in data if plain_key(own) == key)
            key = key if key in data else next(alike, key)
            data = data.get(key)
        else:
            data = data[int(key)] if isinstance(data, list) and key in range(len(data)) else None
        spelt.append(key)
    return tuple(spelt)


def _assign(data: Any, place: Place, value: Any, new_table: Callable[[], Any]) -> None:
    for key in place[:-1]:
        if isinstance(key, str) and not isinstance(data.get(key), dict | list):
            data[key] = new_table()
        data = data[key]
    if value is None:
        del data[place[-1]]
    else:
        data[place[-1]] = value


def _storable(value: Any) -> Any:
    """TOML has no None, so an open end in a list becomes an empty text."""
    if isinstance(value, dict):
        return {key: _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return ["" if item is None else _storable(item) for item in value]
    return value


def _item(value: Any) -> Any:
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(k).as_string()} = {_item(v).as_string()}" for k, v in value.items())
        return tomlkit.value(f"{{ {', '.join(pairs)} }}" if value else "{}")
    if isinstance(value, list):
        items = [_item(one).as_string() for one in value]
        if any(isinstance(one, dict) for one in value):
            return tomlkit.value("".join(["[\n", *(f"    {item},\n" for item in items), "]"]))
        return tomlkit.value(f"[{', '.join(items)}]")
    if isinstance(value, str):
        return tomlkit.string(
            value, multiline="\n" in value[1:] and not re.search(r"\r|\A\n", value)
        )
    return tomlkit.item(int(value) if isinstance(value, float) and value.is_integer() else value)


def _body(keys: Mapping[Any, Any]) -> str:
    return tomlkit.dumps({key: _item(value) for key, value in keys.items()})


def _header(place: Place) -> str:
    return f"[{'.'.join(tomlkit.key(key).as_string() for key in place if isinstance(key, str))}]"


def _loads(text: str) -> dict[str, Any]:
    """A NaN stays text, so that it equals itself."""
    return tomllib.loads(text, parse_float=lambda word: word if "nan" in word else float(word))


def _bare(data: dict[str, Any]) -> dict[str, Any]:
    """A table that only held others goes with the last of them. That of groups has an order."""
    tables = {k: v for k, v in data.items() if v and isinstance(v, dict)}
    named = {
        k: [*v.items()] for k, v in tables.items() if all(isinstance(x, dict) for x in v.values())
    }
    return {key: value for key, value in data.items() if value != {}} | named
