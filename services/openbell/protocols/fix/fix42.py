"""The FIX 4.2 messages that we take."""

from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.dictionary import DataDictionary, MessageSpec, each
from openbell.protocols.fix.field_types import Between, Count, Letter, Like, Name, Number, Timestamp

TEXT = "58 354 355"
OUR_TERMS = "2362 2964 9140 9355 9770"
"""An order's tags that neither version defines."""

_SECURITY = "22 48 65 106 107 167 200 201 202 205 206 207 223 231 348 349 350 351"
_UNDERLYING = (
    "311 312 309 305 310 313 314 315 316 317 436 435 308 306 362 363 307 364 365 319 54 318"
)
_IDENTITY = f"1 76 109 {_SECURITY}"  # The account, the broker and the security.
# Every term that FIX 4.2 allows. An order with one that we do not support passes these checks, so
# that it is rejected in an ExecutionReport, which a client handles better than a session Reject.
_TERMS = (
    "12 13 15 18 38 44 47 59 63 64 77 78[79 80] 99 100 110 111 114 120 121 126 152 168 192 193 203 "
    f"204 210 211 376 377 386[336] 388 389 427 432 439 440 {OUR_TERMS} {TEXT} {_IDENTITY}"
)

FIX_42 = DataDictionary(
    version=FixVersion.FIX_42,
    types=frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm"),
    tags=frozenset(range(1, 447)) - {101, *range(220, 262)} | {223, 231},
    specs={
        MsgType.HEARTBEAT: MessageSpec("", "112"),
        MsgType.TEST_REQUEST: MessageSpec("112"),
        MsgType.RESEND_REQUEST: MessageSpec("7 16"),
        MsgType.REJECT: MessageSpec("45", f"371 372 373 {TEXT}"),
        MsgType.SEQUENCE_RESET: MessageSpec("36", "123"),
        MsgType.LOGOUT: MessageSpec("", TEXT),
        MsgType.LOGON: MessageSpec("98 108", "95 96 141 383 384[372 385] 553 554"),
        MsgType.BUSINESS_REJECT: MessageSpec("372 380", f"45 379 {TEXT}"),
        MsgType.NEW_ORDER: MessageSpec("11 21 55 54 60 40", f"23 81 117 140 {_TERMS}"),
        MsgType.CANCEL: MessageSpec("41 11 55 54 60", f"37 38 66 152 376 377 {TEXT} {_IDENTITY}"),
        MsgType.REPLACE: MessageSpec("41 11 21 55 54 60 40", f"37 66 {_TERMS}"),
        MsgType.STATUS_REQUEST: MessageSpec("11 55 54", f"37 {_IDENTITY}"),
        MsgType.MARKET_DATA_REQUEST: MessageSpec(
            f"262 263 264 267[269] 146[55 {_SECURITY} 336]", "265 266"
        ),
        MsgType.SECURITY_DEFINITION_REQUEST: MessageSpec(
            "320 321", f"15 55 336 146[{_UNDERLYING}] {_SECURITY} {TEXT}"
        ),
        MsgType.SECURITY_STATUS_REQUEST: MessageSpec("324 55 263", f"15 336 {_SECURITY}"),
        MsgType.SESSION_STATUS_REQUEST: MessageSpec("335 263", "336 338 339"),
    },
    formats={
        **each("7 16 34 36 45 95 98 108 383", Count()),
        **each("264 265 321 338 339", Like("-?[0-9]{1,18}")),
        **each("38 44 99 110 111 211", Number()),
        **each("52 60 122 126", Timestamp()),
        **each("43 97 114 123 141 266", Letter("[YN]")),
        **each("263 269", Letter("[!-~]")),
    },
    values={
        **each("1 11 18 41 55 76 262 320 324 335 336 2964 9140 9355 9770", Name()),
        7: Between(1, 10**18),
        21: Letter("[123]"),
        40: Letter("[1-9A-IP]"),
        54: Letter("[1-9]"),
        59: Letter("[0-7]"),
        98: Between(0, 0),
        108: Between(0, 3600),
        321: Letter("[0-3]"),
    },
)
