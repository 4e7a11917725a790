"""The pages of --help: an example and the common options first, and the others by name until --help-all asks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from sparsenet.support.fitting import terminal_width, wrapped

_WIDEST = 100  # longer lines are hard to read
_NAME_WIDTH = 25
_MOST_EXPLAINED = 14  # a command with no more options than this explains them all
_ALL = "--help-all"

Entry = tuple[str, str]  # what to type, and what it does


class Command(TyperCommand):
    """Its docstring is a description, an empty line and the examples. An option without a panel is a common one."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        parameters: list[Any] = self.params
        for parameter in parameters:
            if parameter.help is None:  # Click 8.5 clears the help that an older Typer gives an argument
                parameter.help = self.callback.__annotations__[parameter.name].__metadata__[0].help

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[_ALL] = _ALL in args
        return super().parse_args(ctx, ["--help"] if ctx.meta[_ALL] else args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        description, _, examples = (self.help or "").partition("\n\n")
        parameters: list[Any] = self.params
        arguments = [parameter for parameter in parameters if parameter.param_type_name == "argument"]
        panels = defaultdict(list)
        for parameter in parameters:
            if parameter not in arguments:
                panels[parameter.rich_help_panel].append(parameter)
        common = panels.pop(None, [])
        sections: list[Iterable[str]] = [
            _paragraph(
                " ".join(["Usage:", ctx.command_path, *(argument.metavar for argument in arguments), "[OPTIONS]"])
            ),
            _paragraph(description),
            ["For example:", *(f"  {line}" for line in examples.splitlines())],
        ]
        if len(parameters) <= _MOST_EXPLAINED:
            sections.append(_explained("Options", [*map(_entry, parameters), ("--help", "Show this page.")]))
        else:
            pages = (f"--help / {_ALL}", "Show this page, or explain every option.")
            sections.append(_explained("What most people need", [*map(_entry, [*arguments, *common]), pages]))
            if ctx.meta.get(_ALL):
                sections += [_explained(panel, map(_entry, options)) for panel, options in panels.items()]
            else:
                names = [(panel, " ".join(map(_flags, options))) for panel, options in panels.items()]
                sections.append(_explained(f"More, which {_ALL} explains", names))
        formatter.write(_page(sections))


class Program(TyperGroup):
    """The list of commands, in the order of their declaration."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        jobs = [(name, (command.help or "").partition("\n\n")[0]) for name, command in self.commands.items()]
        sections = [
            [f"Usage: {ctx.command_path} COMMAND [OPTIONS]"],
            _paragraph(self.help or ""),
            _explained("Commands", jobs, name_width=14),
            _paragraph("Try `sparsenet demo`. After a command, --help gives an example. --version gives the version."),
        ]
        formatter.write(_page(sections))


def _flags(option: Any) -> str:
    return " / ".join([*option.opts, *option.secondary_opts])


def _entry(parameter: Any) -> Entry:
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help
    return _flags(parameter) if parameter.is_flag else f"{_flags(parameter)} {parameter.metavar}", parameter.help


def _explained(heading: str, entries: Iterable[Entry], name_width: int = _NAME_WIDTH) -> Iterator[str]:
    yield f"{heading}:"
    margin = " " * name_width
    for name, text in entries:
        start = f"  {name}  ".ljust(name_width)
        if len(start) > name_width:
            yield f"  {name}"
            start = margin
        yield from wrapped(text, _width(), start, margin)


def _paragraph(text: str) -> list[str]:
    return wrapped(" ".join(text.split()), _width())


def _page(sections: Iterable[Iterable[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _width() -> int:
    return min(terminal_width(), _WIDEST)
