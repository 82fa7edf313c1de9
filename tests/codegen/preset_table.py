"""Prints the table of docs/results/presets.md."""

from glucofir import configure
from glucofir.base.markdown import markdown_table
from glucofir.pyref.config import KEYS
from glucofir.pyref.presets import OPTIONS, PRESETS


def _cell(config, key):
    value = str((OPTIONS | config.as_dict()).get(key, "–")).lower()
    return f"({value})" if key in KEYS and not config.has(key) else value


def preset_table():
    configs = [configure(preset) for preset in PRESETS]
    rows = [[f"`{key}`", *(_cell(each, key) for each in configs)] for key in KEYS]
    return markdown_table(["key", *(f"`{preset}`" for preset in PRESETS)], rows)


if __name__ == "__main__":
    print(preset_table())
