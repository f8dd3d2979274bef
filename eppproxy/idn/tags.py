"""The tag that a vendor would expect for a table, where the table's id names a language or a script."""

import re
from functools import lru_cache

from eppproxy.idn.tables import TableError, script_table

# Verisign's tags are ISO 639-2's bibliographic codes as they were before 2008, hence SCC, SCR and MOL.
_CODES = """
    af:AFR an:ARG ar:ARA as:ASM ae:AVE az:AZE ba:BAK be:BEL bg:BUL bn:BEN bo:TIB bs:BOS ca:CAT ce:CHE co:COS
    cs:CZE cv:CHV cy:WEL da:DAN de:GER dv:DIV el:GRE en:ENG es:SPA et:EST eu:BAQ fa:PER fi:FIN fj:FIJ fo:FAO
    fr:FRE fy:FRY ga:GLE gd:GLA gu:GUJ he:HEB hi:HIN hr:SCR hu:HUN hy:ARM id:IND is:ICE it:ITA ja:JPN jv:JAV
    ka:GEO kk:KAZ km:KHM ko:KOR ks:KAS ku:KUR ky:KIR lb:LTZ lo:LAO lt:LIT lv:LAV mi:MAO mk:MAC ml:MAL mn:MON
    mo:MOL ms:MAY mt:MLT my:BUR nb:NOR ne:NEP nl:DUT nn:NOR no:NOR or:ORI os:OSS pa:PAN pl:POL ps:PUS pt:POR
    ro:RUM ru:RUS sa:SAN sc:SRD sd:SND si:SIN sk:SLO sl:SLV sm:SMO so:SOM sq:ALB sr:SCC sv:SWE sw:SWA ta:TAM
    te:TEL tg:TGK th:THA tr:TUR uk:UKR ur:URD uz:UZB vi:VIE yi:YID zh:CHI

    bod:TIB ces:CZE cym:WEL deu:GER ell:GRE eus:BAQ fas:PER fra:FRE hrv:SCR hye:ARM isl:ICE kat:GEO mkd:MAC
    mri:MAO msa:MAY mya:BUR nld:DUT ron:RUM slk:SLO sqi:ALB srp:SCC zho:CHI

    armn:ARM geor:GEO grek:GRE hans:CHI hant:CHI jpan:JPN khmr:KHM kore:KOR laoo:LAO thai:THA
"""
_THREE_LETTERS = dict(pair.split(":") for pair in _CODES.split())
# RFC 5646, section 2.1: a language with any subtags, or a script after "und" or by itself.
_TAG = re.compile(
    r"(?:und[-_])?(?P<script>[a-z]{4})|(?!und)(?P<language>[a-z]{2,3})(?:[-_][a-z0-9]{2,8})*",
    re.IGNORECASE | re.ASCII,
)


def three_letters(table: str) -> str | None:
    """`de`, `de-CH`, `deu` and `ger` are all GER. A script that many languages use, like `Latn`, has none."""
    found = _TAG.fullmatch(table)
    code = (found["script"] or found["language"]).lower() if found else ""
    return _THREE_LETTERS.get(code, code.upper() if len(code) == 3 else None)


@lru_cache(maxsize=1024)
def language_or_script(table: str) -> str | None:
    """`de` stays, and `latn` and `und-Latn` are ISO 15924's Latn."""
    found = _TAG.fullmatch(table)
    if not (found and found["script"]):
        return found and table
    try:
        script_table(found["script"])
    except TableError:
        return None
    return found["script"].title()


def is_script(tag: str) -> bool:
    return len(tag) == 4 and tag.isalpha()
