"""Files that are not read, known by their first bytes so that each can be named with its remedy."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from mvem_dash.errors import InputError

SAVE_AS = "Save the record as CSV, and give that."

_FLOWTRACKER = (
    "a SonTek FlowTracker recording. Export its raw samples as text (.dat) with the FlowTracker "
    "software, and give that."
)
_FLOWTRACKER_2 = (
    "a SonTek FlowTracker2 measurement. Export its samples as CSV with the FlowTracker2 software, "
    "and give that."
)
_SONTEK_ADV = (
    "a SonTek ADV recording. Export its time series as text with WinADV (.Vu) or HorizonADV, and "
    "give that."
)
_PROFILER_REMEDY = (
    "Export it to MATLAB (.mat) with the Vectrino Profiler's software, and give that."
)
_BY_SIGNATURE = {
    rb'"?TOB2"?,': "a Campbell TOB2 card file. Convert it to TOA5 or TOB1 with CardConvert.",
    rb"\xa5[\x0a\x0c].[\x04\x10\x16\x20\x30]": "a Nortek Signature (AD2CP) recording. Export it "
    "to MATLAB with Nortek's software, or save it as netCDF with MHKiT's dolfyn, and give that.",
    rb"ADF \d\.\d": _SONTEK_ADV,
    rb"\x7f\x7f.{2}\x00[\x01-\x20].\x00": "a Teledyne RDI recording (PD0). Save it as netCDF "
    "with MHKiT's dolfyn, and give that.",
    rb"(.*\n)?(Profiles|VelocityHeader|BeamCheck|BottomCheck)_\w+( ?\([^)\n]*\))? ?:": "a "
    f"Nortek Vectrino Profiler's text export, which is no table. {_PROFILER_REMEDY}",
    rb"TDSh": "the index of a LabVIEW TDMS file. Give the .tdms of the same name.",
    rb"\x80[\x02-\x05][\x95c(\]}]": "a Python pickle, which is never opened because it can run "
    f"code. {SAVE_AS}",
    rb"CDF\x05": "netCDF in the CDF-5 layout. Convert it with `nccopy -k nc4`.",
    rb"%PDF-": f"a PDF document. {SAVE_AS}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture. {SAVE_AS}",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive other than zip or gzip. "
    "Unpack it, and give the record itself.",
    rb"(?i:(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml))": f"a web page or XML. {SAVE_AS}",
    rb'\s*(\[\s*)?\{\s*"': f"JSON. {SAVE_AS}",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the record with `git lfs pull`.",
}
# Binary files whose first bytes are not published, or vary with the firmware.
_BY_SUFFIX = {
    ".wad": _FLOWTRACKER,
    ".ft": _FLOWTRACKER_2,
    **dict.fromkeys((".adv", ".adr"), _SONTEK_ADV),
    **dict.fromkeys(
        (".adp", ".arg", ".riv", ".rivr"),
        "a SonTek recording. Export it as text or to MATLAB with SonTek's software, and give that.",
    ),
    ".ntk": f"a Nortek Vectrino Profiler recording. {_PROFILER_REMEDY}",
    **dict.fromkeys(
        (".vec", ".vno", ".ad2cp"),
        "a Nortek recording whose header is missing or damaged. Copy it from the instrument again.",
    ),
}


def refuse_known(head: bytes) -> None:
    for signature, what in _BY_SIGNATURE.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"The file is {what}")


def refuse_flowtracker_2(members: Sequence[str]) -> None:
    """Its file is a zip of JSON documents."""
    if any(member.lower().endswith("datafile.json") for member in members):
        raise InputError(f"The file is {_FLOWTRACKER_2}")


def unknown_binary(name: str, formats: str) -> InputError:
    if what := _BY_SUFFIX.get(PurePath(name).suffix.lower()):
        return InputError(f"By its name, the file is {what}")
    return InputError(
        f"The file is binary, and not one of the known formats: {formats}. Export the record as "
        "text, and give that."
    )


def looks_binary(head: bytes) -> bool:
    """For a file that failed as text: whether it has control bytes, as no logger's text has."""
    text = head.rstrip(b"\0")
    wide = text.startswith((b"\xff\xfe", b"\xfe\xff")) or re.match(rb"\0*([^\0]\0{1,3}){8}", text)
    return not wide and len(re.findall(rb"\0+|[\x01\x04-\x08\x0e-\x19\x1c-\x1f]", text)) > 8
