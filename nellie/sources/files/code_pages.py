"""Guesses the code page of text that is not UTF-8."""

import re

_USUAL = "windows-1252"
_LATIN = ("windows-1250", "iso-8859-2", "windows-1254", "windows-1257", "cp850", "mac-roman")
_OTHER_SCRIPTS = ["cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874"]
_OTHER_SCRIPTS += ["cp932", "euc_jp", "gb18030", "big5", "cp949"]
# The letters that the languages of Europe add to ASCII.
_ALPHABETS = (
    *("àâçèéêëîïôùûüœ", "äöüßé", "áéíñóúü", "àáâãçéêíóôõú", "àèéìíòóù", "åäæöøé", "áæðéíóöúýþ"),
    *("áčďéěíňóřšťúůýžäľô", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž", "ăâîşţ", "çğıİöşüâ", "ąčęėįšūųžāēģīķļņ"),
)


def guess_code_page(block: bytes) -> tuple[str, str]:
    """The likeliest code page, and a word read in it by which a person can check the guess."""
    words = [word for word in re.findall(rb"[0-9@-\xff]+", block) if not word.isascii()]
    sample = b" ".join(words)[:50_000]
    high = len(re.findall(rb"[\x80-\xff]", sample))
    page = _USUAL
    # Accents stand alone among ASCII letters, while other scripts come in runs.
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > high:
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        page = best.encoding if best else page
    else:
        oddities = {name: _oddities(sample.decode(name, "replace")) for name in (_USUAL, *_LATIN)}
        rival = min(_LATIN, key=oddities.__getitem__)
        # Names from many countries look a little odd in any page, so only a clear lead counts.
        if oddities[_USUAL] > max(3 * oddities[rival], high / 10):
            page = rival
    return page, words[0].decode(page, "replace")[:40]


def _oddities(text: str) -> float:
    """Counts what real words lack: control codes, signs among letters, late capitals, letters of several languages."""
    letters = [char.lower() if char != "İ" else char for char in text if char.isalpha() and not char.isascii()]
    foreign = min(sum(letter not in alphabet for letter in letters) for alphabet in _ALPHABETS)
    padded = f" {text} "
    return foreign / 2 + sum(
        _oddity(before, char, after)
        for before, char, after in zip(padded, text, padded[2:], strict=False)
        if not char.isascii()
    )


def _oddity(before: str, char: str, after: str) -> int:
    if not (char.isprintable() or char in "\xa0\xad") or char == "\ufffd" or "\u2500" <= char <= "\u25ff":
        return 3
    if char.isalpha():
        return int(char.isupper() and before.islower())
    if after.isalpha():
        return int(char not in ("’´–—·®™\xa0\xad" if before.isalpha() else "‘“„«¿¡°\xa0"))
    return int(before.isalpha() and char in "¹¼¾±¶‚‡")
