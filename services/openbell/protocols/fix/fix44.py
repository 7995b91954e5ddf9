"""The FIX 4.4 messages that we take. As in `fix42`, each has every tag that the standard allows."""

from string import ascii_lowercase, ascii_uppercase

from openbell.protocols.fix.constants import FixVersion, MsgType
from openbell.protocols.fix.dictionary import DataDictionary, MessageSpec, each
from openbell.protocols.fix.field_types import Count, Letter, Name
from openbell.protocols.fix.fix42 import FIX_42, OUR_TERMS, TEXT

# The standard's components.
_PARTIES = "453[448 447 452 802[523 803]]"
_INSTRUMENT = (
    "55 65 48 22 454[455 456] 460 461 167 762 200 541 201 224 225 239 226 227 228 255 543 470 471 "
    "472 240 202 947 206 231 223 207 106 348 349 107 350 351 691 667 875 876 864[865 866 867 868] "
    "873 874"
)
_UNDERLYING = (
    "311 312 309 305 457[458 459] 462 463 310 763 313 542 315 241 242 243 244 245 246 256 595 592 "
    "593 594 247 316 941 317 436 435 308 306 362 363 307 364 365 877 878 318 879 810 882 883 884 "
    "885 886 887[888 889]"
)
_LEG = (
    "600 601 602 603 604[605 606] 607 608 609 764 610 611 248 249 250 251 252 253 257 599 596 597 "
    "598 254 612 942 613 614 615 616 617 618 619 620 621 622 623 624 556 740 739 955 956"
)
_FINANCING = "788 898 913 914 915 916 917 918 919"
_SECURITY = f"{_INSTRUMENT} 711[{_UNDERLYING}] 555[{_LEG}]"
_SECURITY_REQUEST = f"15 336 625 668 869 870[871 872] {_SECURITY}"
_IDENTITY = f"1 526 583 660 {_PARTIES} {_INSTRUMENT} {_FINANCING} 711[{_UNDERLYING}]"
_QUANTITY = "38 152 468 469 516"
_TERMS = (
    "12 13 15 18 21 44 59 63 64 70 75 77 78[79 661 736 467 539[524 525 538 804[545 805]] 80] 99 "
    "100 110 111 114 120 121 126 168 192 193 203 210 211 218 220 221 222 229 235 236 376 377 "
    "386[336 625] 388 389 423 427 432 479 480 481 494 497 513 528 529 544 581 582 589 590 591 635 "
    "640 662 663 696 697 698 699 701 761 775 835 836 837 838 840 841 842 843 844 846 847 848 849 "
    f"854 {_QUANTITY} {OUR_TERMS} {TEXT} {_IDENTITY}"
)
_MASS = f"54 336 625 {_INSTRUMENT} {_UNDERLYING}"
_REMOVED_TAGS = {20, 24, 46, 47, 51, 76, 86, 92, 101, 105, 109, 125, 166, *range(173, 188), 204}
_REMOVED_TAGS |= {205, 219, 261, 314, 319, 370, 439, 440, 449, 450, 465, 653, 685, 809, 831}

FIX_44 = DataDictionary(
    version=FixVersion.FIX_44,
    types=FIX_42.types.union(
        ascii_lowercase,
        ["A" + letter for letter in ascii_uppercase],
        ["B" + letter for letter in "ABCDEFGH"],
    ),
    tags=frozenset(range(1, 957)) - _REMOVED_TAGS,
    specs=FIX_42.specs
    | {
        MsgType.LOGON: FIX_42.specs[MsgType.LOGON].relaxed(also="464 789"),
        MsgType.NEW_ORDER: MessageSpec("11 55 54 60 40", f"23 81 117 140 232[233 234] {_TERMS}"),
        MsgType.CANCEL: MessageSpec(
            "41 11 55 54 60", f"37 66 376 581 586 {_QUANTITY} {TEXT} {_IDENTITY}"
        ),
        MsgType.REPLACE: MessageSpec("41 11 55 54 60 40", f"37 66 586 {_TERMS}"),
        MsgType.STATUS_REQUEST: MessageSpec("11 55 54", f"37 790 {_IDENTITY}"),
        MsgType.MASS_CANCEL: MessageSpec("11 530 60", f"526 {_MASS} {TEXT}"),
        MsgType.MASS_STATUS_REQUEST: MessageSpec("584 585", f"1 660 {_PARTIES} {_MASS}"),
        MsgType.MARKET_DATA_REQUEST: MessageSpec(
            f"262 263 264 267[269] 146[{_SECURITY}]", "265 266 286 386[336 625] 546 547 812 815"
        ),
        MsgType.SECURITY_DEFINITION_REQUEST: MessageSpec(
            "320 321", f"263 827 {_SECURITY_REQUEST} {TEXT}"
        ),
        MsgType.SECURITY_LIST_REQUEST: MessageSpec(
            "320 559", f"263 {_FINANCING} {_SECURITY_REQUEST} {TEXT}"
        ),
        MsgType.SECURITY_STATUS_REQUEST: MessageSpec("324 55 263", _SECURITY_REQUEST),
        MsgType.SESSION_STATUS_REQUEST: MessageSpec("335 263", "336 338 339 625"),
    },
    formats=FIX_42.formats | each("452 559 585 789 835 836 837 838 840", Count()),
    values=FIX_42.values
    | each("448 526 584 790", Name())
    | {
        40: Letter("[1-46-9DEGI-MP]"),
        54: Letter("[1-9A-G]"),
        530: Letter("[1-7]"),
        559: Letter("[0-4]"),
        585: Letter("[1-8]"),
    },
)
