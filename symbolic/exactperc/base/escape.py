"""Keep users' text as text in LaTeX and Markdown."""

import re
import unicodedata

_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\textasciigrave{}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "—": "---",
    "−": r"\ensuremath{-}",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
    **{
        letter: f"\\{name}{{}}"
        for letter, name in zip(
            "ßøØæÆœŒłŁı", ["ss", "o", "O", "ae", "AE", "oe", "OE", "l", "L", "i"], strict=True
        )
    },
    # Naming the encoding lets these compile in a paper that keeps LaTeX's default one.
    **{
        letter: rf"\UseTextSymbol{{T1}}{{\{name}}}"
        for letter, name in zip("þÞðÐđĐ", ["th", "TH", "dh", "DH", "dj", "DJ"], strict=True)
    },
}
_ACCENTS = {
    **{
        chr(0x300 + offset): "\\" + name
        for offset, name in zip(
            (0, 1, 2, 3, 4, 6, 7, 8, 10, 11, 12, 0x23, 0x27), "`'^~=u.\"rHvdc", strict=True
        )
    },
    "\u0328": r"\UseTextAccent{T1}{\k}",
}


def greek(character: str) -> str | None:
    """The LaTeX command for a Greek letter that has one."""
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA")
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", name)
    if match is None or not "Α" <= character <= "ω" or match[2] == "OMICRON":
        return None
    if match[1] == "SMALL":
        return "\\" + match[2].lower()
    return "\\" + match[2].title() if character in "ΓΔΘΛΞΠΣΥΦΨΩ" else None


def _latex_character(character: str) -> str:
    if character in _LATEX:
        return _LATEX[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    if command := greek(character):
        return rf"\ensuremath{{{command}}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        for mark in marks:
            base = f"{_ACCENTS[mark]}{{{base}}}"
        return base
    return f"{{[}}U+{ord(character):04X}{{]}}"  # pdfLaTeX has no glyph for it


def latex_text(text: str) -> str:
    """Text that any LaTeX engine prints as it is. Very long words may break anywhere.

    >>> print(latex_text("50%_é"))
    50\\%\\_\\'{e}
    """
    words = []
    for word in unicodedata.normalize("NFC", text).split():
        glue = r"\allowbreak{}" if len(word) > 24 else ""
        pairs = (word[i : i + 2] for i in range(len(word)))
        words.append(glue.join("-{}" if two == "--" else _latex_character(two[0]) for two in pairs))
    return " ".join(words)


def markdown_text(text: str) -> str:
    plain = re.sub(r"([\\`*_\[\]#|$~])", r"\\\1", " ".join(text.split()))
    return plain.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
