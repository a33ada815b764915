"""Everything public is documented in full, and truly. tests/test_layout.py runs the examples."""

import inspect
import re
import subprocess
import sys

import polars as pl
import pytest

import permdb
from permdb.options import RunKeywords

SECTIONS = [
    "Parameters",
    "Attributes",
    "Returns",
    "Yields",
    "Other Parameters",
    "Raises",
    "Notes",
    "Examples",
]


def find_public_objects():
    """Map a name to each function and class of `permdb.__all__`, and to each public method and property."""
    objects = {}
    for name in permdb.__all__:
        value = getattr(permdb, name)
        if inspect.isfunction(value):
            objects[name] = value
            continue
        cls = value if inspect.isclass(value) else type(value)
        if issubclass(cls, Exception):
            continue
        objects[cls.__name__] = cls
        for member_name, member in inspect.getmembers(cls):
            is_public = not member_name.startswith("_") or member_name == "__call__"
            is_ours = inspect.isfunction(member) or inspect.ismethod(member) or isinstance(member, property)
            if is_public and is_ours:
                objects[f"{cls.__name__}.{member_name}"] = member
    del objects["blockwise.__call__"]  # It is the user's own function, which the class describes.
    return objects


PUBLIC = find_public_objects()
FUNCTIONS = {
    name: getattr(value, "fget", value) for name, value in PUBLIC.items() if not inspect.isclass(value)
}


def read_sections(documented):
    """Map each heading of a numpydoc docstring to the text under it."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(documented.__doc__), flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def read_parameters(section):
    entries = re.findall(r"^(\S.*?) : .+\n +\S", section, re.MULTILINE)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


def read_column_lists(function):
    """Return the column names of each bulleted list under "Returns"."""
    paragraphs = read_sections(function)["Returns"].split("\n\n")
    return [
        re.findall(r"\w+", " ".join(re.findall(r"^ *- (`[\w`, ]+`):", paragraph, re.MULTILINE)))
        for paragraph in paragraphs
        if paragraph.lstrip().startswith("- ")
    ]


def test_the_search_reaches_every_kind_of_public_object():
    assert {"connect", "build", "count", "blockwise", "Database.bound", "Perm.unchecked"} <= set(PUBLIC)
    for cls in (permdb.RewritingSystem, type(permdb.R_PHI), type(permdb.R_PSI), type(permdb.PHI)):
        assert sum(name.startswith(f"{cls.__name__}.") for name in PUBLIC) >= 5


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_its_sections_in_order_and_an_example(name):
    sections = read_sections(PUBLIC[name])
    assert list(sections) == [heading for heading in SECTIONS if heading in sections]
    assert ">>> " in sections.get("Examples", "")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_describes_the_parameters_and_the_result(name):
    sections = read_sections(FUNCTIONS[name])
    signature = inspect.signature(FUNCTIONS[name])
    described = read_parameters(sections.get("Parameters", "") + sections.get("Other Parameters", ""))
    assert described == [parameter for parameter in signature.parameters if parameter != "self"]
    if signature.return_annotation not in (None, "None"):
        assert "Returns" in sections or "Yields" in sections


def test_the_documented_errors_are_public_and_documented():
    errors = {
        error
        for function in FUNCTIONS.values()
        for error in re.findall(r"^\w+", read_sections(function).get("Raises", ""), re.MULTILINE)
    }
    assert "NotationError" in errors
    assert errors <= set(permdb.__all__)
    assert all(getattr(permdb, name).__doc__ for name in permdb.__all__ if name.endswith("Error"))


def count_frames(source):
    return [source.count("Av(231)", 3)]


def distribution_frames(source):
    shapes = ("rows", "triangle", "polynomial", "summary")
    rows, triangle, *others = (source.distribution("all", "des", 2, shape=shape) for shape in shapes)
    return [rows.drop("des"), triangle.drop("0", "1"), *others]


def compare_frames(source):
    return [source.compare("Av(12)", "Av(21)", n=3, prove=True)]


# For each function, a frame for each list of columns in its docstring. The calls ask for every optional column,
# and drop those that are named after an argument.
FRAMES = {
    "count": lambda db: count_frames(permdb),
    "distribution": lambda db: distribution_frames(permdb),
    "compare": lambda db: compare_frames(permdb),
    "Database.count": count_frames,
    "Database.distribution": distribution_frames,
    "Database.dist": distribution_frames,
    "Database.compare": compare_frames,
    "Database.info": lambda db: [db.info()],
    "Database.classes": lambda db: [db.classes()],
    "Database.stats": lambda db: [db.stats()],
    "Database.maps": lambda db: [db.maps()],
    "Database.check": lambda db: [db.check()],
    "Database.show": lambda db: [db.show("231", "des", "simple").drop("des", "simple")],
    "Database.map": lambda db: [db.map("S", "231")],
    "Database.keeps": lambda db: [db.keeps("r", n=3, stats="des")],
    "Database.bijective": lambda db: [db.bijective("r", n=3, onto="all")],
    "Database.orbits": lambda db: [db.orbits("r", n=3), db.orbits("r", n=3, stats="des")],
    "Database.list": lambda db: [db.list("all", 2, stats="des").drop("des")],
    "Database.sample": lambda db: [db.sample("all", 3, stats="des").drop("des")],
    "Database.verify": lambda db: [db.verify("theta", 3)],
    "Database.grow": lambda db: [db.grow("Av(21)", "identities", 3)],
    "Database.tree": lambda db: [db.tree("Av(231)", n=2)],
    "Database.check_system": lambda db: [db.check_system(permdb.R_PHI, "Id(SS)", "rightmost", 3)],
    "Database.bijections": lambda db: [db.bijections()],
    "Database.identify": lambda db: [db.identify([1, 2, 5, 14, 42])],
    "Database.lookup": lambda db: [db.lookup([1, 2, 5, 14, 42])],
    "Database.formula": lambda db: [db.formula("Av(21)", 4)],
    "Database.prove": lambda db: [db.prove("Av(21)")],
    "Database.spec": lambda db: [db.spec("Av(21)")],
    "Database.discover": lambda db: [db.discover(n=1, stats="des", cross=True)],
    "Database.basis": lambda db: [db.basis("Id(S)", 3)],
    "Database.find": lambda db: [db.find(lambda p: p[0], 3)],
    "Database.wilf": lambda db: [db.wilf(2, 3, prove=True)],
}
WRITERS = {"Database.grow", "Database.bijections"}


def test_every_frame_with_fixed_columns_is_checked():
    return_frames = {
        name
        for name, function in FUNCTIONS.items()
        if inspect.signature(function).return_annotation in (pl.DataFrame, "pl.DataFrame")
    }
    assert return_frames - {"sql", "Database.sql"} == set(FRAMES)


@pytest.mark.parametrize("name", FRAMES)
def test_the_documented_columns_are_the_real_ones(name, request):
    database = request.getfixturevalue("writable" if name in WRITERS else "db")
    assert read_column_lists(PUBLIC[name]) == [frame.columns for frame in FRAMES[name](database)]


@pytest.mark.parametrize("name", ["sql", "scan", "count", "distribution", "compare"])
def test_a_shortcut_takes_the_arguments_of_its_method(name):
    def read_arguments(function, extra):
        parameters = inspect.signature(function).parameters.values()
        return [(p.name, p.kind, p.default) for p in parameters if p.name != extra]

    assert read_arguments(PUBLIC[name], "db") == read_arguments(PUBLIC[f"Database.{name}"], "self")


def test_help_shows_the_run_options():
    for function in (permdb.count, permdb.Database().count):
        assert read_parameters(read_sections(function)["Other Parameters"]) == list(
            RunKeywords.__annotations__
        )


def test_the_interface_works_without_docstrings():
    code = (
        "import permdb; print(permdb.count.__doc__, permdb.count('Av(231)', size=4, force=True).item(0, 1))"
    )
    done = subprocess.run([sys.executable, "-OO", "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("None 14\n", "")
