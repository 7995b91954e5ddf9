"""The options that follow an OUCH 5.0 message. Each is a length, a tag and a value."""

from typing import Final

SECONDARY_ORDER_REF: Final = 1
FIRM: Final = 2
MIN_QTY: Final = 3
CUSTOMER_TYPE: Final = 4
MAX_FLOOR: Final = 5
PRICE_TYPE: Final = 6
PEG_OFFSET: Final = 7
DISCRETION_PRICE: Final = 9
DISCRETION_PRICE_TYPE: Final = 10
DISCRETION_PEG_OFFSET: Final = 11
POST_ONLY: Final = 12
RANDOM_RESERVES: Final = 13
ROUTE: Final = 14
EXPIRE_TIME: Final = 15
TRADE_NOW: Final = 16
HANDLE_INST: Final = 17
BBO_WEIGHT: Final = 18
DISPLAY_QUANTITY: Final = 22
DISPLAY_PRICE: Final = 23
GROUP_ID: Final = 24
SHARES_LOCATED: Final = 25
LOCATE_BROKER: Final = 26
SIDE: Final = 27
USER_REF_IDX: Final = 28
AIQ_STRATEGY: Final = 29
AIQ_GROUP: Final = 30

NAMES_AND_WIDTHS: Final = {
    SECONDARY_ORDER_REF: ("SecondaryOrdRefNum", 8),
    FIRM: ("Firm", 4),
    MIN_QTY: ("MinQty", 4),
    CUSTOMER_TYPE: ("CustomerType", 1),
    MAX_FLOOR: ("MaxFloor", 4),
    PRICE_TYPE: ("PriceType", 1),
    PEG_OFFSET: ("PegOffset", 4),
    DISCRETION_PRICE: ("DiscretionPrice", 8),
    DISCRETION_PRICE_TYPE: ("DiscretionPriceType", 1),
    DISCRETION_PEG_OFFSET: ("DiscretionPegOffset", 4),
    POST_ONLY: ("PostOnly", 1),
    RANDOM_RESERVES: ("RandomReserves", 4),
    ROUTE: ("Route", 4),
    EXPIRE_TIME: ("ExpireTime", 4),
    TRADE_NOW: ("TradeNow", 1),
    HANDLE_INST: ("HandleInst", 1),
    BBO_WEIGHT: ("BBO Weight Indicator", 1),
    DISPLAY_QUANTITY: ("Display Quantity", 4),
    DISPLAY_PRICE: ("Display Price", 8),
    GROUP_ID: ("GroupID", 2),
    SHARES_LOCATED: ("SharesLocated", 1),
    LOCATE_BROKER: ("LocateBroker", 4),
    SIDE: ("Side", 1),
    USER_REF_IDX: ("UserRefIdx", 1),
    AIQ_STRATEGY: ("AIQ Strategy", 1),
    AIQ_GROUP: ("AIQ Group ID", 2),
}


def read_options(data: bytes, options: dict[int, bytes]) -> str:
    """Adds each value to `options` by its tag, and returns the first thing that is wrong.

    It reads on past a bad option where it can, since a rejection needs the UserRefIdx.
    """
    at, error = 0, ""
    while at < len(data):
        end = at + 1 + data[at]
        if data[at] == 0 or end > len(data):
            return error or f"the option at byte {at} of the options has a wrong length"
        tag, value = data[at + 1], data[at + 2 : end]
        if tag not in NAMES_AND_WIDTHS:
            error = error or f"there is no option {tag}"
        elif len(value) != (width := NAMES_AND_WIDTHS[tag][1]):
            error = error or f"{name_of(tag)} has {width} bytes, not {len(value)}"
        elif tag in options:
            error = error or f"{name_of(tag)} is given twice"
        else:
            options[tag] = value
        at = end
    return error


def option(tag: int, value: bytes) -> bytes:
    return bytes([len(value) + 1, tag]) + value


def number_option(tag: int, value: int) -> bytes:
    return option(tag, value.to_bytes(NAMES_AND_WIDTHS[tag][1], "big", signed=value < 0))


def channel_option(channel: int) -> bytes:
    """Channel 0 is the one that needs no UserRefIdx."""
    return number_option(USER_REF_IDX, channel) if channel else b""


def number_in(options: dict[int, bytes], tag: int) -> int:
    """0 if the option is not given."""
    signed = tag in (PEG_OFFSET, DISCRETION_PEG_OFFSET)
    return int.from_bytes(options.get(tag, b""), "big", signed=signed)


def name_of(tag: int) -> str:
    return f"{NAMES_AND_WIDTHS[tag][0]} (option {tag})"
