"""Plain writers of the instruments' binary formats, byte by byte from their makers' layouts."""

import struct
from datetime import datetime, timedelta

import numpy as np

from tests.records.files import RATE, START, WIND, saved

VECTOR_MATRIX = np.array([[10953, -5470, -5483], [8, -9478, 9485], [-1410, -1407, -1411]])
VECTRINO_MATRIX = np.array(
    [[8130, 0, -8102, 0], [0, 8174, 0, -8144], [2064, 0, 2168, 0], [0, 2059, 0, 2171]]
)
NOISE = 10


def packet(kind, body, sized=True):
    head = bytes([0xA5, kind]) + (struct.pack("<H", (len(body) + 6) // 2) if sized else b"")
    words = struct.unpack(f"<{len(head + body) // 2}H", head + body)
    return head + body + struct.pack("<H", (0xB58C + sum(words)) % 65536)


def clock(time):
    return bytes.fromhex(f"{time:%M%S%d%H%y%m}")


def nortek_header(serial, interval, matrix, beams=False, fine=False):
    user = bytearray(506)
    struct.pack_into("<H", user, 12, interval)
    struct.pack_into("<H", user, 28, 2 if beams else 1)
    user[44:50] = clock(START)
    struct.pack_into("<H", user, 54, 0x10 if fine else 0)
    head = (bytes(26) + matrix.astype("<i2").tobytes()).ljust(218, b"\0")
    return packet(0x05, serial.ljust(42)) + packet(0x04, head) + packet(0x00, bytes(user))


def vec(wind=WIND, rate=8, per_burst=None, pause=60, correlation=lambda i: 95, **setup):
    """A Vector's file. Its clock is written once a second, and its bursts start `pause` apart."""
    parts = [nortek_header(b"VEC 0001", 512 // rate, VECTOR_MATRIX, **setup)]
    per_burst = per_burst or wind.shape[1]
    for i, velocity in enumerate(np.round(wind.T * (1e4 if setup.get("fine") else 1e3))):
        burst, place = divmod(i, per_burst)
        now = START + timedelta(seconds=burst * pause + place // rate)
        if place == 0:
            about = clock(now - timedelta(seconds=1)) + bytes(2) + bytes([NOISE] * 3)
            parts.append(packet(0x12, about.ljust(36, b"\0")))
        if place % rate == 0:
            parts.append(packet(0x11, clock(now).ljust(22, b"\0")))
        values = (place % 256, *map(int, velocity), 110, 110, 110, 99, correlation(i), 99)
        parts.append(packet(0x10, struct.pack("<xB6x3h6B", *values), sized=False))
    return b"".join(parts)


def vno(wind=WIND, **setup):
    """A Vectrino's file. With three components, its second w repeats the first."""
    parts = [nortek_header(b"VNO 0001", 50_000 // RATE, VECTRINO_MATRIX, **setup)]
    parts.append(packet(0x50, (bytes(8) + bytes([NOISE] * 4)).ljust(36, b"\0")))
    for i, velocity in enumerate(np.round(wind.T * 1e3).astype(int).tolist()):
        values = (i % 256, *[*velocity, velocity[2]][:4], *[100] * 4, *[90] * 4)
        parts.append(packet(0x51, struct.pack("<xB4h8B", *values), sized=False))
    return b"".join(parts)


STAMP, PER_FRAME, RECORD_BYTES = 0xBF77, 12, 28
FRAME_BYTES = 12 + PER_FRAME * RECORD_BYTES + 4
TOB3_HEADER = "\r\n".join(
    [
        '"TOB3","mast","CR6","1","CR6.Std.12","CPU:ec.cr6","1","2024-03-14 00:00:00"',
        f'"fast","100 MSEC","{FRAME_BYTES}","9000","{STAMP}","Sec100Usec","0","0","0"',
        '"Ux","Uy","Uz","diag_sonic"',
        '"m/s","m/s","m/s",""',
        '"Smp","Smp","Smp","Smp"',
        '"IEEE8B","IEEE8B","IEEE8B","INT4"',
        "",
    ]
).encode()


def tob3_frame(rows, wind=WIND, flags=0, stamp=STAMP):
    """One frame, or one minor frame, of consecutive rows."""
    whole, tenths = divmod(rows[0], RATE)
    seconds = int((START - datetime(1990, 1, 1)).total_seconds()) + whole
    records = b"".join(struct.pack(">3di", *wind[:, i], 4 * (i == 7)) for i in rows)
    head = struct.pack("<3I", seconds, 1000 * tenths, rows[0])
    return head + records + struct.pack("<2H", flags, stamp)


def tob3_frames(wind=WIND):
    starts = range(0, wind.shape[1], PER_FRAME)
    return [tob3_frame(range(first, first + PER_FRAME), wind) for first in starts]


def tob3(frames=None):
    return TOB3_HEADER + b"".join(frames or tob3_frames()) + bytes(3 * FRAME_BYTES)


def tdms(groups=None, segments=4):
    """`groups` maps each name to its rate and its three velocities."""
    from nptdms import ChannelObject, TdmsWriter

    def write(file):
        with TdmsWriter(file) as writer:
            for group, (rate, wind) in (groups or {"run": (RATE, WIND)}).items():
                notes = {"wf_increment": 1 / rate, "unit_string": "m/s"}
                notes |= {"wf_start_time": np.datetime64(START, "us"), "wf_start_offset": 0.0}
                for part in np.array_split(wind, segments, axis=1):
                    channels = zip("uvw", np.ascontiguousarray(part), strict=True)
                    writer.write_segment([ChannelObject(group, *one, notes) for one in channels])

    return saved(write)


BINARIES = {"VEC": vec, "vno": vno, "TOB3": tob3, "TDMS": tdms}
