"""Fails if sibling modules of the product import each other, directly or by way of others."""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Name = tuple[str, ...]

TEST_MODULES = {"tests", "testing", "fuzz"}


def read_modules(source: Path) -> dict[Name, str]:
    """Without the tests, which may import anything."""
    modules = {}
    for path in source.rglob("*.rs"):
        name = tuple(part for part in path.relative_to(source).with_suffix("").parts if part not in ("mod", "lib"))
        if TEST_MODULES.isdisjoint(name):
            modules[name] = path.read_text().split("#[cfg(test)]\nmod tests {")[0]
    return modules


def paths_in(tree: str) -> Iterator[Name]:
    """`a::{b, c::{self, d as e}}` has a::b, a::c and a::c::d."""
    prefixes: list[Name] = [()]
    path: Name = ()
    for token in re.findall(r"\w+|[{},*]", re.sub(r"\bas \w+", "", tree) + ","):
        if token == "{":
            prefixes.append(prefixes[-1] + path)
        elif token in (",", "}"):
            if path:
                yield tuple(part for part in prefixes[-1] + path if part != "self")
            if token == "}":
                prefixes.pop()
        path = () if token in ("{", ",", "}") else (*path, token)


def imports_of(module: Name, modules: dict[Name, str]) -> Iterator[Name]:
    """Those from this crate, each from its root."""
    for tree in re.findall(r"(?m)^(?:pub\S* )?use ([^;]+);", modules[module]):
        for path in paths_in(tree):
            if path[0] == "crate":
                yield path[1:]
            elif ups := path.count("super"):
                yield module[:-ups] + path[ups:]
            elif (*module, path[0]) in modules:
                yield module + path


def home_of(item: Name, imports: dict[Name, list[Name]]) -> Name:
    """The module that defines it, behind any that only pass it on."""
    module = next(item[:length] for length in range(len(item), -1, -1) if item[:length] in imports)
    passed_on = (path for path in imports[module] if path != item and path[-1:] == item[len(module) :][:1])
    return next((home_of(path, imports) for path in passed_on), module)


def main() -> None:
    modules = read_modules(Path(sys.argv[1]))
    imports = {module: list(imports_of(module, modules)) for module in modules}
    needs: dict[Name, set[Name]] = defaultdict(set)
    for module, items in imports.items():
        for home in (home_of(item, imports) for item in items):
            fork = next((depth for depth, (a, b) in enumerate(zip(module, home, strict=False), 1) if a != b), None)
            if fork:
                needs[module[:fork]].add(home[:fork])
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        circle = " imports ".join("::".join(name) for name in reversed(error.args[1]))
        sys.exit(f"{circle}; move what they share into a module of its own")


if __name__ == "__main__":
    main()
