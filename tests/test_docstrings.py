"""Every public name, parameter and field is documented, and every example in a docstring runs."""

import dataclasses
import doctest
import inspect
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString

import mml_opt as mml


def members(name, item):
    """A public name, and the public methods and properties that this package gives it."""
    yield name, item
    ours = [base for base in getattr(item, "__mro__", ()) if base.__module__.startswith("mml_opt")]
    for attribute in sorted({attribute for base in ours for attribute in vars(base)}):
        member = inspect.getattr_static(item, attribute)
        is_code = inspect.isroutine(member) or isinstance(member, property | cached_property)
        if is_code and not attribute.startswith("_") and attribute not in fields(item):
            yield f"{name}.{attribute}", getattr(item, attribute)


def fields(item):
    if dataclasses.is_dataclass(item):
        return [field.name for field in dataclasses.fields(item)]
    return getattr(item, "_fields", ())


def parameters(item):
    function = item.__init__ if inspect.isclass(item) else item
    if not getattr(function, "__module__", "").startswith(("mml_opt", __name__)):
        return []
    return [name for name in inspect.signature(function).parameters if name not in ("self", "_")]


def docstring_of(item, owner=None, name=None):
    """A method that overrides another may rely on that one's docstring."""
    overridden = [vars(base)[name] for base in getattr(owner, "__mro__", ()) if name in vars(base)]
    texts = [inspect.getdoc(each) for each in (item, *overridden)]
    return max(filter(None, texts), key=lambda text: "----" in text, default="")


def gaps(name, item, text):
    """What a NumPy-style docstring for `item` lacks."""
    # A dataclass with no docstring of its own is given its signature as one.
    if not text or text.startswith(f"{name}("):
        return ["a docstring"]
    if not callable(item):
        return []
    parsed = NumpyDocString(text)
    entries = [entry for section in ("Parameters", "Attributes") for entry in parsed[section]]
    described = {each.strip(" *\\") for e in entries if e.desc for each in e.name.split(",")}
    due = {each for each in (*parameters(item), *fields(item)) if not each.startswith("_")}
    if inspect.isclass(item) and not (parsed["Parameters"] or fields(item)):
        due = set()  # only this package makes one, so its arguments are not public
    missing = sorted(due - described)
    if inspect.isroutine(item):
        missing += [f"the removal of {stale}" for stale in sorted(described - due)]
        gives = inspect.signature(item).return_annotation not in (None, "None")
        missing += ["Returns"] * (gives and not (parsed["Returns"] or parsed["Yields"]))
    is_error = inspect.isclass(item) and issubclass(item, Exception)
    is_main = "." not in name and (inspect.isroutine(item) or parsed["Parameters"]) and not is_error
    return missing + ["Examples"] * bool(is_main and not parsed["Examples"])


PUBLIC = [pair for name in mml.__all__ for pair in members(name, getattr(mml, name))]
EXAMPLES = {item.__doc__: name for name, item in PUBLIC if ">>>" in (item.__doc__ or "")}


@pytest.mark.parametrize("public", mml.__all__)
def test_a_public_name_is_documented(public):
    owner, lacking = getattr(mml, public), {}
    for name, item in members(public, owner):
        lacking[name] = gaps(name, item, docstring_of(item, owner, name.partition(".")[2]))
    report = [f"{name} lacks {missing}" for name, missing in lacking.items() if missing]
    assert not report, "\n".join(report)


def test_the_check_finds_each_kind_of_gap():
    def award(bid, supply) -> float:
        """Award a bid.

        Parameters
        ----------
        bid : Bid
            The bid.
        price : float
            No longer taken.
        """

    expected = ["supply", "the removal of price", "Returns", "Examples"]
    assert gaps("award", award, inspect.getdoc(award)) == expected
    assert gaps("award", award, "") == ["a docstring"]


@pytest.mark.parametrize(("text", "name"), EXAMPLES.items(), ids=EXAMPLES.values())
def test_the_example_runs(text, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example).failed == 0
