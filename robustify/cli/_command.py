"""A command that says so when it drops a repeated flag."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from robustify.cli._terminal import warn


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(given).items():
            opposed = {*option.opts} & {*args} and {*option.secondary_opts} & {*args}
            takes_one = not (option.multiple or getattr(option, "is_flag", False))
            if times > 1 and (opposed or takes_one):
                flag = "/".join([option.opts[0], *option.secondary_opts])
                last = f", {values[str(option.name)]}," if takes_one else ""
                warn(f"{flag} is given {times} times: only the last{last} counts")
        return super().parse_args(ctx, args)
