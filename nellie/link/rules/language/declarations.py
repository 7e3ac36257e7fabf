"""Parses fields (`rdfs:label AS nolang->lowercase`) and the declarations that give them names."""

import re

from nellie.link.rules.language.scanner import Scanner, suggestion
from nellie.link.rules.language.syntax import Declaration, Field, Step

_PLAIN_FUNCTIONS = (
    *("nolang", "lowercase", "uppercase", "number", "cleaniri", "uriasstring"),
    *("removebraces", "regularalphabet", "celsius", "fahrenheit"),
)
_REPLACEMENTS = ("replace", "regexreplace")
# A name may hold spaces, as the header of a table does, and anything at all between angle brackets.
_NAME = r"(?:<[^<>\s]*>|[^\s,()|<]|[ ]+(?!(?:AS|RENAME)\b)(?=[^\s,()|]))+"
# The arguments of a replacement are raw text. They end at a bracket after which the chain goes on or the field ends.
_ARGUMENTS = re.compile(r"\((.+?),([^,]*?)\)(?=\s*(?:->|[,|)]|RENAME\b|$))", re.IGNORECASE)


def read_field(scanner: Scanner) -> Field:
    name = scanner.expect(_NAME, "a property")
    steps = []
    if scanner.take(r"AS\b"):
        steps.append(_step(scanner))
        while scanner.take("->"):
            steps.append(_step(scanner))
    return Field(name, tuple(steps))


def parse_field(text: str) -> Field:
    scanner = Scanner(text)
    field = read_field(scanner)
    scanner.finish()
    return field


def parse_declaration(text: str) -> Declaration:
    scanner = Scanner(text)
    if function := scanner.take(r"(concat|split|towktpoint)(?=\s*\()").lower():
        declaration = _function(scanner, function)
    else:
        field = read_field(scanner)
        name = scanner.expect(_NAME, "the new name") if scanner.take(r"RENAME\b") else field.name
        declaration = Declaration((name,), (field,))
    scanner.finish()
    return declaration


def _step(scanner: Scanner) -> Step:
    start = scanner.skip_space()
    function = scanner.expect(r"\w+", "a preprocessing function").lower()
    if function in _PLAIN_FUNCTIONS:
        return Step(function)
    if function not in _REPLACEMENTS:
        hint = suggestion(function, _PLAIN_FUNCTIONS + _REPLACEMENTS)
        raise scanner.error(f"unknown preprocessing function {function}; {hint}", start)
    if not (found := _ARGUMENTS.match(scanner.text, scanner.position)):
        raise scanner.error(f"{function} takes two arguments, as in {function}(old,new)")
    scanner.position = found.end()
    return Step(function, found.groups())


def _function(scanner: Scanner, function: str) -> Declaration:
    scanner.take(r"\(")
    fields, separator = [read_field(scanner)], ""
    while not separator and scanner.take(","):
        if scanner.take(r"(glue|splitChar)\s*="):
            separator = scanner.expect(r'"[^"]*"', "a text in double quotes")
        else:
            fields.append(read_field(scanner))
    scanner.expect(r"\)", "')'")
    scanner.expect(r"RENAME\b", "RENAME and a name for the result")
    names = [scanner.expect(_NAME, "the new name")]
    while function == "split" and scanner.take(","):
        names.append(scanner.expect(_NAME, "another name"))
    if function == "split" and (len(fields) != 1 or not separator[1:-1]):
        raise scanner.error('split takes a property and a separator, as in split(name, splitChar=",")', 0)
    if function == "towktpoint" and (len(fields) != 2 or separator):
        raise scanner.error("toWktPoint takes two properties", 0)
    return Declaration(tuple(names), tuple(fields), function, separator[1:-1])
