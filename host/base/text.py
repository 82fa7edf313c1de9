"""Text as people save it: its encoding, and the separator of a table."""

# Left free, the library takes some Windows-1252 files for other code pages.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS, _SAMPLE_LINES = 8192, 50


def encoding_of(raw: bytes) -> str:
    """Tables of numbers look like no language, so the library is not to judge by looks."""
    from charset_normalizer import from_bytes

    matches = from_bytes(
        raw,
        steps=1,
        chunk_size=1,
        threshold=1e9,
        cp_isolation=_ENCODINGS,
        preemptive_behaviour=False,
    )
    return matches[0].encoding


def decode(raw: bytes) -> str:
    """Without a byte-order mark, and without the zeros that pad a file or unmarked UTF-16."""
    return raw.decode(encoding_of(raw), "replace").removeprefix("\ufeff").replace("\0", "")


def separator_of(text: str) -> str:
    """Of those in the first rows, the one that splits them most evenly."""
    sample = "\n".join(text[:_SAMPLE_CHARACTERS].splitlines()[:_SAMPLE_LINES])
    candidates = [separator for separator in _SEPARATORS if separator in sample] or [","]
    if len(candidates) == 1:  # loading the library takes as long as reading a year
        return candidates[0]

    from clevercsv.consistency import ConsistencyDetector
    from clevercsv.dialect import SimpleDialect

    sample = sample.replace("{", "(")  # the library would parse such a cell as JSON, however deep
    dialects = [SimpleDialect(separator, '"', "") for separator in candidates]
    scores = ConsistencyDetector().compute_consistency_scores(sample, dialects)
    return str(max(dialects, key=lambda dialect: scores[dialect].Q or 0).delimiter)
