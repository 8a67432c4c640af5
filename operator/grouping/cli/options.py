"""Arguments and options that several commands take."""

from collections.abc import Callable
from typing import Annotated, Literal, TypeVar

import typer

T = TypeVar("T")

Format = Literal["yaml", "json"]
Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE", help="YAML or JSON files, folders, or - for standard input.", show_default=False),
]
Catalogs = Annotated[
    list[str] | None,
    typer.Option(
        "--catalog",
        metavar="NAME|FILE",
        help="Node types to choose from: starter-aws, starter-gcp, starter-azure, a NodeCatalog among the files, "
        "or a file that holds one. May be repeated.",
    ),
]


def flag_parser(parse: Callable[[str], T]) -> Callable[[str], T]:
    """`parse`, with the text of its ValueError shown under the flag's name."""

    def parser(text: str) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise typer.BadParameter(str(error)) from None

    return parser
